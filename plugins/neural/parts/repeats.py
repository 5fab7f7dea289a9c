"""Finds where else in a track the same backing plays. A backing repeats, and a voice seldom does, so what a
moment has over its repeats is likely to be the voice (Rafii and Pardo's REPET-SIM, 2012)."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from ..whole.features import cells
from ..whole.frames import Floats, Spectra, power

SPAN = 8  # frames that share their repeats: 186 ms
REACH = 3  # spans on each side that are compared too
MATCHES = 5
NEAREST = 40  # frames; anything nearer may be the same sung note
KEY_CELLS = slice(1, 65)  # up to 1.4 kHz, where the chords and the bass are


class Repeats(NamedTuple):
    levels: Floats
    """`(MATCHES, frames, CELLS)`, the most alike first."""
    fits: Floats
    """`(MATCHES, frames)`: one for the very same sound, and zero for no match."""


def levels_of(spectra: Spectra) -> Floats:
    """The square root of each cell's magnitude, `(frames, CELLS)`, from `(channels, frames, bins)`."""
    return np.sqrt(np.sqrt(cells(power(spectra))))


def find_repeats(levels: Floats, first: int, frames: int) -> Repeats:
    """For so many `frames` from `first` on, in a track with these `levels`."""
    spans, margin = -(-frames // SPAN), REACH * SPAN
    keys = np.pad(levels[:, KEY_CELLS], ((margin, margin + SPAN + frames), (0, 0)))
    wanted = keys[first : first + (spans + 2 * REACH) * SPAN].reshape(spans + 2 * REACH, SPAN, -1)
    places = len(levels) + 2 * margin
    products = np.asarray(sum(wanted[:, step] @ keys[step : step + places].T for step in range(SPAN)))
    own = np.square(wanted).sum(axis=(1, 2))
    others = np.convolve(np.square(keys).sum(axis=1), np.ones(SPAN, np.float32), "valid")
    shared, total = np.zeros((2, spans, len(levels)), np.float32)
    for step, weight in enumerate(np.hanning(2 * REACH + 3)[1:-1].tolist()):
        rows, columns = slice(step, step + spans), slice(step * SPAN, step * SPAN + len(levels))
        shared += 2 * weight * products[rows, columns]
        total += weight * (own[rows, None] + others[columns])
    scores = shared / (total + np.float32(1e-20))
    distance = abs(np.arange(len(levels)) - (first + SPAN * np.arange(spans))[:, None])
    padded = np.pad(scores, ((0, 0), (SPAN // 2, SPAN // 2)))
    highest = reduce(np.maximum, (padded[:, at : at + len(levels)] for at in range(SPAN + 1)))
    scores *= (scores == highest) & (distance >= NEAREST)
    scores = np.pad(scores, ((0, 0), (0, MATCHES)))  # A short track may have too few.
    best = np.argpartition(-scores, MATCHES, 1)[:, :MATCHES]
    best = np.take_along_axis(best, np.argsort(-np.take_along_axis(scores, best, 1)), 1)
    found = levels.take(best.T[..., None] + np.arange(SPAN), axis=0, mode="clip")
    fits = np.take_along_axis(scores, best, 1).T.repeat(SPAN, 1)
    return Repeats(found.reshape(MATCHES, spans * SPAN, -1)[:, :frames].astype(np.float32), fits[:, :frames])
