"""Two file decks under the real callback, which is called here in place of a sound card."""

import math
import operator
import threading
from contextlib import contextmanager
from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
from harness import RATE, wait_for

from rt_hpss.core.children import Supervisor
from rt_hpss.core.samples import as_stereo
from rt_hpss.decks.analysis.cache import Analysis
from rt_hpss.decks.cues.fingerprint import Fingerprinter
from rt_hpss.decks.cues.points import CueFile, CuePoints
from rt_hpss.decks.library.track_library import TrackLibrary
from rt_hpss.decks.loaded_track import LoadedTrack
from rt_hpss.engine.deck import choose_method
from rt_hpss.engine.mixer import Mixer, Setup
from rt_hpss.files.reader import read_audio
from rt_hpss.live.shared_memory import Shared
from rt_hpss.native import ffi, floats, lib
from rt_hpss.session.deck_manager import DeckManager
from rt_hpss.session.loader import Loader
from rt_hpss.session.parameters import session_parameters
from rt_hpss.session.store import ParameterStore

BLOCK = 480


def beat(bpm, seconds, side=None, first=0.1, rate=RATE, drift=0.0):
    """Kicks and hi-hats over a quiet chord, and the times of the kicks. `drift` speeds it up by so much."""
    rng, time = np.random.default_rng(0), np.arange(int(seconds * rate)) / rate
    beats = bpm / 60 * (time - first) * (1 + drift * time / seconds / 2)
    since, since_half = beats % 1 * 60 / bpm, (beats + 0.5) % 1 * 60 / bpm
    kick = np.sin(2 * np.pi * (55 * since + 4 * (1 - np.exp(-40 * since)))) * np.exp(-25 * since)
    hat = np.diff(rng.standard_normal(len(time) + 1)) * np.exp(-90 * since_half)
    sound = (0.5 * kick + 0.02 * hat) * (beats >= 0) + 0.01 * np.sin(2 * np.pi * 440 * time)
    sides = np.float32([side != "right", side != "left"])
    return np.float32(sound)[:, None] * sides, np.interp(np.arange(beats[-1]), beats, time)


def kicks_in(channel, rate=RATE):
    """In seconds."""
    loud = np.flatnonzero(abs(channel) > 0.25)
    return loud[np.diff(loud, prepend=-rate) > 0.03 * rate] / rate


class SlowDisk:
    """Stands between the real decoder and a deck, and lets through only as much as it is told to."""

    def __init__(self, monkeypatch):
        self._allowed, self._given, self._first = [], [], math.inf
        self._changed = threading.Condition()
        monkeypatch.setattr("rt_hpss.files.tracks.read_audio", self._read)

    @property
    def opened(self):
        return len(self._given)

    def hold_back(self, seconds):
        """The files that are opened from now on stop after so much."""
        self._first = seconds

    def let_through(self, seconds=math.inf):
        """So much more of each open file. Returns once the decks have it."""
        with self._changed:
            self._allowed = [each + seconds for each in self._allowed]
            self._changed.notify_all()
            assert self._changed.wait_for(lambda: all(map(operator.ge, self._given, self._allowed)), 60)

    @contextmanager
    def _read(self, path, **options):
        def blocks(reader):
            for whole in reader.blocks:
                for block in np.array_split(whole, math.ceil(4 * len(whole) / reader.sample_rate)):
                    with self._changed:
                        self._changed.wait_for(lambda: self._given[number] < self._allowed[number], 60)
                    yield block
                    note(self._given[number] + len(block) / reader.sample_rate)

        def note(seconds):
            with self._changed:
                self._given[number] = seconds
                self._changed.notify_all()

        with self._changed:
            number = len(self._given)
            self._given.append(0)
            self._allowed.append(self._first)
        try:
            with read_audio(path, **options) as reader:
                yield replace(reader, blocks=blocks(reader))
        finally:
            note(math.inf)


