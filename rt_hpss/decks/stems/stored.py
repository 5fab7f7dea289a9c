"""Joins blocks of drums, which come in any order, into a track's stored drums."""

import math
from itertools import groupby

from ...core.samples import Audio
from ...core.stems import DRUMS
from ...offline.cutter import FADE, Cutter, faded
from ..track import Spans, Track


class StoredDrums:
    def __init__(self, track: Track, cutter: Cutter) -> None:
        self._track, self._blocks, self._length = track, cutter.blocks(track.frames), cutter.block
        self._ends: dict[int, tuple[Audio, Audio]] = {}  # where each block overlaps its neighbours

    def __contains__(self, block: int) -> bool:
        return block in self._ends

    def put(self, block: int, drums: Audio) -> None:
        """Adds or replaces a block.

        Neighbours fade into each other, since they may be from different sections.
        """
        is_again = block in self
        self._ends[block] = drums[:FADE].copy(), drums[self._length :].copy()
        for at, later in ((0, block), (self._length, block + 1)):
            if later in self and later - 1 in self:
                drums[at : at + FADE] = faded(self._ends[later - 1][1], self._ends[later][0])
        self._track.stems[DRUMS].write(block * self._length, drums)
        self._track.drum_spans = self._spans()
        self._track.drum_edition += is_again

    def _spans(self) -> Spans:
        runs = (list(run) for is_there, run in groupby(self._blocks, self.__contains__) if is_there)
        rate = self._track.sample_rate
        return tuple(
            (
                (run[0] * self._length + FADE) / rate if run[0] else -math.inf,
                (run[-1] + 1) * self._length / rate if run[-1] < self._blocks[-1] else math.inf,
            )
            for run in runs
        )
