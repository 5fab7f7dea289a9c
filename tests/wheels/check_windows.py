"""The Windows wheel as its users run it. It is slow, so only `make test-wheels` runs it."""

import json
import math
import os
import re
import shutil
import signal
import tomllib
import urllib.request
from pathlib import Path

import numpy as np
import pytest
from deck_bench import beat
from desktop import Desktop
from harness import RATE, wait_for
from library import command, ffmpeg, load, save
from scipy.signal import correlate
from sounds import decibels, noise, song, tone
from wheels.wine import Console, Windows

from rt_hpss import separate, stems
from rt_hpss.offline.cutter import BLOCK

ROOT = Path(__file__).parents[2]
NAME = "Café 東京"
PORTABLE = """
    cli/test_render.py cli/test_separate.py cli/test_shell.py midi/test_file.py
    midi/test_learn.py session/test_settings.py core decks/test_cues.py decks/test_stems_ahead.py
    engine/test_mixer.py export/test_pedalboard.py files/test_playlists.py files/test_reader.py
    files/test_tags.py files/test_writer.py offline/test_jobs.py offline/test_plan.py released
"""
# What Windows does to a program whose window is closed: it calls CtrlRoutine on a new thread.
CLOSABLE = """
import ctypes, os, sys, threading, time
from rt_hpss.cli import main

def close():
    while not os.path.exists("close"):
        time.sleep(0.1)
    ctypes.windll.kernel32.CtrlRoutine(2)
    os._exit(9)

threading.Thread(target=close, daemon=True).start()
sys.exit(main())
"""


@pytest.fixture(scope="module")
def windows():
    versions = Path(os.environ["OTHER_VERSIONS"]).absolute()
    windows = Windows(versions / "windows", versions / "wine")
    windows.install(*(ROOT / "dist").glob("*-win_amd64.whl"))
    return windows


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (folder := tmp_path / f"My {NAME}").mkdir()
    monkeypatch.setenv("WIN_PD_OVERRIDE_LOCAL_APPDATA", f"Z:{folder}/local")
    return folder


@pytest.fixture
def card():
    with Desktop("PulseAudio") as desktop:
        yield desktop


def test_the_portable_tests_pass(windows, tmp_path):
    shutil.copytree(ROOT / "tests", tmp_path / "tests")  # away from the checkout's own package
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    chosen = [f"tests/{name}" for name in PORTABLE.split()]
    result = windows.python("-m", "pytest", "-q", "--tb=short", "-m", "not unix", *chosen, cwd=tmp_path)
    print(result.stdout.decode(errors="replace"))
    assert result.returncode == 0


def test_the_readmes_command_runs_in_the_folder_that_was_downloaded(windows, folder):
    shutil.unpack_archive(*(ROOT / "dist").glob("*.tar.gz"), folder)
    (source,) = folder.glob("rt_hpss-*")
    arguments = re.search(r"`py ([^`]* demo)`", (ROOT / "README.md").read_text())[1].split()
    result = windows.wine(windows.home / "python.exe", *arguments, "--no-play", cwd=source)
    assert result.returncode == 0, result.stderr
    assert load(source / "rt-hpss-demo/remix.wav").std() > 0.001


def test_a_library_is_separated_and_analysed_whatever_its_names(windows, folder):
    audio = song(1)
    save(folder / f"{NAME}.wav", audio)
    ffmpeg("-i", folder / f"{NAME}.wav", "-q:a", 2, "-write_xing", 0, folder / "No header.mp3")
    windows.run("separate", "*.*", "-o", "stems", "-j", 2, "--latency", "normal", cwd=folder)
    assert command("separate", folder / f"{NAME}.wav", "-o", folder / "here", "--latency", "normal") == 0
    for stem in ("harmonic.wav", "percussive.wav"):
        np.testing.assert_allclose(
            load(folder / "stems" / NAME / stem), load(folder / "here" / NAME / stem), atol=1e-5
        )
    assert len(load(folder / "stems/No header/harmonic.wav")) >= len(audio)
    assert NAME in windows.run("analyse", f"{NAME}.wav", "No header.mp3", cwd=folder)


def test_the_whole_file_network_gives_the_stems_that_it_gives_here(windows, folder):
    """Not to the bit: each system has its own order of sums, and the networks' rounding magnifies that."""
    save(folder / f"{NAME}.wav", audio := song(7))
    windows.run("separate", f"{NAME}.wav", "-o", "stems", "--stems", "drums,bass,other,vocals", cwd=folder)
    for name, wanted in stems(audio, RATE).items():
        print(name, error := decibels(load(folder / "stems" / NAME / f"{name}.wav") - wanted, audio), "dB")
        assert error < -60


def test_audio_passes_through_pipes_untouched(windows, folder):
    data = save(folder / "in.wav", audio := noise(20000)).read_bytes()
    result = windows.python("-m", "rt_hpss", "render", "-", "-o", "-", input=data)
    assert result.stdout.endswith(audio.tobytes()), result.stderr


def test_a_console_shows_progress(windows, folder):
    save(folder / "in.wav", noise(48000 * 40))
    with Console(windows, "-m", "rt_hpss", "render", "in.wav", "-o", "out.wav", cwd=folder) as console:
        assert console.process.wait(180) == 0, console.text
        assert "left" in console.text


