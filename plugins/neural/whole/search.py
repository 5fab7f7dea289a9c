"""Finds, for each block of frames, the moments anywhere in the recording whose drums sound most like it.

A place is counted in keys, and names the frame that answers to the block's first.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided, sliding_window_view
from numpy.typing import NDArray

from .frames import Floats, excerpt
from .history import BLOCK, KEYS_A_FRAME

SPAN = BLOCK * KEYS_A_FRAME  # keys in a block
RHYTHM = 4  # blocks on each side that are compared too
# What each of those counts for: in matching the hit, and in matching the rhythm.
_NEIGHBOURS = np.array(
    [[0, 0, 0.3, 0.7, 1, 0.6, 0.2, 0, 0], [0.6, 0.8, 1, 1, 1, 1, 0.8, 0.6, 0.4]], np.float32
)
NEAREST = 24  # keys; anything nearer is the block itself
MARGIN = KEYS_A_FRAME + 2  # keys that a frame reaches past its centre, once it is aligned
CLEAR_BONUS = 0.008  # the share added to a score for each dB by which the drums stand over the rest
_RUN = 16  # keys that give at most one match
_FEWEST_RUNS = 16
_BATCH = 2048  # places compared at once, so that they stay in the cache


class Matches(NamedTuple):
    """Each is `(matches, blocks)`."""

    places: NDArray[np.float64]
    scores: Floats
    """One for the very same keys, and zero for no match."""


def _similarity(keys: Floats, first: int, blocks: int, places: range) -> Floats:
    """`(blocks, places)`: how alike the blocks are, and how alike the rhythm around them."""
    rows, columns = blocks + 2 * RHYTHM, len(places) + 2 * RHYTHM * SPAN
    lead = RHYTHM * SPAN + KEYS_A_FRAME // 2
    wanted = excerpt(keys.T, first * SPAN - lead, (first + rows) * SPAN - lead).T.reshape(rows, -1)
    every = excerpt(keys.T, places.start - lead, places.start - lead + columns + SPAN - 1).T.copy()
    # Spans that lie a whole span apart do not overlap, so BLAS can take them as they are.
    spans = sliding_window_view(np.pad(every.ravel(), (0, wanted.shape[1])), wanted.shape[1])[
        :: keys.shape[1]
    ]
    spans = spans[: -(-columns // SPAN) * SPAN].reshape(-1, SPAN, wanted.shape[1])
    products = (wanted @ spans.transpose(1, 2, 0)).transpose(1, 2, 0).reshape(rows, -1)
    own = sliding_window_view(np.square(wanted).sum(axis=1), 2 * RHYTHM + 1) @ _NEIGHBOURS.T
    own += 0.002 * own[:, 1:] + 1e-20  # so that near silence matches nothing
    others = np.convolve(np.square(every).sum(axis=1), np.ones(SPAN, np.float32), "valid")
    # Each neighbour of a block is compared with the same neighbour of a place.
    down, along = products.strides
    diagonals = as_strided(
        products, (blocks, 2 * RHYTHM + 1, len(places)), (down, down + SPAN * along, along)
    )
    sums = _NEIGHBOURS @ diagonals
    sums /= _NEIGHBOURS @ sliding_window_view(others, len(places))[::SPAN] + own[..., None]
    return np.asarray(sums[:, 0] + sums[:, 1])


def peak_offset(before: Floats, peak: Floats, after: Floats) -> Floats:
    """Where between its neighbours a peak lies, by a parabola through the three."""
    return np.asarray((after - before) / np.maximum(4 * peak - 2 * (before + after), 1e-30)).clip(-0.5, 0.5)


def _best_of_runs(keys: Floats, first: int, blocks: int, places: range, end: int) -> Matches:
    scores = _similarity(keys, first, blocks, range(places.start - 1, places.stop + 1))
    middle, at = scores[:, 1:-1], np.arange(places.start, places.stop, dtype=np.int32)
    own = SPAN * np.arange(first, first + blocks, dtype=np.int32)[:, None]
    allowed = ((at < own - NEAREST) | (at >= own + NEAREST)) & ((at >= MARGIN) & (at < end))
    peaks = middle * (allowed & (middle >= scores[:, :-2]) & (middle > scores[:, 2:]))
    best = peaks.reshape(blocks, -1, _RUN).argmax(axis=2) + np.arange(0, len(places), _RUN)
    between = peak_offset(*(np.take_along_axis(scores, best + i, 1) for i in range(3)))
    return Matches((places.start + best + between).T, np.take_along_axis(peaks, best, 1).T.clip(0, 1))


def likely_matches(keys: Floats, frames: int, first: int, blocks: int) -> Matches:
    """The best in each run of keys, for `blocks` from block `first` on, in a recording of `frames`."""
    end = max((frames - BLOCK) * KEYS_A_FRAME - MARGIN, 0)
    places = range(_RUN * max(end // _RUN + 1, _FEWEST_RUNS))
    found = [_best_of_runs(keys, first, blocks, places[at : at + _BATCH], end) for at in places[::_BATCH]]
    return Matches(np.vstack([part.places for part in found]), np.vstack([part.scores for part in found]))


def choose(likely: Matches, clearness: Floats, alike: int, clear: int) -> Matches:
    """So many of the most alike, and so many more that also have little else playing, as in an intro.

    `clearness` is in dB, for the block that starts at each frame.
    """
    most_alike = np.argpartition(likely.scores, -alike, 0)[-alike:]
    bonus = CLEAR_BONUS * clearness.take((likely.places / KEYS_A_FRAME + 0.5).astype(np.intp), mode="clip")
    ranks = likely.scores * (1 + bonus)
    np.put_along_axis(ranks, most_alike, -1, 0)
    chosen = np.vstack([most_alike, np.argpartition(ranks, -clear, 0)[-clear:]])
    return Matches(np.take_along_axis(likely.places, chosen, 0), np.take_along_axis(likely.scores, chosen, 0))
