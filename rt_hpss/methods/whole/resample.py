"""Changes the sample rate of a short sound."""

from fractions import Fraction

import numpy as np

from ...core.samples import Audio


def resampled(audio: Audio, rate: float, new_rate: float) -> Audio:
    if rate == new_rate:
        return audio
    from scipy import signal  # slow to load, and seldom needed

    ratio = Fraction(new_rate / rate).limit_denominator(1000)
    return np.asarray(signal.resample_poly(audio, ratio.numerator, ratio.denominator), np.float32)
