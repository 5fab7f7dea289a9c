"""A deck's speed: its pitch fader, and the nudges that bend it for a moment."""

from .controls import PITCH, Panel
from .file_deck import FileDeck

NUDGE, JOG_BEND_SECONDS, MOST_BEND, BEND_SECONDS = 0.03, 0.0004, 0.25, 0.1


class Pitch:
    def __init__(self, file: FileDeck, panel: Panel) -> None:
        self._file, self._panel = file, panel
        self.speed, self.bend = 1.0, 0.0
        """The deck plays at `speed`. A nudge adds the fraction `bend` to that for a moment."""
        self._nudge, self._jogged = 0.0, 0.0
        self._reach = 0.0  # in percent: where sync left the speed, if that is beyond the fader's end

    def move_fader(self, percent: float) -> None:
        """Sets the speed from the fader.

        If sync has left the speed beyond the fader's range, that half of the fader is stretched to reach it,
        so that nothing jumps. The range is normal again once the fader has been back to the middle.
        """
        self._reach *= percent * self._reach > 0 and abs(percent) <= PITCH.high
        self._run_at(1 + percent * (abs(self._reach) / PITCH.high or 1) / 100, at_once=True)

    def set_speed(self, speed: float, at_once: bool = True) -> None:
        percent = round(100 * (speed - 1), 6)
        was_typed = percent == round(self._panel.get("pitch"), 6)
        shown = percent if was_typed else min(max(percent, -PITCH.high), PITCH.high)
        self._reach = percent * (shown != percent)
        self._panel.show("pitch", shown)
        self._run_at(speed, at_once)

    def forget_sync(self) -> None:
        """Returns to the fader's own speed, as a new track should."""
        self._reach = 0
        self.move_fader(self._panel.get("pitch"))

    def nudge(self, way: float) -> None:
        self._nudge = way * NUDGE

    def jog(self, clicks: float) -> None:
        self._jogged += clicks * JOG_BEND_SECONDS

    def tick(self, seconds: float) -> None:
        jog = min(max(self._jogged / BEND_SECONDS, -MOST_BEND), MOST_BEND) if self._file.playing else 0
        self._jogged = jog * max(BEND_SECONDS - seconds, 0) if abs(jog) > 0.001 else 0
        if (bend := self._nudge + jog) != self.bend:
            self.bend = bend
            self._run_at(self.speed, at_once=True)

    def _run_at(self, speed: float, at_once: bool) -> None:
        self.speed, self._file.speed = speed, speed * (1 + self.bend)
        if at_once:
            self._file.set_speed(self._file.speed)