def test_the_plugins_go_where_hosts_look(windows):
    for _ in range(2):
        windows.run("export", "vst3", "clap", "lv2")
    common = windows.prefix / "drive_c/Program Files/Common Files"
    assert (common / "VST3/rt-hpss.vst3/Contents/x86_64-win/rt-hpss.vst3").is_file()
    entry = "import ctypes, sys; entry = (ctypes.c_void_p * 5).in_dll(ctypes.CDLL(sys.argv[1]), 'clap_entry')"
    init = "; sys.exit(not ctypes.CFUNCTYPE(ctypes.c_bool, ctypes.c_char_p)(entry[2])(b''))"
    assert (
        windows.python("-c", entry + init, r"C:\Program Files\Common Files\CLAP\rt-hpss.clap").returncode == 0
    )


def test_asio_and_exclusive_mode_reach_their_drivers(windows, card):
    """Wine has no ASIO driver, and gives no card to one program alone."""
    for flag, words in (("--asio", b"is not on ASIO"), ("--exclusive", b"WASAPI, exclusive")):
        result = windows.python("-m", "rt_hpss", "live", flag, more=card.environment, timeout=120)
        assert result.returncode == 1 and words in result.stderr, result.stderr


def test_a_whole_set(windows, folder, card):
    """Two decks, keys, a dropped file, the browser, a recording and a killed audio process."""
    for name, pitch in (("first.wav", 440), ("second.wav", 550), (f"{NAME}.wav", 660)):
        save(folder / name, tone(pitch, 4))
    (folder / "closable.py").write_text(CLOSABLE)
    flags = [
        "--loop",
        "--record",
        "sets",
        "--save-preset",
        "kept.toml",
        "--console-port",
        "0",
        "--method",
        "median",
    ]
    arguments = ["closable.py", "play", "first.wav", "second.wav", *flags]
    with (
        card.recording("laptop") as heard,
        Console(windows, *arguments, cwd=folder, **card.environment) as console,
    ):

        def is_sounding(since=0):
            recent = heard()[since:][-9600:, 0]
            return (
                len(recent) == 9600 and recent.std() > 0.01 and abs(np.fft.rfft(recent)).argmax() == 440 / 5
            )

        console.wait_for("(Windows WASAPI) at 48000 Hz")
        console.wait_for("all keys")
        wait_for(is_sounding, 60)

        console.type("\x1b[D")
        console.wait_for("> crossfader")
        console.type("2")
        console.wait_for("0 dB mute")
        console.type("\t")
        console.wait_for("keys on deck B")
        console.type('"Z:{}"'.format(str(folder / f"{NAME}.wav").replace("/", "\\")))
        console.wait_for("0:04 Café")

        address = re.search(r"http://127.0.0.1:\d+/", console.text)[0]
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address) as page:
            assert page.headers.get_content_type() == "text/html"

        (audio_process,) = console.children("rt_hpss.live.worker")
        os.kill(audio_process, signal.SIGKILL)
        console.wait_for("the sound is back")
        back = len(heard())
        wait_for(lambda: is_sounding(back), 60)

        (folder / "close").touch()
        assert console.process.wait(60) == 0, console.text[-2000:]
        wait_for(lambda: not console.children("rt_hpss."))

    values = tomllib.loads((folder / "kept.toml").read_text())["values"]
    assert values["crossfader"] < 0 and values["a.percussive.mute"] in ("on", True)
    assert not list(folder.rglob("quick.toml")), "an arrow was taken for a letter"
    (recording,) = (folder / "sets").iterdir()
    assert load(recording / "master.wav").std() > 0.01
    assert "crossfader" in json.dumps([json.loads(line) for line in (recording / "moves.jsonl").open()][1:])


def test_a_deck_finds_the_beat_and_plays_its_stems_ahead(windows, folder, card):
    save(folder / f"{NAME}.wav", audio := beat(126, 8, first=0)[0])
    (folder / "closable.py").write_text(CLOSABLE)
    flags = ["--paused", "--record", "sets", "--record-stems", "--set", "auto_gain=off"]
    with (
        card.recording("laptop") as heard,
        Console(
            windows, "closable.py", "play", f"{NAME}.wav", *flags, cwd=folder, **card.environment
        ) as console,
    ):
        console.wait_for("all keys")
        console.wait_for("126.0")
        wait_for(lambda: len(list(folder.rglob("*.stems"))) == math.ceil(len(audio) / BLOCK), 300)
        console.type(" ")
        wait_for(lambda: heard().any(axis=1).sum() > 6 * RATE, 120)
        (folder / "close").touch()
        assert console.process.wait(60) == 0, console.text[-2000:]
        wait_for(lambda: not console.children("rt_hpss."))

    (recording,) = (folder / "sets").iterdir()
    music, drums = (load(recording / f"a-{stem}.wav") for stem in ("harmonic", "percussive"))
    part = slice(2 * RATE, 4 * RATE)
    # Differences, since the hi-hats mark one place and the kicks are all alike.
    start = correlate(*(np.diff(x[:, 0], 2) for x in (music + drums, audio[part])), "valid").argmax()
    wanted = separate(audio, RATE, whole_file=True)[1][part]
    print(error := decibels(drums[start:][: len(wanted)] - wanted, wanted), "dB")
    assert error < -60


def test_a_line_in_plays_until_ctrl_c(windows, folder, card):
    card.plug("line", "Line")
    card.control("set-default-source", "line.monitor")
    arguments = ["-m", "rt_hpss", "live", "--method", "median", "--rate", "44100"]
    with (
        card.recording("laptop") as heard,
        Console(windows, *arguments, cwd=folder, **card.environment) as console,
    ):
        console.wait_for("(Windows WASAPI) at 44100 Hz")
        console.wait_for("all keys")
        card.play(tone(440, 30), "line")
        wait_for(lambda: abs(heard()[-9600:]).max(initial=0) > 0.05, 60)
        console.type("\x03")
        console.type("y")
        assert console.process.wait(60) == 0, console.text[-2000:]
