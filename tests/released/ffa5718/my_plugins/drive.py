import numpy as np

from rt_hpss.sdk import Effect, Parameter


def start(sample_rate, channels):
    last = None

    def process(block, parameters, tempo):
        nonlocal last
        gain = 10 ** (parameters["amount"] / 20)
        gains = np.linspace(last or gain, gain, len(block))[:, None]  # glide, so that a move makes no click
        last = gain
        return np.tanh(gains * block) / np.sqrt(gains)

    return process


PLUGIN = Effect(
    name="drive",
    summary="soft clipping",
    parameters=(Parameter("amount", 0, 36, 12, "dB", "gain into the clipper"),),
    start=start,
)
