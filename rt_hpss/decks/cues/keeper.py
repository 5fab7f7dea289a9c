"""Keeps a deck's cues in step with their file, on a thread of its own."""

import threading
from collections.abc import Callable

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
        self._lock, self._wake, self._closing = threading.Lock(), threading.Event(), False

    @property
    def has_edits(self) -> bool:
        return bool(self._edits)

    def edit(self, edit: Edit) -> None:
        with self._lock:
            self.cues = edit(self.cues)
            self._edits.append(edit)
        self._wake.set()

    def close(self) -> None:
        """Makes `keep` return, after one more try at saving."""
        self._closing = True
        self._wake.set()

    def keep(self, file: CueFile) -> None:
        seen: object = self
        complaint, last = "", False
        while not last:
            self._wake.clear()
            last, edits, stamp, pause = self._closing, self._edits.copy(), file.stamp(), LOOK_SECONDS
            try:
                if edits or stamp != seen:
                    self._show(file.update(edits) if edits else file.read(), len(edits))
                    complaint = ""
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
