"""Keeps a deck's cues in step with their file, on a thread of its own."""

import threading
from collections.abc import Callable

from ...core.text import clock
from ...errors import UserError
from .points import CueFile, CuePoints, Edit, edited

LOOK_SECONDS, RETRY_SECONDS = 0.1, 2


class CueKeeper:
    """Holds a deck's `cues`, the `guessed` ones at first. Edits show at once, and are saved later."""

    def __init__(self, guessed: CuePoints, notify: Callable[[str], None]) -> None:
        self.cues, self._notify = guessed, notify
        self.recalled = False
        """True once the track's file of cues has been read, or found to be missing."""
        self._edits: list[Edit] = []
        self.replaced: list[tuple[int, float | None]] = []
        """For each change to a hot cue, oldest first, its number and the place that it had."""
        self._lock, self._wake, self._closing = threading.Lock(), threading.Event(), False

    @property
    def has_edits(self) -> bool:
        return bool(self._edits)

    def edit(self, edit: Edit) -> None:
        with self._lock:
            self.cues = edit(self.cues)
            self._edits.append(edit)
        self._wake.set()

    def set_hot_cue(self, number: int, place: float | None) -> bool:
        """Moves or empties a hot cue, counted from 0. Returns False if that changes nothing."""
        if (shown := self.cues.hot_cues[number]) == place:
            return False
        self.replaced.append((number, shown))
        self.edit(lambda cues: cues.with_hot_cue(number, shown, place))
        return True

    def undo_hot_cue(self) -> str:
        """Takes back the last change to a hot cue, and returns what to tell the DJ."""
        if not self.replaced:
            return "has no change to a hot cue to undo"
        number, place = self.replaced.pop()
        if self.set_hot_cue(number, place):
            self.replaced.pop()
        return f"has hot cue {number + 1} " + ("empty again" if place is None else f"back at {clock(place)}")

    def close(self) -> None:
        """Makes `keep` return, after one more try at saving."""
        self._closing = True
        self._wake.set()

    def keep(self, file: CueFile, on_saved: Callable[[], None]) -> None:
        """Runs until `close`. `on_saved` is called whenever the file has been read or written."""
        seen: object = self
        complaint, last = "", False
        while not last:
            self._wake.clear()
            last, edits, stamp, pause = self._closing, self._edits.copy(), file.stamp(), LOOK_SECONDS
            try:
                if edits or stamp != seen:
                    self._show(file.update(edits) if edits else file.read(), len(edits))
                    complaint = ""
                    on_saved()
            except UserError as error:
                if complaint != (complaint := str(error)):
                    self._notify(complaint)
                pause = RETRY_SECONDS
            seen, self.recalled = stamp, True
            self._wake.wait(0 if last else pause)

    def _show(self, stored: CuePoints, written: int) -> None:
        with self._lock:
            del self._edits[:written]
            self.cues = edited(stored, self._edits)
