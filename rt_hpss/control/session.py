"""A running set: joins the store to the audio process, the file decks and the recorder."""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Self

from ..engine.deck import Method
from ..engine.mixer import DECKS, Setup, mixer_table
from ..errors import UserError
from ..hosting.lookup import find_live_separator, live_separators
from ..live.audio_process import AudioProcess
from ..live.file_deck import FileDeck
from ..live.recorder import Recorder
from ..live.rig import Rig
from ..live.track import Track
from ..methods.dictionary import AUTO, Dictionary
from .deck_dictionary import DeckDictionary
from .parameters import OWN_DICTIONARY, session_parameters
from .store import ParameterStore
from .tempo import Pulse

Source = Path | tuple[int, ...]
"""What a deck plays: a file, or input channels counted from 1 (none for the first two)."""


@dataclass(frozen=True)
class Plan:
    sources: Sequence[Source] = ((),)
    rig: Rig = field(default_factory=Rig)
    latency: str | None = None
    """None gives live inputs `normal`, and files `quality`, since they can be read ahead."""
    values: dict[str, float] = field(default_factory=dict)
    """By id among `session_parameters`."""
    dictionary: Dictionary | None = None
    """The one called `own`."""
    record: Path | None = None
    taps: Sequence[str] = ("master",)
    """What to record."""


