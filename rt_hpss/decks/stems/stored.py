"""Joins blocks of drums, which come in any order, into a track's stored drums."""

import math
from itertools import groupby

import numpy as np

from ...core.samples import Audio
from ...core.stems import DRUMS
from ..track import Spans, Track
from .cache import BLOCK, OVERLAP

_RISING = np.linspace(0, 1, OVERLAP, dtype=np.float32)[:, None]


class StoredDrums:
    def __init__(self, track: Track, blocks: range) -> None:
        self._track, self._blocks = track, blocks
        self._ends: dict[int, tuple[Audio, Audio]] = {}  # where each block overlaps its neighbours

    def __contains__(self, block: int) -> bool:
        return block in self._ends

    def put(self, block: int, drums: Audio) -> None:
        """In the place of any that it had. Neighbours fade into each other, since two sections' differ."""
        is_again = block in self
        self._ends[block] = drums[:OVERLAP].copy(), drums[BLOCK:].copy()
        for at, later in ((0, block), (BLOCK, block + 1)):
            if later in self and later - 1 in self:
                old, new = self._ends[later - 1][1], self._ends[later][0]
                drums[at : at + OVERLAP] = old + (new - old) * _RISING[: len(new)]
        self._track.stems[DRUMS].write(block * BLOCK, drums)
        self._track.drum_spans = self._spans()
        self._track.drum_edition += is_again

    def _spans(self) -> Spans:
        runs = (list(run) for is_there, run in groupby(self._blocks, self.__contains__) if is_there)
        rate = self._track.sample_rate
        return tuple(
            (
                (run[0] * BLOCK + OVERLAP) / rate if run[0] else -math.inf,
                (run[-1] + 1) * BLOCK / rate if run[-1] < self._blocks[-1] else math.inf,
            )
            for run in runs
        )
