"""Where a track's beats are."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from statistics import fmean, median_low


@dataclass(frozen=True)
class Grid:
    """The times of beats 0, 1, 2 and so on, in seconds. It goes on at the pace of its ends, so a steady
    track needs only two."""

    times: tuple[float, ...]

    def __post_init__(self) -> None:
        gaps = [later - earlier for earlier, later in pairwise(self.times)]
        if not gaps or not all(0.05 < gap < 10 for gap in gaps):
            raise ValueError("a grid's beats must rise at a musical pace")

    @staticmethod
    def at_tempo(bpm: float, beat: float) -> "Grid":
        """A steady one, with beat 0 at the time `beat`."""
        return Grid((beat, beat + 60 / bpm))

    @property
    def steady(self) -> bool:
        return len(self.times) == 2

    @cached_property
    def bpm(self) -> float:
        """That of most of the track."""
        gaps = [later - earlier for earlier, later in pairwise(self.times)]
        usual = median_low(gaps)
        # Rounded, or tracks of one tempo would be sorted by the last bits of their first beats.
        return round(60 / fmean(gap for gap in gaps if abs(gap / usual - 1) < 0.06), 8)

    def beat_at(self, seconds: float) -> float:
        i = min(max(bisect_right(self.times, seconds) - 1, 0), len(self.times) - 2)
        return i + (seconds - self.times[i]) / (self.times[i + 1] - self.times[i])

    def seconds_at(self, beat: float) -> float:
        i = min(max(math.floor(beat), 0), len(self.times) - 2)
        return self.times[i] + (beat - i) * (self.times[i + 1] - self.times[i])

    def bpm_at(self, seconds: float) -> float:
        """Over the two bars around."""
        beat = self.beat_at(seconds)
        return 8 * 60 / (self.seconds_at(beat + 4) - self.seconds_at(beat - 4))

    def nearest(self, seconds: float, beats: float = 1) -> float:
        """The time of the nearest multiple of `beats`."""
        return self.seconds_at(round(self.beat_at(seconds) / beats) * beats)

    def between(self, start: float, end: float) -> list[float]:
        beats = range(math.ceil(self.beat_at(start)), math.ceil(self.beat_at(end)))
        return [self.seconds_at(beat) for beat in beats]

    def scaled(self, factor: float, keeping: float) -> "Grid":
        """At `factor` times the tempo. The beat nearest to the time `keeping` stays one."""
        first = round(self.beat_at(keeping)) % max(1 / factor, 1)
        count = 2 if self.steady else max(round(len(self.times) * factor), 2)
        return Grid(tuple(self.seconds_at(first + i / factor) for i in range(count)))

    def in_octave_of(self, bpm: float | None) -> "Grid":
        """Halved or doubled if `bpm` is near that. Any other tempo is taken for a mistake."""
        for factor in (0.5, 2):
            if bpm and abs(self.bpm * factor / bpm - 1) < 0.04:
                return self.scaled(factor, self.times[0])
        return self

    def shifted(self, seconds: float) -> "Grid":
        return Grid(tuple(time + seconds for time in self.times))