class Session:
    """Sound runs inside a `with` block. `notify` is told what a performer should know, on any thread."""

    def __init__(self, plan: Plan, notify: Callable[[str], None]) -> None:
        self.plan, self.decks = plan, DECKS[: len(plan.sources)]
        is_file = [isinstance(source, Path) for source in plan.sources]
        self.store = ParameterStore(session_parameters(is_file))
        self.store.start_at(plan.values)
        self.latencies = tuple(plan.latency or ("quality" if file else "normal") for file in is_file)
        self.notify = notify
        self.on_server_return: list[Callable[[], None]] = []
        self.files: dict[str, FileDeck] = {}
        self.recorder: Recorder | None = None
        self._dictionaries = {deck: DeckDictionary(deck, plan.dictionary, notify) for deck in self.decks}
        self._taps = Pulse(per_beat=1, beats=8)
        self._jobs: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._cleanup = ExitStack()

        values = {id: number for id, number in plan.values.items() if id in mixer_table(len(self.decks))}
        rig = replace(plan.rig, channels=tuple(None if isinstance(s, Path) else s for s in plan.sources))
        setup = Setup(tuple(map(self._method, self.decks)), self.latencies, values)
        self.audio_process = AudioProcess(rig, setup, notify, self._server_returned)
        self.audio_process.on_method_left_out = self._show_method

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            tracks = {}
            for deck, source in zip(self.decks, self.plan.sources, strict=True):
                if isinstance(source, Path):
                    tracks[deck] = Track(source, self.notify)
                    stack.callback(tracks[deck].close)
            stack.callback(lambda: self.recorder.close() if self.recorder else None)  # after the last sound
            stack.callback(self.audio_process.close)
            self.audio_process.start()
            if self.plan.record:
                self.recorder = Recorder(self.audio_process, self.plan.record, self.plan.taps, self.notify)
            for deck, track in tracks.items():
                self._load(deck, track)
            for deck, dictionary in self._dictionaries.items():
                self._follow_dictionary(deck)
                stack.callback(dictionary.call_off)
            stack.callback(self.store.subscribe(self._moved))
            feeder = threading.Thread(target=self._work, name="decks", daemon=True)
            feeder.start()
            stack.callback(feeder.join, 1)
            stack.callback(self._jobs.put, None)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def latency_of(self, deck: str) -> int:
        """In samples, with what added effects take."""
        delays = self.audio_process.delays
        return delays.splits[DECKS.index(deck)] + delays.stems + delays.master

    def _server_returned(self) -> None:
        for call in self.on_server_return:
            call()

    def _load(self, deck: str, track: Track) -> None:
        feed = self.audio_process.shared.struct.feeds[DECKS.index(deck)]
        read_ahead = self.audio_process.delays.splits[DECKS.index(deck)]
        self.files[deck] = FileDeck(track, feed, self.audio_process.rate, read_ahead)
        for control in ("pitch", "repeat", "loop"):
            self._transport(deck, control, self.store.get(f"{deck}.{control}"))
        self.files[deck].begin(playing=bool(self.store.get(f"{deck}.play")))

    def _chosen(self, id: str) -> str:
        return str(self.store.table.find(id).value(self.store.get(id)))

    def _uses_dictionary(self, deck: str) -> bool:
        return find_live_separator(self._chosen(f"{deck}.method")).uses_dictionary

    def _method(self, deck: str) -> Method:
        separator = find_live_separator(self._chosen(f"{deck}.method"))
        if not separator.uses_dictionary:
            return Method(separator)
        return Method(separator, self._dictionaries[deck].named(self._chosen(f"{deck}.dictionary")))

    def _change_method(self, deck: str) -> None:
        def change() -> None:
            try:
                self.audio_process.change_method(DECKS.index(deck), self._method(deck))
            except UserError as error:
                self.notify(str(error))
                self._show_method(DECKS.index(deck))

        self._jobs.put(change)

    def _show_method(self, deck: int) -> None:
        """Puts the store back to the method that really runs."""
        self.store.set(
            f"{DECKS[deck]}.method", self.audio_process.method(deck).separator.name, self.audio_process
        )

    def _follow_dictionary(self, deck: str) -> None:
        if self._chosen(f"{deck}.dictionary") == AUTO:
            self._dictionaries[deck].pick(self.audio_process, then=lambda: self._change_method(deck))

    def _use_learned(self, deck: str) -> None:
        self.store.set(f"{deck}.dictionary", OWN_DICTIONARY, self)
        if not self._uses_dictionary(deck):
            user = next(name for name, separator in live_separators().items() if separator.uses_dictionary)
            self.store.set(f"{deck}.method", user, self)
        self._change_method(deck)

    def _moved(self, id: str, number: float, source: object) -> None:
        if source is self.audio_process:
            return
        deck, _, control = id.partition(".")
        if id in self.audio_process.table:
            self.audio_process.set(id, number)
        elif id == "tap":
            if number and (tempo := self._taps.hear(time.monotonic())):
                self.store.set("tempo", tempo, self)
        elif control == "method":
            self._change_method(deck)
        elif control == "dictionary":
            self._follow_dictionary(deck)
            if self._uses_dictionary(deck):
                self._change_method(deck)
        elif control == "learn_drums":
            if number:
                self._dictionaries[deck].learn(self.audio_process, then=lambda: self._use_learned(deck))
        elif deck in self.files:
            self._transport(deck, control, number)
            self._jobs.put(lambda: None)  # wakes the feeder

    def _transport(self, deck: str, control: str, number: float) -> None:
        file = self.files[deck]
        if control == "play":
            file.play(bool(number))
        elif control == "pitch":
            file.set_pitch(number)
        elif control == "repeat":
            file.set_repeat(bool(number))
        elif control == "loop":
            file.set_loop(number * self.store.get(f"{deck}.loop_beats") * 60 / self.store.get("tempo"))
        elif control == "seek":
            self.store.set(f"{deck}.loop", "off", self)
            file.seek(number)
        elif control == "cue" and number:
            self.store.set(f"{deck}.loop", "off", self)
            file.cue()
            self.store.set(f"{deck}.play", "off", self)

    def _work(self) -> None:
        """Feeds the file decks, and does what is too slow for a listener."""
        while True:
            while sum(file.top_up() for file in self.files.values()):
                pass
            for deck, file in self.files.items():
                if file.ended:
                    self.store.set(f"{deck}.play", "off", self)
            try:
                job = self._jobs.get(timeout=0.04)
            except Empty:
                continue
            if job is None:
                return
            job()
