import fcntl
import math
import os
import pty
import subprocess
import termios
import threading
from contextlib import suppress

import pytest
from control.midi_bench import DRUMS, HARMONIC, MUTE
from rig import COMMAND, wait_for

from rt_hpss.cli.keyboard import keys_in
from rt_hpss.control.keys import MOVES, Keys
from rt_hpss.control.midi import Midi
from rt_hpss.control.parameters import session_parameters
from rt_hpss.control.presets import load_preset
from rt_hpss.control.store import ParameterStore


def typed(text, decks=(True, True)):
    store, notices = ParameterStore(session_parameters(decks)), []
    midi = Midi(store, notices.append)
    keys = Keys(store, midi, notices.append)
    for key in keys_in(text):
        keys.press(key)
    return store, midi, notices


@pytest.mark.parametrize(
    ("text", "id", "number"),
    [
        ("z" * 16, HARMONIC, -math.inf),
        ("ZZZaaaa", HARMONIC, 0),
        ("\t2", "b.percussive.mute", 1),
        ("\x1b[C\x1bOC\x1b[D", "crossfader", 0.125),
        ("z\x1b[B-0", DRUMS, 0),
        ("z\x1b[B" + "-" * 16, DRUMS, -math.inf),
        ("2k2r", MUTE, 1),
        (" ", "a.play", 1),
        ("\x1b[24~\x1b[1;2P\x1b2", MUTE, 0),
    ],
)
def test_keys_move_controls(text, id, number):
    assert typed(text)[0].get(id) == number


def test_every_key_names_a_parameter_and_is_harmless_without_it():
    table = typed("")[0].table
    assert all(name in table or f"a.{name}" in table for name, _ in MOVES.values())
    store, _, notices = typed(" bow\t\x1b[Cr", decks=[False])
    assert store.values() == store.table.defaults()
    assert "save one first" in notices[0]


def test_keys_learn_and_forget():
    assert typed("xl")[1].learning == DRUMS
    assert typed("xll")[1].learning is None
    assert DRUMS not in typed("xf")[1].bindings()


def test_keys_in_a_terminal_which_ctrl_c_leaves_as_it_was(jack):
    ours, theirs = pty.openpty()
    before, screen = termios.tcgetattr(theirs), bytearray()

    def watch():
        with suppress(OSError):
            while data := os.read(ours, 65536):
                screen.extend(data)

    process = subprocess.Popen(
        [*COMMAND, "live", "--method", "median", "--save-preset", "end"],
        **dict.fromkeys(("stdin", "stdout", "stderr"), theirs),
        start_new_session=True,
        preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
    )
    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        wait_for(lambda: b"all keys" in screen)
        os.write(ours, b"z" * 16 + b"2l")
        wait_for(lambda: b"move a control for a.percussive.mute" in screen)
        os.write(ours, b"\x03")
        assert process.wait(20) == 0
        assert termios.tcgetattr(theirs) == before
    finally:
        process.kill()
        os.close(theirs)
        watcher.join()
        os.close(ours)
    assert load_preset("end").items() >= {HARMONIC: -math.inf, MUTE: "on"}.items()
