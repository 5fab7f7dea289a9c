"""Puts tracks on decks. A deck that the room hears is not cut off unasked, and a bad file changes nothing."""

import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Protocol

from ..errors import UserError
from .file_deck import LEAD_SECONDS
from .loaded_track import Loaded
from .track_library import Crate
from .transport import Transport

BOUNCE_SECONDS, CONFIRM_SECONDS = 0.25, 5


class Decks(Protocol):
    transports: dict[str, Transport]
    on_heard: Callable[[Path], None]

    def is_heard(self, deck: str) -> bool: ...

    def load(self, deck: str, loaded: Loaded) -> None: ...


def first_readable(paths: Iterator[Path], notify: Callable[[str], None]) -> Loaded:
    for path in paths:
        try:
            return Loaded(path, notify)
        except UserError as error:
            notify(str(error))
    return Loaded(None, notify)


class Loader:
    def __init__(self, decks: Decks, crate: Crate, notify: Callable[[str], None]) -> None:
        self.crate, self._decks, self._notify = crate, decks, notify
        self._newest: dict[str, object] = {}
        self._asked: tuple[str, Path, float] | None = None
        decks.on_heard = lambda path: crate.note(path, played=True)

    @property
    def decks(self) -> list[str]:
        return list(self._decks.transports)

    def selected(self) -> Path:
        if not (entry := self.crate.chosen):
            raise UserError("no track is selected; search for another, or name more on the command line")
        return Path(entry.path)

    def question(self, deck: str, path: Path) -> str | None:
        """What to ask before loading, if anything."""
        if deck not in self._decks.transports:
            raise UserError(f"deck {deck.upper()[:9]} does not play files; load the other")
        return (
            f"the room hears deck {deck.upper()}: stop it and load {path.name}?"
            if self._decks.is_heard(deck)
            else None
        )

    def press(self, deck: str) -> None:
        """For a button, which confirms by being pressed again."""
        path, now, asked = self.selected(), time.monotonic(), self._asked
        again = asked and asked[:2] == (deck, path) and BOUNCE_SECONDS < now - asked[2] < CONFIRM_SECONDS
        if (question := self.question(deck, path)) and not again:
            self._asked = deck, path, now
            self._notify(f"{question} Press load again to confirm")
        else:
            self._asked = None
            self.load(deck, path)

    def load(self, deck: str, path: Path) -> None:
        """Returns at once."""
        self._newest[deck] = ticket = object()

        def open_it() -> None:
            try:
                loaded = Loaded(path, self._notify)
            except (UserError, OSError) as error:
                self._notify(str(error))
                return
            loaded.track.wait(LEAD_SECONDS)
            if self._newest[deck] is not ticket:
                loaded.close()
                return
            self._decks.load(deck, loaded)
            self._notify(f"deck {deck.upper()} has {loaded.name}")

        threading.Thread(target=open_it, name="loader", daemon=True).start()

    def update_list(self) -> None:
        """With what the decks have found out."""
        for loaded in (transport.loaded for transport in self._decks.transports.values()):
            if loaded.path and loaded.grid:
                self.crate.note(loaded.path, bpm=loaded.grid.bpm, seconds=loaded.seconds)
