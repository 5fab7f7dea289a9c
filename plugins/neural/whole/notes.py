"""Carries held notes through a hit, from the frames before and after it.

A steady partial turns by the same angle on every hop, so its neighbours in time tell what it is under a kick.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .frames import Spectra

NOTE_BINS = 64  # over 1.4 kHz this gained next to nothing
DISTANCES = (-2, -1, 1, 2)  # in frames
# What the steps around a frame count for in finding the turn. A hit spoils the two that touch the frame.
_STEPS = np.array([0.5, 1, 1, 0.5, 0.5, 1, 1, 0.5], np.float32)


def held_notes(rest: Spectra) -> Spectra:
    """`(channels, frames, bins)` to each frame's neighbours, turned as if their notes were held until it:
    `(DISTANCES, channels, frames, bins)`."""
    reach, frames = max(DISTANCES), rest.shape[1]
    padded = np.pad(rest, ((0, 0), (reach, reach), (0, 0)))
    around = [padded[:, reach + distance :][:, :frames] for distance in DISTANCES]
    steps = (around[DISTANCES.index(1)] * rest.conj()).sum(axis=0)
    nearby = sliding_window_view(np.pad(steps, ((2 * reach, 2 * reach - 1), (0, 0))), len(_STEPS), 0)
    angle = np.angle(nearby @ _STEPS)
    turn = np.cos(angle) - 1j * np.sin(angle)
    return np.stack([x * turn**distance for x, distance in zip(around, DISTANCES, strict=True)])
