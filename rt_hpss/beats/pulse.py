"""Finds a tempo from taps, or from the pulses of a clock."""

from collections import deque
from statistics import linear_regression

from ..engine.deck import TEMPO

LONGEST_BEAT = 60 / TEMPO.low


class Pulse:
    """Fits a line to the times of recent pulses, so that one late pulse barely moves the tempo."""

    def __init__(self, per_beat: int, beats: int) -> None:
        self._per_beat = per_beat
        self._times: deque[float] = deque(maxlen=per_beat * beats + 1)
        self.last = 0.0
        """When the newest pulse was due, by the last tempo that was given."""

    @property
    def count(self) -> int:
        return len(self._times)

    def on_pulse(self, seconds: float) -> float | None:
        """The tempo, once a whole beat has gone by. A long gap, or a step back, starts the count afresh."""
        if self._times and not 0 <= seconds - self._times[-1] <= LONGEST_BEAT / min(self._per_beat, 4):
            self._times.clear()
        self._times.append(seconds)
        if self.count <= self._per_beat:
            return None
        gap, self.last = linear_regression(range(1 - self.count, 1), self._times)
        beat = gap * self._per_beat
        return round(60 / beat, 2) if 60 / TEMPO.high <= beat <= LONGEST_BEAT else None

    def keep(self, beats: int) -> None:
        """Forgets all but the last few beats."""
        while self.count > beats * self._per_beat + 1:
            self._times.popleft()
