"""Follows the beat of a live input."""

from ..core.samples import Audio
from .finding import find_grid
from .grid import Grid
from .onsets import FeatureExtractor

WINDOW_SECONDS, FEWEST_SECONDS, SILENT_SECONDS = 8, 3.5, 1.5


class BeatFollower:
    """`grid` counts seconds from the first sample heard. It is None while there is no beat."""

    def __init__(self, sample_rate: float) -> None:
        self._extractor = FeatureExtractor(sample_rate, WINDOW_SECONDS)
        self.grid: Grid | None = None
        self._candidate: Grid | None = None

    def process(self, music: Audio, drums: Audio) -> None:
        """For about half a second at a time. A new tempo or phase counts once it has been found twice."""
        self._extractor.process(music, drums)
        levels = self._extractor.levels()
        if len(levels.peaks) < FEWEST_SECONDS * levels.rate:
            return
        if levels.peaks[-round(SILENT_SECONDS * levels.rate) :].max() < 0.01 * levels.peaks.max() + 1e-5:
            self.grid = self._candidate = None
            return
        start = self._extractor.dropped / levels.rate
        now = start + len(levels.peaks) / levels.rate
        found = find_grid(levels, self.grid.bpm if self.grid else None, steady=True)
        before, self._candidate = self._candidate, found and found.shifted(start)
        if not self._candidate:
            return  # a breakdown keeps the tempo that led into it
        if self.grid and _agree(self.grid, self._candidate, now, 0.5):
            # It keeps to the half of the beat that it has been on.
            slip = self._candidate.nearest(self.grid.nearest(now), 0.5) - self._candidate.nearest(now)
            self.grid = self._candidate.shifted(slip)
        elif before and _agree(before, self._candidate, now, 1):
            self.grid = self._candidate


def _agree(first: Grid, second: Grid, now: float, beats: float) -> bool:
    beat = first.nearest(now)
    return abs(first.bpm / second.bpm - 1) < 0.01 and abs(second.nearest(beat, beats) - beat) < 0.04
