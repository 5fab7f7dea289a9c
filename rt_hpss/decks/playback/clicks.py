"""Where a click falls, for a deck and for a render. The mixer makes its sound."""

import math

from ...beats.grid import Grid

NEAR_SECONDS = 0.02  # A start that is this near to a beat is on it.
LEAD_SECONDS = 0.005  # of silence before a count-in's first click


def count_in_start(grid: Grid, enters: float, beats: float) -> float:
    """Returns the place from which so many beats are counted before the track `enters`."""
    return grid.seconds_at(math.ceil(grid.beat_at(enters - NEAR_SECONDS)) - beats) - LEAD_SECONDS


def clicks_in(grid: Grid, first: float, step: float, count: int, last: float) -> list[int]:
    """Returns the frames that have a beat, among `count` that begin at the place `first`.

    `step` is in seconds a frame. No beat at the place `last` has a click, nor any after it.
    """
    start, end = first - step, min(first + (count - 1) * step, last - NEAR_SECONDS)
    beats = grid.between(start, end) if start < end else []
    return [min(max(math.ceil((beat - first) / step), 0), count - 1) for beat in beats]
