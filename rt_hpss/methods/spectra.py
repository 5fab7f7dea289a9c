"""A recording's magnitude spectra on the frequencies that dictionaries are stored on."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.layout import layout_for
from ..core.samples import Audio
from .beta import Matrix

FREQUENCIES = np.linspace(0, 22050, 1025)
MOST_FRAMES = 6000

Recording = tuple[Iterable[Audio], float]
"""Blocks shaped (frames, channels), and their sample rate."""


def spectra_of(recording: Recording) -> Iterator[Matrix]:
    """Magnitudes on FREQUENCIES, (frames, frequencies), a block at a time."""
    from scipy import fft  # slow to load, and live use has no need of it

    blocks, sample_rate = recording
    size = layout_for(sample_rate, 1).fft_size
    window, hop = np.hanning(size).astype(np.float32), size // 4
    place = FREQUENCIES * size / sample_rate
    below = np.minimum(place.astype(int), size // 2 - 1)
    blend, heard = np.minimum(place - below, 1), place <= size // 2

    def padded() -> Iterator[Audio]:
        yield from (np.nan_to_num(block, posinf=0, neginf=0).clip(-1e5, 1e5) for block in blocks)
        yield np.zeros((size // 2, pending.shape[1]), np.float32)

    pending = np.zeros((size // 2, 1), np.float32)
    for block in padded():
        pending = np.concatenate([np.broadcast_to(pending, (len(pending), block.shape[1])), block])
        if len(pending) >= size:
            frames = sliding_window_view(pending, size, axis=0)[::hop]
            magnitudes = np.sqrt((abs(fft.rfft(frames * window)) ** 2).mean(axis=1)) / size
            yield heard * ((1 - blend) * magnitudes[:, below] + blend * magnitudes[:, below + 1])
            pending = pending[len(frames) * hop :]


def sampled_frames(
    recordings: Iterable[Recording], rng: np.random.Generator, most: int = MOST_FRAMES
) -> Matrix:
    """At most `most` frames that are not silent, drawn evenly from any amount of audio."""
    kept, keys = [np.empty((0, len(FREQUENCIES)), np.float32)], [np.empty(0)]

    def thin() -> None:
        order = np.argsort(np.concatenate(keys))[:most]
        kept[:], keys[:] = [np.concatenate(kept)[order]], [np.concatenate(keys)[order]]

    for recording in recordings:
        for spectra in spectra_of(recording):
            kept.append(spectra[spectra.max(axis=1) > 1e-7].astype(np.float32))
            keys.append(rng.random(len(kept[-1])))
            if sum(map(len, keys)) > 2 * most:
                thin()
    thin()
    return kept[0]