def after_each_start(monkeypatch, module, then):
    """Calls `then` with the process of each child that runs a module of that name."""

    def start(self, start=Supervisor.start, **request):
        start(self, **request)
        if self._module.endswith(module):
            then(self.process)

    monkeypatch.setattr(Supervisor, "start", start)


def cue_file(path):
    with read_audio(path) as reader:
        printer = Fingerprinter(reader.sample_rate)
        for block in reader.blocks:
            printer.process(as_stereo(block))
    return CueFile(printer.result(), path.name)


def keep_cues(path, *hot_cues, cue=None, grid=None):
    cue_file(path).update([lambda _: CuePoints(cue, (*hot_cues, *[None] * 4)[:4], grid)])


class Set:
    def __init__(self, stack, paths, analysed=True, method="median", **values):
        decks, self.notices = "ab"[: len(paths)], []
        if not analysed:
            stack.enter_context(patch.object(LoadedTrack, "_ask", lambda *_: Analysis()))
        still = {f"{deck}.{id}": 0 for deck in decks for id in ("fed", "audible")} | {"master.limiter": 0}
        setup = Setup(
            (choose_method(method),) * len(paths), ("normal",) * len(paths), still, with_parts=tuple(decks)
        )
        self.shared, self.mixer = Shared(), Mixer(RATE, 2, setup)
        slots = self.shared.struct.slots[0 : len(self.mixer.slots)] = self.mixer.slots
        wiring = ffi.new("hpss_wiring *", {"output_channels": 2, "inputs": [[-1, -1]] * 2, "headphones": -1})
        self._stream = lib.hpss_stream_create(
            self.mixer.pointer, slots, len(slots), self.shared.pointer, wiring, 0
        )
        self.store = ParameterStore(session_parameters([True] * len(paths)))
        methods = {f"{deck}.method": self.store.table.find("a.method").parse(method) for deck in decks}
        self.store.start_at({"auto_gain": 0} | methods | values)
        audio = SimpleNamespace(shared=self.shared, rate=RATE, delays=setup.delays(RATE))
        self.deck_manager = DeckManager(self.store, audio, self.notices.append)
        self.deck_manager._feeder = threading.Thread()  # `run` feeds them instead
        stack.callback(lib.hpss_stream_destroy, self._stream)
        stack.callback(self.deck_manager.close)
        loaded = [LoadedTrack(path, self.notices.append) for path in paths]
        wait_for(lambda: all(each.keeper.recalled and each.analysis for each in loaded), 60)
        self.deck_manager.start(dict(zip(decks, loaded, strict=True)), {})
        self.store.subscribe(self._moved)
        self.deck_manager.play()
        self.loader = Loader(self.deck_manager, TrackLibrary([], [], self.notices.append))
        self.a, self.b = (self.deck_manager.transports.get(deck) for deck in "ab")
        self.run(0.2)

    def _moved(self, id, number, source):
        if id in self.mixer.table:
            self.shared.struct.slots[self.mixer.table.slots[id]] = number
        elif id[1] == "." and id[2:] != "method":
            self.deck_manager.set_control(id[0], id[2:], number)

    def load(self, deck, path):
        """Returns once the deck has it, or has refused it."""
        self.loader.load(deck, path)
        self.wait_for_loads()

    def wait_for_loads(self):
        wait_for(lambda: not self.deck_manager.loads.under_way)
        with self.store.lock:
            pass

    def said(self, words):
        return [notice for notice in self.notices if words in notice]

    def press(self, id):
        self.store.set(id, "on")
        self.store.set(id, "off")

    def run(self, seconds, feeding=True):
        output = np.empty((round(seconds * RATE), 2), np.float32)
        for start in range(0, len(output), BLOCK):
            if feeding:
                self.deck_manager._tick(BLOCK / RATE)
            while feeding and sum(each.file.top_up() for each in self.deck_manager.transports.values()):
                pass
            block = output[start : start + BLOCK]
            lib.hpss_stream_callback(ffi.NULL, floats(block), len(block), ffi.NULL, 0, self._stream)
        return output
