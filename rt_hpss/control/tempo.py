"""Finds a tempo from taps, or from a MIDI clock."""

import math
from collections import deque
from statistics import linear_regression

from ..engine.deck import TEMPO

LONGEST_BEAT = 60 / TEMPO.low


class Pulse:
    """Fits a line to the times of recent pulses, so that one late pulse barely moves the tempo."""

    def __init__(self, per_beat: int, beats: int) -> None:
        self._per_beat = per_beat
        self._times: deque[float] = deque(maxlen=per_beat * beats + 1)

    def hear(self, seconds: float) -> float | None:
        """The tempo, once a whole beat has gone by. A long gap starts the count afresh."""
        if self._times and seconds - self._times[-1] > LONGEST_BEAT / min(self._per_beat, 4):
            self._times.clear()
        self._times.append(seconds)
        if len(self._times) <= self._per_beat:
            return None
        beat = linear_regression(range(len(self._times)), self._times).slope * self._per_beat
        return round(60 / beat, 2) if 60 / TEMPO.high <= beat <= LONGEST_BEAT else None

    def keep(self, beats: int) -> None:
        """Forgets all but the last few beats."""
        while len(self._times) > beats * self._per_beat + 1:
            self._times.popleft()


class Clock:
    """Follows one sender's MIDI clock, and speaks only when its tempo has really changed.

    Each change of tempo moves the echo, so jitter must not get through.
    """

    PER_BEAT, BEATS, SILENCE_SECONDS = 24, 8, 1.0
    JUMP, CLEAR_CHANGE, SLIGHT_BPM = 0.04, 0.004, 0.07

    def __init__(self) -> None:
        self._long, self._short = Pulse(self.PER_BEAT, self.BEATS), Pulse(self.PER_BEAT, beats=1)
        self._sender, self._heard, self._count, self._tempo = "", -math.inf, 0, 0.0
        self._beats_off = 0

    def hear(self, sender: str, seconds: float) -> float | None:
        if seconds - self._heard > self.SILENCE_SECONDS:
            self._sender, self._count, self._tempo = sender, 0, 0.0
        if sender != self._sender:
            return None
        self._heard, self._count = seconds, self._count + 1
        tempo, lately = self._long.hear(seconds), self._short.hear(seconds)
        if not tempo or not lately or self._count % self.PER_BEAT != 1:
            return None
        if abs(lately / tempo - 1) > self.JUMP:
            self._long.keep(beats=1)
            tempo = lately
        # A late block bends the fit until it has passed through, so a slight change must outlast that.
        self._beats_off = self._beats_off + 1 if abs(tempo - self._tempo) > self.SLIGHT_BPM else 0
        if abs(self._tempo / tempo - 1) < self.CLEAR_CHANGE and self._beats_off <= self.BEATS:
            return None
        self._tempo, self._beats_off = round(tempo, 1), 0
        return self._tempo
