"""The whole-file form's STFT: sine windows of about 46 ms that overlap by half.

Signals are `(..., samples)` and spectra `(..., frames, bins)`. Frame t is centred on sample `t * hop`.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray
from scipy import fft

Floats = NDArray[np.float32]
Spectra = NDArray[np.complex64]
MOST_POWER = 2  # of what is found in one frame of one channel, against that frame's own


def frame_size(sample_rate: float) -> int:
    """It grows with the rate, so that a bin stays near 21.5 Hz wide."""
    return 128 * int(fft.next_fast_len(round(sample_rate * 16 / 44100), real=True))


@cache
def window(size: int) -> Floats:
    return np.sin(np.pi / size * (np.arange(size) + 0.5)).astype(np.float32)


def excerpt(signal: NDArray[np.floating], start: int, stop: int) -> Floats:
    """With silence wherever that lies outside the signal."""
    part = np.zeros((*signal.shape[:-1], stop - start), np.float32)
    inside = signal[..., max(start, 0) : max(stop, 0)]
    part[..., max(-start, 0) :][..., : inside.shape[-1]] = inside
    return part


def analyse(
    signal: Floats, size: int, bins: int | None = None, hop: int | None = None, gain: float | np.float32 = 1
) -> Spectra:
    """Of each whole frame in `signal`. `bins` that lie over half the sample rate are silent."""
    *outer, along = signal.strides
    count = (signal.shape[-1] - size) // (hop := hop or size // 2) + 1
    frames = as_strided(signal, (*signal.shape[:-1], count, size), (*outer, hop * along, along))
    return with_bins(fft.rfft(frames * (window(size) * np.float32(gain / size))), bins or size // 2 + 1)


def with_bins(spectra: Spectra, bins: int) -> Spectra:
    if (missing := bins - spectra.shape[-1]) <= 0:
        return spectra[..., :bins]
    return np.pad(spectra, [(0, 0)] * (spectra.ndim - 1) + [(0, missing)])


def synthesise(spectra: Spectra, size: int) -> Floats:
    """From the first frame's centre to the last one's."""
    frames = fft.irfft(spectra, size, norm="forward") * window(size)
    hops = frames[..., :-1, size // 2 :] + frames[..., 1:, : size // 2]
    return np.asarray(hops.reshape(*hops.shape[:-2], -1))


def overlap_added(spectra: Spectra, size: int) -> Floats:
    """All of the frames, from a hop before the first one's centre. Any bins that they lack are silent."""
    margins = [(0, 0)] * (spectra.ndim - 2) + [(1, 1), (0, max(size // 2 + 1 - spectra.shape[-1], 0))]
    return synthesise(np.pad(spectra[..., : size // 2 + 1], margins), size)


def limited(found: Spectra, mixture: Spectra) -> Spectra:
    """Nothing that is found may sound where the recording, or one side of it, is silent."""
    size, room = (np.square(abs(x)).sum(axis=-1, keepdims=True) for x in (found, mixture))
    return np.asarray(found * np.sqrt(MOST_POWER * room / np.maximum(size + 1e-30, MOST_POWER * room)))


def in_phase(a: Spectra, b: Spectra) -> Floats:
    """The real part of a times the conjugate of b, summed over the channels, which come first."""
    products = np.einsum("c...,c...->...", a.view(np.float32), b.view(np.float32))
    return np.asarray(products[..., ::2] + products[..., 1::2])


def power(a: Spectra) -> Floats:
    return in_phase(a, a)
