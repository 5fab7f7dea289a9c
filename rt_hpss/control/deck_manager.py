"""Joins the decks to the store, and to each other. One thread feeds them all."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from ..decks.beat import Beat, FileBeat, LiveBeat
from ..decks.file_deck import LEAD_SECONDS, FileDeck
from ..decks.loaded_track import LoadedTrack
from ..decks.on_air import AUDIBLE, gain_in_master
from ..decks.sync import Sync
from ..decks.transport import Transport
from ..engine.deck import TEMPO
from ..engine.mixer import DECKS
from ..errors import UserError
from ..live.audio_process import AudioProcess
from .store import ParameterStore

TICK_SECONDS = 0.025
LEAP = 0.05  # a live deck's tempo that changes by more is another record


class DeckManager:
    def __init__(self, store: ParameterStore, audio: AudioProcess, notify: Callable[[str], None]) -> None:
        self.transports: dict[str, Transport] = {}
        self.beats: dict[str, Beat] = {}
        self.on_aired: Callable[[Path], None] = lambda path: None
        self._store, self._audio, self._notify = store, audio, notify
        self._lock, self._wake, self._closing = threading.RLock(), threading.Event(), threading.Event()
        self._sync: Sync | None = None
        self._follower = self._sets_tempo = ""
        self._followed_bpm: float | None = None
        self._untouched: set[str] = set()
        self._feeder = threading.Thread(target=self._feed, name="decks", daemon=True)

    def start(self, decks: Mapping[str, LoadedTrack | None]) -> None:
        """Once audio runs. None is a live deck."""
        for number, (deck, loaded) in enumerate(decks.items()):
            if not loaded:
                self.beats[deck] = LiveBeat(deck, self._audio, self._closing)
                continue
            file = FileDeck(
                loaded.track, self._audio.shared, number, self._audio.rate, self._audio.delays.splits[number]
            )
            show, tempo = partial(self._show, deck), partial(self._store.get, "tempo")
            transport = Transport(file, loaded, partial(self._get, deck), show, tempo)
            self.transports[deck], self.beats[deck] = transport, FileBeat(transport)
            for control in ("pitch", "key_lock", "repeat", "loop"):
                transport.obey(control, self._get(deck, control))
            transport.start = partial(self._start, deck)
            loaded.track.wait(LEAD_SECONDS)
            while file.top_up():
                pass
        for deck, transport in self.transports.items():
            if self._get(deck, "play"):
                transport.file.play()
            else:
                self._untouched.add(deck)
            if self._get(deck, "sync"):
                self._follow(deck)
        self._feeder.start()

    def close(self) -> None:
        self._closing.set()
        if self._feeder.is_alive():
            self._feeder.join(1)
        for transport in self.transports.values():
            transport.loaded.close()

    def is_on_air(self, deck: str) -> bool:
        return self.beats[deck].playing and gain_in_master(self._store.values(), deck) > AUDIBLE

    def load(self, deck: str, loaded: LoadedTrack) -> None:
        with self._held():
            old = self.transports[deck].loaded
            self.transports[deck].load(loaded)
            self._untouched.add(deck)
            if self._get(deck, "sync"):
                self._follow(deck)
        old.close()

    def obey(self, deck: str, control: str, number: float) -> None:
        with self._held():
            if control.startswith(("play", "cue", "seek", "jog", "hot_cue", "loop")):
                self._untouched.discard(deck)
            if control == "sync" and (number or deck == self._follower):
                self._follow(deck if number else "")
            elif control == "pitch" and deck == self._follower and self._get(self._other(deck), "sync"):
                self._follow(self._other(deck))  # with both in sync, either pitch moves both
                self._show(deck, control, number)
            try:
                self.transports[deck].obey(control, number)
            except UserError as error:
                self._notify(str(error))
            if self._sync:
                self._sync.tick(0)

    @contextmanager
    def _held(self) -> Iterator[None]:
        """The store's lock always comes first, since its listeners come here holding it."""
        with self._store.lock, self._lock:
            yield
        self._wake.set()

    def _get(self, deck: str, control: str) -> float:
        id = f"{deck}.{control}"
        return self._store.get(id) if id in self._store.table else 0

    def _show(self, deck: str, control: str, number: float) -> None:
        self._store.show(f"{deck}.{control}", float(number))

    def _other(self, deck: str) -> str:
        return DECKS[deck == DECKS[0]]

    def _follow(self, deck: str) -> None:
        """No deck ends the sync."""
        if self._sync:
            self._sync.release()
        self._sync, self._follower, self._followed_bpm = None, "", None
        for transport in self.transports.values():
            transport.align = None
        if deck and (other := self._other(deck)) in self.beats:
            self._sync, self._follower = Sync(self.transports[deck], self.beats[other]), deck
            self.transports[deck].align = self._sync.align_follower
            if leader := self.transports.get(other):
                leader.align = partial(self._sync.align_leader, leader)

    def _start(self, deck: str) -> None:
        """The deck that comes in is the one that gives way, so the one on air never lurches."""
        file, other = self.transports[deck].file, self._other(deck)
        if self._get(other, "sync") and self.is_on_air(other):
            self._show(deck, "sync", 1)
        if (
            self._get(deck, "sync")
            and self._follower != deck
            and other in self.beats
            and self.beats[other].playing
        ):
            self._follow(deck)
        if (
            self._follower == deck
            and self.beats[other].playing
            and self.beats[other].bpm
            and self.beats[deck].bpm
        ):
            file.play_in_time()
        else:
            file.play()

    def _feed(self) -> None:
        ticked = time.monotonic()
        while not self._closing.is_set():
            self._wake.clear()
            if (now := time.monotonic()) - ticked >= TICK_SECONDS / 2:
                with self._store.lock, self._lock:
                    self._tick(now - ticked)
                ticked = now
            busy = False
            for transport in self.transports.values():
                with self._lock:
                    busy |= transport.file.top_up()
                time.sleep(0)  # lets a control have the lock
            if not busy:
                self._wake.wait(TICK_SECONDS)

    def _tick(self, seconds: float) -> None:
        for deck, transport in self.transports.items():
            transport.tick(seconds)
            if deck in self._untouched and transport.loaded.recalled:  # it waits at the cue that was kept
                self._untouched.discard(deck)
                if cue := transport.loaded.cues.cue:
                    transport.file.jump(cue)
            if transport.loaded.path and self.is_on_air(deck):
                self.on_aired(transport.loaded.path)
        self._refuse_a_leap()
        if self._sync:
            self._sync.tick(seconds)
        if self._store.get("auto_tempo"):
            self._take_tempo()

    def _refuse_a_leap(self) -> None:
        if not self._sync or (leader := self.beats[self._other(deck := self._follower)]).is_exact:
            return
        before, self._followed_bpm = self._followed_bpm, leader.bpm or self._followed_bpm
        if before and leader.bpm and abs(leader.bpm / before - 1) > LEAP and self.is_on_air(deck):
            self._follow("")
            self._show(deck, "sync", 0)
            self._notify(f"deck {deck.upper()} is out of sync, since the live deck has a new tempo")

    def _take_tempo(self) -> None:
        values = self._store.values()
        gains = {
            deck: gain_in_master(values, deck)
            for deck, beat in self.beats.items()
            if beat.playing and beat.bpm
        }
        if gains:
            self._sets_tempo = max(
                gains, key=lambda deck: gains[deck] * (1.2 if deck == self._sets_tempo else 1)
            )
            beat, transport = self.beats[self._sets_tempo], self.transports.get(self._sets_tempo)
            bpm, is_steady = beat.bpm or 0, transport and transport.grid and transport.grid.steady
            # Each change moves the echo, so an estimate's jitter must not get through.
            if abs(bpm - values["tempo"]) > (0.006 if is_steady else 0.2) and TEMPO.low <= bpm <= TEMPO.high:
                self._store.set("tempo", round(bpm, 2), self)
