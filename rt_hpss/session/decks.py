"""A set's decks with their controls, as loading, sync and the tempo all see them."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..decks.playback.beat import Beat
from ..decks.playback.transport import Transport
from ..engine.mixer import AUDIBLE, DECKS, gain_in_master
from .store import ParameterStore


def other_deck(deck: str) -> str:
    return DECKS[deck == DECKS[0]]


class Decks:
    def __init__(self, store: ParameterStore, notify: Callable[[str], None]) -> None:
        self.store, self.notify = store, notify
        self.transports: dict[str, Transport] = {}
        """The decks that play files."""
        self.beats: dict[str, Beat] = {}
        """Every deck, live ones too."""
        self._lock, self._wake = threading.RLock(), threading.Event()

    @contextmanager
    def held(self) -> Iterator[None]:
        """Locks the decks for a change, and then wakes the thread that feeds them.

        The store's lock always comes first, since its listeners come here holding it.
        """
        with self.store.lock, self._lock:
            yield
        self._wake.set()

    def get(self, deck: str, control: str) -> float:
        """Returns the value of a deck's control, or 0 if the deck lacks it."""
        id = f"{deck}.{control}"
        return self.store.get(id) if id in self.store.table else 0

    def method_of(self, deck: str) -> str:
        return str(self.store.table.find(f"{deck}.method").value(self.get(deck, "method")))

    def show(self, deck: str, control: str, number: float) -> None:
        self.store.show(f"{deck}.{control}", float(number))

    def is_on_air(self, deck: str) -> bool:
        return self.beats[deck].sounding and gain_in_master(self.store.values(), deck) > AUDIBLE

    def spare_deck(self) -> str:
        """Returns the file deck that can best take a new track: off air, paused, and loaded the longest."""

        def need(deck: str) -> tuple[bool, bool, bool, float]:
            loaded = self.transports[deck].loaded
            return self.is_on_air(deck), self.beats[deck].sounding, bool(loaded.path), loaded.opened_at

        return min(self.transports, key=need)

    def on_air(self) -> list[str]:
        return [deck for deck in self.beats if self.is_on_air(deck)]
