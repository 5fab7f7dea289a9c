"""Finds a tempo from a MIDI clock."""

import math

from ..beats.pulse import Pulse


class Clock:
    """Follows one sender's MIDI clock, and returns a tempo only when it has really changed.

    Each change of tempo moves the echo, so jitter must not get through.
    """

    PER_BEAT, BEATS, SILENCE_SECONDS = 24, 8, 1.0
    JUMP, CLEAR_CHANGE, SLIGHT_BPM = 0.04, 0.004, 0.07

    def __init__(self) -> None:
        self._long, self._short = Pulse(self.PER_BEAT, self.BEATS), Pulse(self.PER_BEAT, beats=1)
        self._sender, self._heard, self._count, self._tempo = "", -math.inf, 0, 0.0
        self._beats_off = 0

    def on_pulse(self, sender: str, seconds: float) -> float | None:
        if seconds - self._heard > self.SILENCE_SECONDS:
            self._sender, self._count, self._tempo = sender, 0, 0.0
        if sender != self._sender:
            return None
        self._heard, self._count = seconds, self._count + 1
        tempo, lately = self._long.on_pulse(seconds), self._short.on_pulse(seconds)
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
