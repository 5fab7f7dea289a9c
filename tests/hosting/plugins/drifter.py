import numpy as np

from rt_hpss.sdk import Effect, Parameter, switch


def latency(sample_rate, parameters):
    return int(parameters["ahead"] * parameters["looks"])


def start(sample_rate, channels):
    line = np.zeros((4256, channels), np.float32)

    def process(block, parameters, tempo):
        line[:] = np.vstack([line[len(block) :], block])
        return line[: len(line) - latency(sample_rate, parameters)][-len(block) :] / 2

    return process


PLUGIN = Effect(
    name="drifter",
    summary="halves the sound, and is as late as it is told to be",
    parameters=(switch("looks", "whether it is late"), Parameter("ahead", 0, 900, 0, "", "by how much")),
    start=start,
    latency=latency,
)
