"""Puts tracks on decks. A deck on air is not cut off unasked, and a bad file changes nothing."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path

from ..decks.library.track_library import TrackLibrary
from ..decks.loaded_track import LoadedTrack
from ..decks.track import NoRoom
from ..errors import UserError
from ..files.formats.tags import bpm_in
from .deck_manager import DeckManager

BOUNCE_SECONDS, CONFIRM_SECONDS = 0.25, 5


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
    def __init__(self, decks: DeckManager, library: TrackLibrary, as_mix: bool = False) -> None:
        self.library, self._decks, self._as_mix = library, decks, as_mix
        self._asked: tuple[str, Path, float] | None = None

    @property
    def decks(self) -> list[str]:
        return list(self._decks.transports)

    def selected(self) -> Path:
        if not (entry := self.library.chosen):
            raise UserError("no track is selected; search for another, or name more on the command line")
        return Path(entry.path)

    def question(self, deck: str, path: Path) -> str | None:
        """Returns the question to ask before this load, or None if the deck is off air."""
        if deck not in self._decks.transports:
            raise UserError(f"deck {deck.upper()[:9]} does not play files; load the other")
        if not self._decks.is_on_air(deck):
            return None
        return f"deck {deck.upper()} is on air: stop it and load {path.name}?"

    def press(self, deck: str) -> None:
        """Loads the selected track, as a button does. On air, a second press is needed to confirm."""
        path, now, asked = self.selected(), time.monotonic(), self._asked
        again = asked and asked[:2] == (deck, path) and BOUNCE_SECONDS < now - asked[2] < CONFIRM_SECONDS
        if (question := self.question(deck, path)) and not again:
            self._asked = deck, path, now
            self._decks.notify(f"{question} Press load again to confirm")
        else:
            self._asked = None
            self.load(deck, path)

    def load(self, deck: str, path: Path) -> None:
        """Starts a load, and returns at once."""
        self._decks.loads.begin(deck, path, self._as_mix)

    def update_list(self) -> None:
        """Puts the tempo and length that the decks have found into the list."""
        for loaded in (transport.loaded for transport in self._decks.transports.values()):
            if loaded.path and loaded.analysis and loaded.track.is_complete:
                bpm = loaded.grid.bpm if loaded.grid else bpm_in(loaded.track.tags)
                news = {"bpm": bpm, "is_unsure": loaded.is_unsure, "seconds": loaded.seconds}
                self.library.note(loaded.path, loaded.track.place, key=loaded.key, **news)
