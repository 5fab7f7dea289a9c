import fcntl
import math
import os
import pty
import re
import signal
import subprocess
import termios
import threading
from contextlib import contextmanager, suppress

import pytest
from harness import COMMAND, Program, listen, wait_for
from library import save
from midi.bench import DRUMS, HARMONIC, MUTE
from sounds import tone

from rt_hpss.midi.service import Midi
from rt_hpss.session.parameters import session_parameters
from rt_hpss.session.presets import load_preset
from rt_hpss.session.store import ParameterStore
from rt_hpss.terminal.display import CLEAR
from rt_hpss.terminal.keyboard import heard_in, keys_in
from rt_hpss.terminal.keys import MOVES, Keys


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


def test_the_arrows_pass_over_the_options_of_methods_that_do_not_run():
    store, midi, notices = typed("")
    store.set("a.method", "kam")
    keys, reached = Keys(store, midi, notices.append), set()
    for _ in store.table:
        keys.press("down")
        reached.add(keys.selected)
    assert {"a.kam.margin", "b.neural.memory"} <= reached
    assert not {"a.neural.memory", "b.kam.margin", "a.dictionary"} & reached


def test_keys_learn_and_forget():
    assert typed("xl")[1].learning == DRUMS
    assert typed("xll")[1].learning is None
    assert DRUMS in typed("xf")[1].bindings()
    assert DRUMS in typed("xfny")[1].bindings()
    assert DRUMS not in typed("xfy")[1].bindings()


def test_replacing_the_quick_preset_and_changing_the_method_ask_first():
    typed("2k")
    assert typed("kzm")[0].get("a.method") == typed("")[0].get("a.method") != typed("my")[0].get("a.method")
    assert load_preset("quick")[MUTE] == "on"
    typed("ky")
    assert load_preset("quick")[MUTE] == "off"


@pytest.mark.parametrize("form", ["{}", "'{}' ", "\x1b[200~{}\x1b[201~", "escaped", "url"])
def test_a_dropped_file_is_a_path_and_never_keys(tmp_path, form):
    (path := tmp_path / "my fav 12.wav").touch()
    text = {"escaped": str(path).replace(" ", "\\ "), "url": path.as_uri() + "\r\n"}.get(form) or form.format(
        path
    )
    (pasted,) = heard_in(text)
    assert pasted.path() == path
    assert heard_in("zzzz\x1b[A") == [*"zzzz", "up"]


@contextmanager
def in_a_terminal(*arguments):
    """Gives the process, the end to type into, and all that it shows. The terminal must end as it was."""
    ours, theirs = pty.openpty()
    before, screen = termios.tcgetattr(theirs), bytearray()

    def watch():
        with suppress(OSError):
            while data := os.read(ours, 65536):
                screen.extend(data)

    process = subprocess.Popen(
        [*COMMAND, *arguments, "--method", "median"],
        **dict.fromkeys(("stdin", "stdout", "stderr"), theirs),
        env={name: value for name, value in os.environ.items() if name not in ("COLUMNS", "LINES")},
        start_new_session=True,
        preexec_fn=lambda: (
            fcntl.ioctl(0, termios.TIOCSCTTY, 0),
            signal.signal(signal.SIGHUP, signal.SIG_DFL),
        ),
    )
    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        wait_for(lambda: b"all keys" in screen)
        yield process, ours, screen
        assert process.wait(20) == 0
        assert termios.tcgetattr(theirs) == before
    finally:
        process.kill()
        os.close(theirs)
        watcher.join()
        os.close(ours)


@pytest.mark.parametrize("ending", ["ctrl-c", "closed"])
def test_keys_in_a_terminal_which_is_left_as_it_was_with_the_preset_saved(jack, ending):
    with in_a_terminal("live", "--save-preset", "end") as (process, keys, screen):
        os.write(keys, b"z" * 16 + b"26")
        wait_for(lambda: b"mute echo out" in screen)
        os.write(keys, b"l")
        wait_for(lambda: b"move a control for a.percussive.echo.out" in screen)
        os.write(keys, b"\x03") if ending == "ctrl-c" else process.send_signal(signal.SIGHUP)
    assert load_preset("end").items() >= {HARMONIC: -math.inf, MUTE: "on"}.items()


def test_a_dropped_file_goes_to_the_idle_deck_and_a_resize_wipes_the_screen(jack, tmp_path):
    first, dropped = (save(tmp_path / name, tone(440, 3)) for name in ("first.wav", "my fav 12.wav"))
    with in_a_terminal("play", first, first, "--loop") as (_, keys, screen):
        os.write(keys, f"'{dropped}' ".encode())
        wait_for(lambda: b"deck B has my fav 12.wav" in screen)
        assert not re.search(rb"mute\x1b|deck A  [^\n]*paused", screen)
        termios.tcsetwinsize(keys, (30, 50))
        wait_for(lambda: b"deck B  " in screen.partition(CLEAR.encode())[2])
        os.write(keys, b"\x03y")


def test_at_the_keys_it_asks_before_it_stops_a_deck_on_air_but_a_signal_stops_it(jack, tmp_path):
    with in_a_terminal("play", save(tmp_path / "a.wav", tone(440, 3)), "--loop") as (process, keys, screen):
        for key, question in (
            (b"\x03\x03", b"stop the set"),
            (b"\x1a", b"suspend"),
            (b"\x1c", b"stop the set"),
        ):
            screen.clear()
            os.write(keys, key)
            wait_for(lambda question=question: b"deck A is on air: " + question in screen)
            os.write(keys, b"n")
            screen.clear()
            wait_for(lambda: b"all keys" in screen)
        assert listen(jack, 0.2).any()
        process.send_signal(signal.SIGINT)


def test_after_a_crash_a_terminal_starts_paused_and_stops_unasked(jack, tmp_path):
    with Program("play", track := save(tmp_path / "a.wav", tone(440, 3)), "--loop") as crashed:
        wait_for((tmp_path / "data/rt-hpss/last-set.json").exists)
        crashed.stop(signal.SIGKILL)
    with in_a_terminal("play", track, "--loop") as (_, keys, screen):
        assert b"so this one starts paused" in screen and b"paused 0:00/0:03" in screen
        os.write(keys, b"\x03")
