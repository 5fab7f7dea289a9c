"""MIDI on a real JACK server, from other processes."""

import math
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from harness import RATE, Program, probe, refusal, run, wait_for
from midi.bench import DRUMS, HARMONIC, MUTE, SEND, cc, note, write
from midi.controller import Controller
from sounds import click, decibels, noise, tone

from rt_hpss.midi.mapping import load_mapping
from rt_hpss.midi.service import Midi
from rt_hpss.session.parameters import session_parameters
from rt_hpss.session.presets import load_preset
from rt_hpss.session.store import ParameterStore

LIVE = ("live", "--method", "median")
FLICKER = """
import jack, time
with jack.Client("flicker") as client:
    end = time.monotonic() + 3
    while time.monotonic() < end:
        for port in [client.midi_outports.register(f"port {i}") for i in range(60)]:
            port.unregister()
"""


def midi_pid():
    children = " ".join(path.read_text() for path in Path("/proc/self/task").glob("*/children"))
    return next(int(p) for p in children.split() if "midi.worker" in Path(f"/proc/{p}/cmdline").read_text())


@pytest.fixture
def store():
    return ParameterStore(session_parameters([False]))


def test_a_cc_moves_a_fader_with_no_click(jack):
    audio = tone(200, 1.5)
    with Program(*LIVE):
        assert "rt-hpss:rt-hpss" in jack.ports()
        heard = probe(jack, audio, midi=[(RATE // 4, cc(20, 0, 5)), (RATE // 4, cc(21, 0, 16))])
    assert not [port for port in jack.ports() if "hpss" in port]
    assert abs(heard[RATE // 8 : RATE // 4]).max() == pytest.approx(0.5, abs=0.001)
    assert not heard[-RATE // 8 :].any()
    assert click(heard[RATE // 8 :]) < 0.002


def test_a_flood_loses_no_final_value(jack):
    values = np.random.default_rng(0).integers(0, 128, 1500).tolist()
    flood = [(48 * i, cc(20 + i % 2, value)) for i, value in enumerate([*values, 64, 64])]
    audio = noise(5 * RATE // 2)
    with Program(*LIVE, "--save-preset", "end"):
        heard = probe(jack, audio, midi=flood)
    wanted = pytest.approx(40 * math.log10(64 / 127))
    assert load_preset("end")[HARMONIC] == wanted == load_preset("end")[DRUMS]
    assert decibels(heard[-RATE // 4 :], audio) == pytest.approx(-11.9, abs=0.2)


def test_midi_returns_with_the_server_and_controls_stay(jack):
    audio = noise(RATE)
    with Program(*LIVE) as live:
        probe(jack, audio[: RATE // 2], midi=[(0, cc(20, 64)), (0, cc(21, 64))])
        jack.stop(signal.SIGKILL)
        wait_for(lambda: live.said("waiting for"))
        jack.start()
        wait_for(lambda: live.said("the sound is back") and live.said("MIDI is back"))
        heard = probe(jack, audio, midi=[(RATE // 4, cc(20, 0)), (RATE // 4, cc(21, 0))])
    assert decibels(heard[2000 : RATE // 4], audio) == pytest.approx(-11.9, abs=0.3)
    assert not heard[-1000:].any()


def test_a_controller_is_found_lit_replugged_and_darkened(jack, store):
    with Midi(store, print) as midi:
        with Controller("nanoKONTROL2") as korg:
            korg.wait_for_light(0xB0, 49, 0)
            assert midi.controllers == ["nanoKONTROL2:out"]
            assert "nanoKONTROL2:out (mapping korg-nanokontrol2)" in run("devices").stdout
            korg.send(cc(49, 127), cc(49, 0))
            korg.wait_for_light(0xB0, 49, 127)
            assert store.get(MUTE) == 1
            store.set("a.harmonic.solo", "on")
            korg.wait_for_light(0xB0, 32, 127)
        wait_for(lambda: not midi.controllers)
        with Controller("nanoKONTROL2") as korg:
            korg.wait_for_light(0xB0, 49, 127)
            korg.send(cc(0, 127), cc(0, 0))
            wait_for(lambda: store.get(HARMONIC) == -math.inf)
            midi.__exit__()
            korg.wait_for_light(0xB0, 49, 0)


def test_ports_that_come_and_go_during_a_listing_stop_nothing(jack, store):
    notices = []
    with Midi(store, notices.append, wanted=["pads"]):
        subprocess.run([sys.executable, "-c", FLICKER], check=True)
        with Controller("pads") as pads:
            wait_for(lambda: pads.send(cc(21, 0)) or store.get(DRUMS) == -math.inf)
    assert not [notice for notice in notices if "pads" not in notice]


def test_a_killed_midi_process_is_replaced(jack, store):
    notices = []
    with Controller("pads") as pads, Midi(store, notices.append, wanted=["PADS"]) as midi:
        os.kill(midi_pid(), signal.SIGKILL)
        wait_for(lambda: "MIDI is back" in notices)
        assert (midi.problem, midi.controllers) == (None, ["pads:out"])
        wait_for(lambda: pads.send(cc(21, 0)) or store.get(DRUMS) == -math.inf)


def test_clock_sets_the_tempo(jack):
    clock = [(round(RATE * 60 / 180 / 24 * pulse), [0xF8]) for pulse in range(24 * 6 + 1)]
    with Program(*LIVE, "--save-preset", "end"):
        probe(jack, noise(int(2.3 * RATE)), midi=clock)
    # The dummy server loses time on a busy machine. The benchmark and a fake clock test the precision.
    assert 125 < load_preset("end")["tempo"] < 200


def test_learning_by_flag(jack):
    flags = ["--learn", "percussive.mute", "--learn", SEND]
    with Controller("pads") as pads, Program(*LIVE, *flags) as live:
        pads.send(note(36), note(36, 0))
        wait_for(lambda: live.said(f"move a control for {SEND}"))
        pads.send([0xE0, 0, 70])
        wait_for(lambda: live.said("learned Bend"))
        pads.send(note(36))
        pads.wait_for_light(0x90, 36, 127)
    assert load_mapping("pads-out").bindings[MUTE].mode == "toggle"


def test_with_no_midi_it_says_what_to_do_and_goes_on(store, tmp_path, monkeypatch):
    (tmp_path / "rtmidi.py").write_text("raise ImportError('libasound.so.2 is missing')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    notices = []
    with Midi(store, notices.append) as midi:
        assert notices == [midi.problem]
        assert "libasound.so.2 is missing; install" in midi.problem


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--mapping", "bad"], "bad.toml, line 3"),
        (["--mapping", "none"], "korg-nanokontrol2"),
        (["--preset", "none.toml"], "cannot read none.toml"),
        (["--learn", "drums"], "unknown parameter"),
        (["--save-preset", "?"], "cannot name a preset"),
    ],
)
def test_bad_flags_are_refused_before_any_sound(flags, words):
    write("mapping", "bad", 'version = 1\n[controls]\n"tap" = 3\n')
    assert words in refusal("live", *flags)
