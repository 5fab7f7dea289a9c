"""Drives the whole audio thread. test_sanitizers.py runs this on a build with the sanitizers."""

import os
import sys
from pathlib import Path

import numpy as np

import rt_hpss
from rt_hpss.core.stems import STORED_FLOATS
from rt_hpss.engine.deck import choose_method
from rt_hpss.engine.mixer import Mixer, Setup, mixer_controls
from rt_hpss.hosting.lookup import live_separators
from rt_hpss.hosting.placement import parse_placements
from rt_hpss.live.shared_memory import Shared, store, view
from rt_hpss.native import ffi, floats, lib

ffi.cdef("int heap_calls(void *, const intptr_t *); void *malloc(size_t);")
watch, rng = ffi.dlopen(sys.argv[1]), np.random.default_rng(0)
METHODS = list(live_separators())


def heap_calls(function, *arguments):
    words = [int(ffi.cast("intptr_t", argument)) for argument in arguments]
    return watch.heap_calls(function, words + [0] * (6 - len(words)))


def rough_audio(frames, channels):
    audio = rng.standard_normal((frames, channels)).astype(np.float32)
    audio[rng.random(audio.shape) < 0.001] = rng.choice([np.nan, np.inf, 3e38, 1e-42])
    return audio


def run_engines():
    for method in METHODS:
        for rate, channels, latency in ((8000, 1, "low"), (14000, 2, "quality"), (192000, 2, "normal")):
            engine = rt_hpss.Engine(rate, channels, method, latency=latency)
            for frames in (1, 0, rate // 20):
                audio = rough_audio(frames, channels)
                outputs = [floats(np.empty_like(audio)) for _ in range(3)]
                assert not heap_calls(
                    lib.hpss_engine_process, engine._engine, floats(audio), *outputs, frames
                )
                if method == "neural":
                    engine.set("part.vocals.gain", -6)
                engine.set("focus", rng.uniform(-1, 1))
            assert not heap_calls(lib.hpss_engine_reset, engine._engine)


memories = []


def run_stream(method=None, effects=()):
    """Two decks, with every control thrown about and the methods changing."""
    setup = Setup(
        (choose_method(method),) * 2,
        ("normal", "quality"),
        effects=parse_placements(effects),
        with_parts=("a", "b"),
    )
    shared = Shared(taps=["b.stored"] * bool(effects))
    memories.append(shared)  # As in the audio process, it outlasts the plugins' workers.
    mixer = Mixer(16000, 2, setup, shared.struct.guards)
    controls = [p for p in mixer_controls(2) if p.live] + [p for p in mixer.table if "added" in p.id]
    slots, feed = mixer.slots, shared.struct.feeds[1]
    shared.struct.slots[0 : len(slots)] = slots
    wiring = {"input_channels": 3, "output_channels": 4, "inputs": [[2, 0], [-1, -1]], "headphones": 2}
    stream = lib.hpss_stream_create(
        mixer.pointer, slots, len(slots), shared.pointer, ffi.new("hpss_wiring *", wiring), 0
    )
    store(shared.struct, "frames", lib.HPSS_TAP_FRAMES - 1000)  # so that the rings wrap
    store(feed, "read", lib.HPSS_FEED_FRAMES - 1000)
    store(feed, "written", lib.HPSS_FEED_FRAMES + 20000)
    view(feed.stored, STORED_FLOATS)[:] = rough_audio(lib.HPSS_FEED_FRAMES, STORED_FLOATS)
    for block in range(120):
        for parameter in rng.choice(controls, 10):
            shared.struct.slots[mixer.table.slots[parameter.id]] = parameter.at(rng.uniform(-0.3, 1.3))
        store(feed, "playing", block % 20 < 15)
        if block % 11 == 0:
            deck = block % 2
            assert lib.hpss_stream_offer(
                stream, deck, mixer.new_splitter(deck, choose_method(rng.choice(METHODS))), 1
            )
        audio = rough_audio(int(rng.integers(1, 800)), 3)
        output = np.empty((len(audio), 4), np.float32)
        assert not heap_calls(
            lib.hpss_stream_callback, floats(audio), floats(output), len(audio), 0, 0, stream
        )
        assert np.isfinite(output).all()
    lib.hpss_stream_destroy(stream)


def run_follower():
    """A cue card that reads a ring faster and then slower than it is written."""
    ring, written = np.float32(rng.standard_normal((4096, 2))), ffi.new("uint64_t *")
    source = {"ring": floats(ring), "written": written, "ring_frames": 4096, "channels": 2, "margin": 512}
    cue = ffi.new("hpss_cue *", {"follower": source, "output_channels": 3})
    for block in range(400):
        written[0] += int(rng.integers(400 if block < 200 else 9000))
        output = np.empty((rng.integers(1, 600), 3), np.float32)
        assert not heap_calls(lib.hpss_cue_callback, 0, floats(output), len(output), 0, 0, cue)
        assert np.isfinite(output).all()


assert heap_calls(ffi.dlopen(None).malloc, 8) == 1, "the watch must see an allocation"
run_engines()
run_stream()
run_follower()
os.environ["RT_HPSS_PLUGIN_PATH"] = str(Path(__file__).parents[2] / "examples/my_plugins")
run_stream("onsets", ["a.harmonic.added=drive", "percussive.added=lv2:mda_overdrive", "master.added=drive"])
run_stream(None, ["harmonic.added=reverb", "master.added=http://gareus.org/oss/lv2/dpl#stereo"])
print("ran", rt_hpss.__file__)
