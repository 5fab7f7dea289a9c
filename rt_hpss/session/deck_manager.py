"""Runs the file decks: passes their controls on, and feeds them all from one thread."""

import threading
import time
from collections.abc import Callable, Mapping
from functools import partial

from ..core.stems import BUSES
from ..core.system import hurry_thread
from ..decks.loaded_track import LoadedTrack
from ..decks.playback.beat import FileBeat, LiveBeat
from ..decks.playback.controls import Panel
from ..decks.playback.file_deck import FileDeck
from ..decks.playback.playhead import Place, take_up
from ..decks.playback.transport import Transport
from ..decks.track import LEAD_SECONDS
from ..errors import UserError
from ..live.audio_process import AudioProcess
from .decks import Decks
from .loads import Loads
from .part_controls import MIXES, press_mix, reset_parts
from .stem_steering import steer_stems
from .store import ParameterStore
from .sync_roles import SyncRoles
from .tempo import AutoTempo

TICK_SECONDS, TOGETHER_SECONDS = 0.025, 3
SILENCERS = [f"{stem}.{switch}" for stem in BUSES for switch in ("mute", "solo", "echo.out")]
ON_AIR_DB_A_SECOND, OFF_AIR_SECONDS = 1, 0.05


class DeckManager(Decks):
    def __init__(self, store: ParameterStore, audio: AudioProcess, notify: Callable[[str], None]) -> None:
        super().__init__(store, notify)
        self.on_aired: Callable[[LoadedTrack], None] = lambda loaded: None
        """It is called with each track on air, many times a second."""
        self.separates_ahead = True
        """If it is made False before the start, the cache of stems is neither read nor written."""
        self.loads, self._sync, self._tempo = Loads(self, self._swap), SyncRoles(self), AutoTempo(self)
        self._audio, self._closing, self._starting = audio, threading.Event(), list[str]()
        self._feeder = threading.Thread(target=self._feed, name="decks", daemon=True)

    def start(self, decks: Mapping[str, LoadedTrack | None], places: Mapping[str, Place]) -> None:
        """Sets the decks up, once audio runs. None stands for a live deck.

        A file waits at its place, or else at its cue, until `play` is called.
        """
        for number, (deck, loaded) in enumerate(decks.items()):
            if not loaded:
                self.beats[deck] = LiveBeat(deck, self._audio, self._closing)
                continue
            self._starting += [deck] * bool(self.get(deck, "play") and loaded.path)
            loops = self.get(deck, "loop") and loaded.path
            self.transports[deck] = transport = self._new_transport(deck, number, loaded)
            self.beats[deck] = FileBeat(transport)
            # All are read first, since setting one can change another.
            for control, value in [(id, self.get(deck, id)) for id in ("key_lock", "transpose", "repeat")]:
                transport.set_control(control, value)
            if deck in places and loaded.path:
                take_up(transport, places[deck])
            if loops and not transport.file.loop:
                transport.set_control("loop", 1)
            self._follow_auto_gain(deck)
        steer_stems(self, self.separates_ahead)
        self._sync.begin(deck for deck, place in places.items() if place.speed)
        for transport in self.transports.values():
            while transport.file.top_up():
                pass
        self._feeder.start()

    def play(self) -> None:
        """Starts the decks that the set begins with, together."""
        starting = [self.transports[deck] for deck in self._starting]
        for transport in starting:
            transport.loaded.track.wait(transport.file.position + LEAD_SECONDS, TOGETHER_SECONDS)
        with self.held():
            for transport in starting:
                transport.file.top_up()
            for transport in starting:
                transport.play(transport.file.play, counts_in=True)

    def close(self) -> None:
        self._closing.set()
        if self._feeder.is_alive():
            self._feeder.join(1)
        self.loads.close()
        for transport in self.transports.values():
            transport.loaded.close()

    def set_control(self, deck: str, control: str, number: float) -> None:
        with self.held():
            if control in MIXES:
                if number:
                    press_mix(self.store, deck, control)
                return
            if self.loads.defers(deck, control, number):
                return
            self._sync.set_control(deck, control, number)
            try:
                self.transports[deck].set_control(control, number)
            except UserError as error:
                self.notify(str(error))
            self._sync.tick(0)

    def _new_transport(self, deck: str, number: int, loaded: LoadedTrack) -> Transport:
        audio = self._audio
        panel = Panel(
            partial(self.get, deck),
            partial(self.show, deck),
            partial(self.store.get, "tempo"),
            lambda text: self.notify(f"deck {deck.upper()} {text}"),
        )
        file = FileDeck(loaded.track, audio.shared, number, audio.rate, audio.delays)
        transport = Transport(file, loaded, panel)
        transport.start = partial(self._sync.start, deck)
        return transport

    def _swap(self, deck: str, loaded: LoadedTrack) -> LoadedTrack:
        """Puts a track on a deck, with nothing of it silenced, and returns the track that the deck had."""
        old = self.transports[deck].loaded
        if self.get(deck, "transpose"):  # It was chosen for the old track's key.
            self.transports[deck].set_control("transpose", 0)
        self.transports[deck].load(loaded)
        self._follow_auto_gain(deck)
        for id in SILENCERS:
            self.store.set(f"{deck}.{id}", 0, self)
        reset_parts(self, deck)
        steer_stems(self, self.separates_ahead)
        self._sync.on_load(deck)
        self.notify(f"deck {deck.upper()} has {loaded.name}")
        return old

    def _follow_auto_gain(self, deck: str) -> None:
        """Moves a deck's gain towards its track's. On air, it moves too slowly to be a surprise."""
        found, file = self.transports[deck].loaded.analysis, self.transports[deck].file
        if (wanted := found.auto_gain if found and self.store.get("auto_gain") else 0) != file.gain:
            slowly = abs(wanted - file.gain) / ON_AIR_DB_A_SECOND
            file.set_gain(wanted, slowly if self.is_on_air(deck) else OFF_AIR_SECONDS)

    def _feed(self) -> None:
        hurry_thread()  # It gives up its core hundreds of times a second, and must not queue to get it back.
        ticked = time.monotonic()
        while not self._closing.is_set():
            self._wake.clear()
            if (now := time.monotonic()) - ticked >= TICK_SECONDS / 2:
                with self.store.lock, self._lock:
                    self._tick(now - ticked)
                ticked = now
            busy = False
            for transport in self.transports.values():
                with self._lock:
                    has_written = transport.file.top_up()
                if has_written:
                    busy = True
                    time.sleep(1e-4)  # This lets a control have the lock.
            if not busy:
                self._wake.wait(TICK_SECONDS)

    def _tick(self, seconds: float) -> None:
        for deck, transport in self.transports.items():
            transport.tick(seconds)
            self._follow_auto_gain(deck)
            if self.is_on_air(deck):
                self.on_aired(transport.loaded)
        self.loads.tick()
        steer_stems(self, self.separates_ahead)
        self._sync.tick(seconds)
        self._tempo.tick()
