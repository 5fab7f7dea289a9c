"""Two file decks under the real callback, which is called here in place of a sound card."""

import threading
from types import SimpleNamespace

import numpy as np
from harness import RATE, wait_for

from rt_hpss.control.deck_manager import DeckManager
from rt_hpss.control.parameters import session_parameters
from rt_hpss.control.store import ParameterStore
from rt_hpss.decks.loaded_track import LoadedTrack
from rt_hpss.engine.deck import choose_method
from rt_hpss.engine.mixer import Mixer, Setup
from rt_hpss.live.shared_memory import Shared
from rt_hpss.native import ffi, floats, lib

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


class Set:
    def __init__(self, stack, paths, analysed=True, method="median", **values):
        decks, self.notices = "ab"[: len(paths)], []
        still = {f"{deck}.{id}": 0 for deck in decks for id in ("fed", "audible")} | {"master.limiter": 0}
        setup = Setup((choose_method(method),) * len(paths), ("quality",) * len(paths), still)
        self.shared, self.mixer = Shared(), Mixer(RATE, 2, setup)
        slots = self.shared.struct.slots[0 : len(self.mixer.slots)] = self.mixer.slots
        wiring = ffi.new("hpss_wiring *", {"output_channels": 2, "inputs": [[-1, -1]] * 2, "headphones": -1})
        self._stream = lib.hpss_stream_create(
            self.mixer.pointer, slots, len(slots), self.shared.pointer, wiring, 0
        )
        self.store = ParameterStore(session_parameters([True] * len(paths)))
        self.store.start_at(values)
        audio = SimpleNamespace(shared=self.shared, rate=RATE, delays=setup.delays(RATE))
        self.deck_manager = DeckManager(self.store, audio, self.notices.append)
        self.deck_manager._feeder = threading.Thread()  # `run` feeds them instead
        stack.callback(self.shared.close)
        stack.callback(lib.hpss_stream_destroy, self._stream)
        stack.callback(self.deck_manager.close)
        loaded = [LoadedTrack(path, self.notices.append) for path in paths]
        if not analysed:
            for each in loaded:
                each._ask = lambda path, track: None
        wait_for(
            lambda: all(each.analysis if analysed else each.recalled or self.notices for each in loaded), 60
        )
        self.deck_manager.start(dict(zip(decks, loaded, strict=True)))
        self.store.subscribe(self._moved)
        self.a, self.b = (self.deck_manager.transports.get(deck) for deck in "ab")
        self.run(0.2)

    def _moved(self, id, number, source):
        if id in self.mixer.table:
            self.shared.struct.slots[self.mixer.table.slots[id]] = number
        elif id[1] == ".":
            self.deck_manager.obey(id[0], id[2:], number)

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
