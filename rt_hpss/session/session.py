"""A running set: joins the store to the audio process, the decks and the recorder."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from ..beats.pulse import Pulse
from ..core.layout import DEFAULT_LATENCY
from ..decks.library.scanner import label_of
from ..decks.library.track_library import TrackLibrary
from ..decks.loaded_track import LoadedTrack
from ..decks.playback.playhead import Place
from ..engine.mixer import DECKS, Setup, mixer_table
from ..errors import UserError
from ..files.own_stems import title_of
from ..live.audio_process import AudioProcess
from ..live.device_settings import DeviceSettings
from ..live.recorder import Recorder
from ..methods.dictionary import Dictionary
from .deck_manager import DeckManager
from .loader import Loader, first_readable
from .methods import Methods
from .parameters import session_parameters
from .part_controls import MIXES
from .recording import Recording
from .store import ParameterStore

Source = Path | Iterator[Path] | tuple[int, ...]
"""What a deck starts with: a file, the first of many that can be read, or input channels counted from 1
(none for the first two)."""


@dataclass(frozen=True)
class Plan:
    sources: Sequence[Source] = ((),)
    device_settings: DeviceSettings = field(default_factory=DeviceSettings)
    latency: str = DEFAULT_LATENCY
    values: dict[str, float] = field(default_factory=dict)
    """The first values, by their ids in `session_parameters`."""
    dictionary: Dictionary | None = None
    """The user's own dictionary, which the decks call `own`."""
    learned: Mapping[str, Dictionary] = field(default_factory=dict)
    """The drums that a deck has learned, which take that one's place."""
    record: Path | None = None
    taps: Sequence[str] = ("master",)
    """What to record."""
    tracks: Sequence[Path] = ()
    """The files, folders and playlists that can be loaded."""
    places: Mapping[str, Place] = field(default_factory=dict)
    """Where a file deck starts, if not at its cue."""
    played: Sequence[str] = ()
    """The absolute paths of the tracks that are marked as played."""
    as_mix: bool = False
    """True to ignore the stems that tracks bring, and separate their mixes."""

    @property
    def plays_file(self) -> list[bool]:
        return [not isinstance(source, tuple) for source in self.sources]

    @property
    def file_decks(self) -> list[str]:
        return [deck for deck, is_file in zip(DECKS, self.plays_file, strict=False) if is_file]

    @property
    def recorded(self) -> list[str]:
        """The taps to record. A file deck's input needs its stored stems too, to be rendered again."""
        return [*self.taps, *(f"{deck}.stored" for deck in self.file_decks if f"{deck}.input" in self.taps)]


class Session:
    """A set, whose sound runs inside a `with` block. Its files start with `deck_manager.play`.

    `notify` is told what a performer should know, on any thread.
    """

    def __init__(self, plan: Plan, notify: Callable[[str], None]) -> None:
        self.plan, self.decks = plan, DECKS[: len(plan.sources)]
        self.store = ParameterStore(session_parameters(plan.plays_file))
        self.store.start_at(plan.values)
        self.notify = notify
        self.methods = Methods(self.store, plan.dictionary, plan.learned, notify)
        self._taps, self._cleanup = Pulse(per_beat=1, beats=8), ExitStack()

        values = {id: number for id, number in plan.values.items() if id in mixer_table(len(self.decks))}
        channels = tuple(source if isinstance(source, tuple) else None for source in plan.sources)
        settings = replace(plan.device_settings, channels=channels)
        methods, latencies = tuple(map(self.methods.of, self.decks)), (plan.latency,) * len(self.decks)
        # The parts are found all the time, so that the first press of a control is as good as any.
        setup = Setup(methods, latencies, values, with_parts=self.decks)
        self.audio_process = AudioProcess(settings, setup, notify, plan.recorded)
        self.methods.start(self.audio_process)
        self.recording = Recording(self.store, self.audio_process, plan.record, plan.recorded, notify)
        self.deck_manager = DeckManager(self.store, self.audio_process, notify)
        self.loader = Loader(self.deck_manager, TrackLibrary(plan.tracks, plan.played, notify), plan.as_mix)
        self.deck_manager.on_aired = self._aired

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            loaded = {deck: self._open(self.plan.sources[i], stack) for i, deck in enumerate(self.decks)}
            stack.callback(self.recording.close)  # after the last sound
            for part in (self.audio_process, self.methods, self.deck_manager, self.loader.library):
                stack.callback(part.close)
            self.audio_process.start()
            if self.plan.values.get("record", self.plan.record):
                self.recording.start(from_the_start=True)
            self.deck_manager.start(loaded, self.plan.places)
            self.loader.library.start()
            for deck in self.decks:
                self.methods.follow_dictionary(deck)
            stack.callback(self.store.subscribe(self._moved))
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    @property
    def recorder(self) -> Recorder | None:
        return self.recording.recorder

    def latency_of(self, deck: str) -> int:
        """Returns a deck's latency in samples, including that of added effects."""
        delays = self.audio_process.delays
        return delays.splits[DECKS.index(deck)] + delays.stems + delays.master

    def _open(self, source: Source, stack: ExitStack) -> LoadedTrack | None:
        if isinstance(source, tuple):
            return None
        if isinstance(source, Path):
            return stack.enter_context(closing(LoadedTrack(source, self.notify, self.plan.as_mix)))
        return stack.enter_context(closing(first_readable(source, self.notify, self.plan.as_mix)))

    def _aired(self, loaded: LoadedTrack) -> None:
        if loaded.path:
            self.loader.library.mark_played(loaded.path)
            if self.recorder:
                label = label_of(loaded.artist, loaded.title or title_of(loaded.path))
                self.recorder.list_track(loaded, label)

    def _moved(self, id: str, number: float, source: object) -> None:
        deck, _, control = id.partition(".")
        try:
            if id in self.audio_process.table:
                self.audio_process.set(id, number)
                if id == "tempo" and source is not self.deck_manager:
                    self.store.show("auto_tempo", "off")
            elif id == "tap" and number and (tempo := self._taps.on_pulse(time.monotonic())):
                self.store.show("auto_tempo", "off")
                self.store.set("tempo", tempo, self)
            elif id == "record" and number:
                self.recording.start()
            elif id == "record":
                self.recording.stop()
            elif id.startswith("browse"):
                self.loader.library.steered.browse(int(-number if id == "browse_back" else number))
            elif control in Methods.CONTROLS:
                self.methods.set_control(deck, control, number)
            elif control == "load" and number:
                self.loader.press(deck)
            elif deck in self.deck_manager.transports or control in MIXES:
                self.deck_manager.set_control(deck, control, number)
        except UserError as error:
            self.notify(str(error))
