"""Carries held notes through a hit, from the frames before and after it.

A steady partial turns by the same angle on every hop, so its neighbours in time tell what it is under a kick.
"""

import numpy as np
from scipy.ndimage import correlate1d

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
    angle = np.angle(correlate1d(steps, _STEPS, 0, mode="constant"))
    turn = np.cos(angle) - 1j * np.sin(angle)
    return np.stack([x * turn**distance for x, distance in zip(around, DISTANCES, strict=True)])
