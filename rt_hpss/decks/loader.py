"""Puts tracks on decks. A deck on air is not cut off unasked, and a bad file changes nothing."""

import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from ..errors import UserError
from .loaded_track import LoadedTrack
from .track import NoRoom
from .track_library import TrackLibrary
from .transport import Transport

BOUNCE_SECONDS, CONFIRM_SECONDS = 0.25, 5


@dataclass(eq=False)
class Load:
    """One that is under way. What the DJ presses meanwhile is meant for the new track, and waits for it."""

    deck: str
    path: Path
    presses: list[tuple[str, float]] = field(default_factory=list)
    began: float = field(default_factory=time.monotonic)


class Decks(Protocol):
    transports: dict[str, Transport]

    def is_on_air(self, deck: str) -> bool: ...

    def begin_load(self, load: Load) -> None: ...

    def end_load(self, load: Load, loaded: LoadedTrack | None) -> None: ...


def first_readable(paths: Iterator[Path], notify: Callable[[str], None], as_mix: bool) -> LoadedTrack:
    for path in paths:
        try:
            return LoadedTrack(path, notify, as_mix)
        except UserError as error:
            notify(str(error))
            if isinstance(error, NoRoom):  # the next would fare no better
                break
    return LoadedTrack(None, notify)


class Loader:
    def __init__(
        self, decks: Decks, library: TrackLibrary, notify: Callable[[str], None], as_mix: bool = False
    ) -> None:
        self.library, self._decks, self._notify, self._as_mix = library, decks, notify, as_mix
        self._asked: tuple[str, Path, float] | None = None

    @property
    def decks(self) -> list[str]:
        return list(self._decks.transports)

    def selected(self) -> Path:
        if not (entry := self.library.chosen):
            raise UserError("no track is selected; search for another, or name more on the command line")
        return Path(entry.path)

    def question(self, deck: str, path: Path) -> str | None:
        """What to ask before loading, if anything."""
        if deck not in self._decks.transports:
            raise UserError(f"deck {deck.upper()[:9]} does not play files; load the other")
        return (
            f"deck {deck.upper()} is on air: stop it and load {path.name}?"
            if self._decks.is_on_air(deck)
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

        def open_it() -> None:
            loaded = None
            try:
                loaded = LoadedTrack(path, self._notify, self._as_mix)
            except (UserError, OSError) as error:
                self._notify(str(error))
            finally:
                self._decks.end_load(load, loaded)

        self._decks.begin_load(load := Load(deck, path))
        threading.Thread(target=open_it, name="loader", daemon=True).start()

    def update_list(self) -> None:
        """With what the decks have found out."""
        for loaded in (transport.loaded for transport in self._decks.transports.values()):
            if loaded.path and loaded.grid and loaded.track.is_read_through and not loaded.track.fault:
                self.library.note(loaded.path, bpm=loaded.grid.bpm, seconds=loaded.seconds)
