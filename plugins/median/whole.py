"""Median filtering of a whole spectrogram, a channel at a time."""

from collections.abc import Mapping

import numpy as np

from rt_hpss.core.parameters import Parameter, Value
from rt_hpss.methods.whole.medians import running_median
from rt_hpss.methods.whole.spectral import Segment, SpectralForm, framing, masking
from rt_hpss.methods.whole.stft import Spectra


def split(segment: Segment) -> Spectra:
    frames = segment.stft.frames_in(segment.settings["time"])
    bins = segment.stft.bins_in(segment.settings["width"])
    drums = np.empty_like(segment.spectra)
    for channel, x in enumerate(segment.spectra):
        v = abs(x)
        harmonic, percussive = running_median(v, frames, axis=1), running_median(v, bins, axis=0)
        np.multiply(x, segment.share(percussive, harmonic), out=drums[channel])
    return drums


def counted(size: int, length: int, rate: float) -> Mapping[str, Value]:
    """Settings for a window of `size` samples, and medians of `length` frames and bins."""
    window = 1000 * size / rate
    return {
        "window": window,
        "overlap": "4x",
        "time": length * window / 4,
        "width": length * rate / size,
        "margin": 1,
        "power": 2,
    }


FORM = SpectralForm(
    parameters=(
        *framing("paper", "librosa", window=93),
        Parameter("time", 10, 1000, 400, "ms", "length of the median along time"),
        Parameter("width", 20, 2000, 400, "Hz", "length of the median along frequency"),
        *masking(margin=1.25, power=1.25),
    ),
    split=split,
    presets={
        "paper": lambda rate: counted(4096, 17, 44100),
        "librosa": lambda rate: counted(2048, 31, rate),  # librosa counts samples, whatever the rate
    },
)
