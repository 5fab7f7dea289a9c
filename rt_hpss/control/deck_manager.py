"""Joins the decks to the store, and to each other. One thread feeds them all."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

from ..core.system import hurry_thread
from ..decks.auto_gain import follow_auto_gain
from ..decks.beat import Beat, FileBeat, LiveBeat
from ..decks.controls import ON_THE_TRACK, Panel
from ..decks.file_deck import FileDeck
from ..decks.loaded_track import LoadedTrack
from ..decks.loader import Load
from ..decks.on_air import AUDIBLE, gain_in_master
from ..decks.place import Place, take_up
from ..decks.stem_cache import Recipe
from ..decks.stem_steering import recipe_for, steer_stems
from ..decks.sync import Sync
from ..decks.track import LEAD_SECONDS
from ..decks.transport import Transport
from ..engine.deck import STEMS, TEMPO
from ..engine.mixer import DECKS, PART_IDS
from ..errors import UserError
from ..hosting.lookup import find_live_separator
from ..live.audio_process import AudioProcess
from .store import ParameterStore

TICK_SECONDS, FADE_OUT_SECONDS, LOAD_SECONDS, TOGETHER_SECONDS = 0.025, 0.05, 20, 3
LEAP = 0.05  # a live deck's tempo that changes by more is another record
SILENCERS = [f"{stem}.{switch}" for stem in STEMS for switch in ("mute", "solo", "echo.out")]
OF_PARTS = [id for ids in PART_IDS.values() for id in ids]


def _releases(load: Load) -> list[tuple[str, float]]:
    """Of buttons that were held for the track that the deck keeps."""
    return [(name, 0) for name, number in load.presses if not number and name.startswith(("cue", "hot_cue"))]


class DeckManager:
    def __init__(self, store: ParameterStore, audio: AudioProcess, notify: Callable[[str], None]) -> None:
        self.transports: dict[str, Transport] = {}
        self.beats: dict[str, Beat] = {}
        self.on_aired: Callable[[LoadedTrack], None] = lambda loaded: None
        """Told of each track on air, again and again."""
        self._store, self._audio, self._notify = store, audio, notify
        self._lock, self._wake, self._closing = threading.RLock(), threading.Event(), threading.Event()
        self._sync: Sync | None = None
        self._follower = self._sets_tempo = ""
        self._followed_bpm: float | None = None
        self._loads: dict[str, Load] = {}
        self._starting: list[str] = []
        self._closer = ThreadPoolExecutor(thread_name_prefix="unloading")  # new cues may take a while to keep
        self._feeder = threading.Thread(target=self._feed, name="decks", daemon=True)

    def start(self, decks: Mapping[str, LoadedTrack | None], places: Mapping[str, Place]) -> None:
        """Once audio runs. None is a live deck. A file waits at its place, or else its cue, for `play`."""
        for number, (deck, loaded) in enumerate(decks.items()):
            if not loaded:
                self.beats[deck] = LiveBeat(deck, self._audio, self._closing)
                continue
            self._starting += [deck] * bool(self._get(deck, "play") and loaded.path)
            loops = self._get(deck, "loop") and loaded.path
            self.transports[deck] = transport = self._new_transport(deck, number, loaded)
            self.beats[deck] = FileBeat(transport)
            for control in ("key_lock", "repeat"):
                transport.obey(control, self._get(deck, control))
            if deck in places and loaded.path:
                take_up(transport, places[deck])
            if loops and not transport.file.loop:
                transport.obey("loop", 1)
            self._follow_auto_gain(deck)
            self._offer_parts(deck)
        self._steer_stems()
        for deck, transport in self.transports.items():
            while transport.file.top_up():
                pass
            if self._get(deck, "sync"):
                self._follow(deck)
        self._feeder.start()

    def play(self) -> None:
        """Starts the decks that the set begins with, together."""
        starting = [self.transports[deck] for deck in self._starting]
        for transport in starting:
            transport.loaded.track.wait(transport.file.position + LEAD_SECONDS, TOGETHER_SECONDS)
        with self._held():
            for transport in starting:
                transport.file.top_up()
            for transport in starting:
                transport.play(transport.file.play)

    def close(self) -> None:
        with self._lock:
            self._closing.set()
            self._loads.clear()
        if self._feeder.is_alive():
            self._feeder.join(1)
        for transport in self.transports.values():
            transport.loaded.close()
        self._closer.shutdown()

    def is_on_air(self, deck: str) -> bool:
        return self.beats[deck].sounding and gain_in_master(self._store.values(), deck) > AUDIBLE

    def on_air(self) -> list[str]:
        return [deck for deck in self.beats if self.is_on_air(deck)]

    def begin_load(self, load: Load) -> None:
        with self._held():
            if earlier := self._loads.get(load.deck):  # a double press keeps what was pressed between
                load.presses = earlier.presses if earlier.path == load.path else _releases(earlier)
            self._loads[load.deck] = load

    def end_load(self, load: Load, loaded: LoadedTrack | None) -> None:
        """With no track it has failed, and the deck keeps its own."""
        transport = self.transports[deck := load.deck]
        if loaded and self._loads.get(deck) is load and transport.file.playing:
            with self._held():
                transport.pause()
            time.sleep(FADE_OUT_SECONDS)  # or a muted stem would come back for a moment
        with self._held():
            if self._loads.get(deck) is load:
                del self._loads[deck]
                presses = load.presses if loaded else _releases(load)
                loaded = loaded and self._swap(deck, loaded)
                for control, number in presses:
                    self._store.set(f"{deck}.{control}", number, self)
            if loaded and not self._closing.is_set():
                self._closer.submit(loaded.close)

    def obey(self, deck: str, control: str, number: float) -> None:
        with self._held():
            if (load := self._loads.get(deck)) and control in ON_THE_TRACK:
                load.presses.append((control, number))
                if number and control in ("play", "loop"):
                    self._show(deck, control, 0)
                if number or control != "play":  # a pause never waits
                    return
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

    def _new_transport(self, deck: str, number: int, loaded: LoadedTrack) -> Transport:
        audio = self._audio
        panel = Panel(
            partial(self._get, deck),
            partial(self._show, deck),
            partial(self._store.get, "tempo"),
            lambda text: self._notify(f"deck {deck.upper()} {text}"),
        )
        file = FileDeck(loaded.track, audio.shared, number, audio.rate, audio.delays.splits[number])
        transport = Transport(file, loaded, panel)
        transport.start = partial(self._start, deck)
        return transport

    def _swap(self, deck: str, loaded: LoadedTrack) -> LoadedTrack:
        """Returns the track that the deck had."""
        old = self.transports[deck].loaded
        self.transports[deck].load(loaded)
        self._follow_auto_gain(deck)
        self._store.absent -= {f"{deck}.{id}" for id in OF_PARTS}
        for id in (*SILENCERS, *OF_PARTS):
            self._store.set(f"{deck}.{id}", 0, self)
        self._offer_parts(deck)
        self._steer_stems()
        if self._get(deck, "sync"):
            self._follow(deck)
        self._notify(f"deck {deck.upper()} has {loaded.name}")
        return old

    def _offer_parts(self, deck: str) -> None:
        loaded = self.transports[deck].loaded
        for part in (part for part in PART_IDS if part not in loaded.track.brings):
            self._store.absent |= {f"{deck}.{id}" for id in PART_IDS[part]}
            if loaded.path and any(self._get(deck, id) for id in PART_IDS[part]):  # by a flag
                self._notify(f"{loaded.name} has no {part} stem here, so that level does nothing")

    def _steer_stems(self) -> None:
        steer_stems({transport: self._recipe(deck) for deck, transport in self.transports.items()})

    def _recipe(self, deck: str) -> Recipe | None:
        method = self._store.table.find(f"{deck}.method").value(self._get(deck, "method"))
        return recipe_for(find_live_separator(str(method)), partial(self._get, deck))

    def _follow_auto_gain(self, deck: str) -> None:
        follow_auto_gain(self.transports[deck], bool(self._store.get("auto_gain")), self.is_on_air(deck))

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
        hurry_thread()  # it gives up its core hundreds of times a second, and must not queue to get it back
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
                    has_written = transport.file.top_up()
                if has_written:
                    busy = True
                    time.sleep(1e-4)  # lets a control have the lock
            if not busy:
                self._wake.wait(TICK_SECONDS)

    def _tick(self, seconds: float) -> None:
        for deck, transport in self.transports.items():
            transport.tick(seconds)
            self._follow_auto_gain(deck)
            if self.is_on_air(deck):
                self.on_aired(transport.loaded)
            if (load := self._loads.get(deck)) and time.monotonic() - load.began > LOAD_SECONDS:
                self._notify(f"{load.path.name} takes too long to open; check its disk, and load it again")
                self.end_load(load, None)
        self._steer_stems()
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
