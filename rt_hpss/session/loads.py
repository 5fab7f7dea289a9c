"""Loads that are under way. What the DJ presses meanwhile is meant for the new track, and waits for it."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from ..decks.loaded_track import LoadedTrack
from ..decks.playback.controls import ON_THE_TRACK
from ..errors import UserError
from .decks import Decks

FADE_OUT_SECONDS, LOAD_SECONDS = 0.05, 20


@dataclass(eq=False)
class Load:
    deck: str
    path: Path
    presses: list[tuple[str, float]] = field(default_factory=list)
    began: float = field(default_factory=time.monotonic)

    @property
    def releases(self) -> list[tuple[str, float]]:
        """The cue releases to replay if the load fails, since the old track may be previewing."""
        cues = ((name, number) for name, number in self.presses if name.startswith(("cue", "hot_cue")))
        return [(name, 0) for name, number in cues if not number]


class Loads:
    """Opens tracks for the decks. `swap` puts a track on a deck, and returns the one that the deck had."""

    def __init__(self, decks: Decks, swap: Callable[[str, LoadedTrack], LoadedTrack]) -> None:
        self.under_way: dict[str, Load] = {}
        self._decks, self._swap, self._is_closed = decks, swap, False
        self._closer = ThreadPoolExecutor(thread_name_prefix="unloading")  # Saving new cues takes a while.

    def begin(self, deck: str, path: Path, as_mix: bool) -> None:
        """Opens the track on a thread of its own. If that fails, the deck keeps the track that it has."""
        load = Load(deck, path)

        def open_it() -> None:
            loaded = None
            try:
                loaded = LoadedTrack(path, self._decks.notify, as_mix)
            except (UserError, OSError) as error:
                self._decks.notify(str(error))
            finally:
                self._end(load, loaded)

        with self._decks.held():
            if earlier := self.under_way.get(deck):  # A double press keeps what was pressed in between.
                load.presses = earlier.presses if earlier.path == path else earlier.releases
            self.under_way[deck] = load
        threading.Thread(target=open_it, name="loader", daemon=True).start()

    def defers(self, deck: str, control: str, number: float) -> bool:
        """Keeps a press for the track that is coming, and returns True if the old track is not to get it."""
        if not ((load := self.under_way.get(deck)) and control in ON_THE_TRACK):
            return False
        load.presses.append((control, number))
        if number and control in ("play", "loop"):
            self._decks.show(deck, control, 0)
        return bool(number or control != "play")  # A pause never waits.

    def tick(self) -> None:
        for load in list(self.under_way.values()):
            if time.monotonic() - load.began > LOAD_SECONDS:
                self._decks.notify(
                    f"{load.path.name} takes too long to open; check its disk, and load it again"
                )
                self._end(load, None)

    def close(self) -> None:
        with self._decks.held():
            self._is_closed = True
            self.under_way.clear()
        self._closer.shutdown()

    def _end(self, load: Load, loaded: LoadedTrack | None) -> None:
        transport = self._decks.transports[deck := load.deck]
        if loaded and self.under_way.get(deck) is load and transport.file.playing:
            with self._decks.held():
                transport.pause()
            time.sleep(FADE_OUT_SECONDS)  # Otherwise a muted stem would come back for a moment.
        with self._decks.held():
            if self.under_way.get(deck) is load:
                del self.under_way[deck]
                presses = load.presses if loaded else load.releases
                loaded = loaded and self._swap(deck, loaded)
                for control, number in presses:
                    self._decks.store.set(f"{deck}.{control}", number, self)
            if loaded and not self._is_closed:
                self._closer.submit(loaded.close)
