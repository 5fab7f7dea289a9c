"""The whole-file form's STFT: sine windows of about 46 ms that overlap by half.

Signals are `(..., samples)` and spectra `(..., frames, bins)`. Frame t is centred on sample `t * hop`.
This form uses no SciPy, which takes longer to load than a short clip does to separate.
"""

from functools import cache
from itertools import count
from typing import TypeVar

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Spectra = NDArray[np.complex64]
Number = TypeVar("Number", np.float32, np.complex64)
MOST_POWER = 2  # of what is found in one frame of one channel, against that frame's own
SAMPLES_AT_ONCE = 1 << 16  # in frames that are transformed together, so that high rates need no more memory


def frame_size(sample_rate: float) -> int:
    """It grows with the rate, so that a bin stays near 21.5 Hz wide, and has no prime factor over five."""
    return 128 * next(n for n in count(round(sample_rate * 16 / 44100)) if 30**n % n == 0)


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
    total = (signal.shape[-1] - size) // (hop := hop or size // 2) + 1
    frames = as_strided(signal, (*signal.shape[:-1], total, size), (*outer, hop * along, along))
    taper, step = window(size) * np.float32(gain), max(SAMPLES_AT_ONCE // size, 1)

    def run(first: int) -> Spectra:
        # NumPy works in single precision only with a norm that scales, and only from its version 2 on.
        spectra = np.fft.rfft(frames[..., first : first + step, :] * taper, norm="forward")
        return with_bins(spectra.astype(np.complex64, copy=False), bins or size // 2 + 1)

    return run(0) if total <= step else np.concatenate([run(at).copy() for at in range(0, total, step)], -2)


def with_bins(spectra: Spectra, bins: int) -> Spectra:
    if (missing := bins - spectra.shape[-1]) <= 0:
        return spectra[..., :bins]
    return np.pad(spectra, [(0, 0)] * (spectra.ndim - 1) + [(0, missing)])


def synthesise(spectra: Spectra, size: int) -> Floats:
    """From the first frame's centre to the last one's."""
    frames = np.fft.irfft(spectra, size).astype(np.float32, copy=False) * (window(size) * size)
    hops = frames[..., :-1, size // 2 :] + frames[..., 1:, : size // 2]
    return np.asarray(hops.reshape(*hops.shape[:-2], -1))


def overlap_added(spectra: Spectra, size: int) -> Floats:
    """All of the frames, from a hop before the first one's centre. Any bins that they lack are silent."""
    margins = [(0, 0)] * (spectra.ndim - 2) + [(1, 1), (0, max(size // 2 + 1 - spectra.shape[-1], 0))]
    return synthesise(np.pad(spectra[..., : size // 2 + 1], margins), size)


def running_mean(values: NDArray[Number], width: int, axis: int = -1) -> NDArray[Number]:
    """Over an odd `width`, with the ends mirrored."""
    margins = [(0, 0)] * (values.ndim - 1) + [(width // 2, width // 2)]
    runs, first, total = np.pad(values.swapaxes(axis, -1), margins, "symmetric"), 0, np.zeros_like(values)
    # A width is a sum of powers of two. A running total would lose the quiet bins beside loud ones.
    for run in (1 << bit for bit in range(width.bit_length())):
        if width & run:
            total += runs[..., first : first + values.shape[axis]].swapaxes(axis, -1)
            first += run
        runs = runs[..., run:] + runs[..., :-run] if first < width else runs
    total /= width
    return total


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
