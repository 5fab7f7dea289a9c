"""Spectrogram columns for the eye, on a scale of octaves."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .layout import fft_size_for
from .samples import Audio

LOWEST_HZ, HIGHEST_HZ, RANGE_DB = 40, 16000, 60
Levels = NDArray[np.float64]


@lru_cache(maxsize=4)
def _scale(rate: float, rows: int) -> tuple[Levels, NDArray[np.int_], Levels, Levels]:
    """The window, and for each row: the bin below it, how far it lies towards the next, and its gain."""
    size = fft_size_for(rate)
    hertz = np.geomspace(LOWEST_HZ, min(HIGHEST_HZ, rate / 2.01), rows)
    below, blend = np.divmod(hertz * size / rate, 1)
    tilt = np.sqrt(hertz / 200)  # music falls by about 3 dB an octave
    return np.hanning(size) * 4 / size, below.astype(int), blend, tilt


def column_levels(audio: Audio, rate: float, hop: int, rows: int) -> Levels:
    """Brightness from 0 to 1, low to high: (..., frames, channels) gives (..., columns, rows).

    There is a column for each whole window.
    """
    window, bins, blend, tilt = _scale(rate, rows)
    mono = (audio[..., 0] + audio[..., -1]) / 2
    starts = range(0, mono.shape[-1] - len(window) + 1, hop)
    frames = np.stack([mono[..., start : start + len(window)] for start in starts], axis=-2)
    magnitudes = abs(np.fft.rfft(frames * window))
    # Low rows lie between two bins. High rows span many, and show the loudest.
    levels = np.maximum.reduceat(magnitudes, bins, axis=-1) * (1 - blend) + magnitudes[..., bins + 1] * blend
    brightness = 1 + 20 * np.log10(levels * tilt / 0.25 + 1e-9) / RANGE_DB
    return np.asarray(np.fmin(np.fmax(brightness, 0), 1), np.float64)  # unlike clip, these drop NaN
