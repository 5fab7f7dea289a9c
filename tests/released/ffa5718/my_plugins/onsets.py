import numpy as np

from rt_hpss.sdk import Parameter, Separator


def start(layout):
    steady = np.zeros((layout.bins, layout.channels))

    def process(frame, parameters):
        level = abs(frame.target)
        mask = np.maximum(level - steady, 0) / (level + 1e-12)
        steady[:] += (level - steady) * min(1000 * layout.hop / layout.sample_rate / parameters["memory"], 1)
        return mask * frame.target

    return process


PLUGIN = Separator(
    name="onsets",
    summary="whatever has just risen is a drum",
    parameters=(Parameter("memory", 10, 500, 60, "ms", "how long a sound takes to count as steady"),),
    start=start,
)
