"""The small commands, and the command line itself."""

import re

import numpy as np
import pytest
import soundfile
from harness import Program, listen, refusal, run
from sounds import METHODS, decibels, noise

from rt_hpss.cli import COMMANDS, main
from rt_hpss.demo.music import BAR_SECONDS


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"usage: rt-hpss {command}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["dance"], "invalid choice"),
        (["live", "--harmonic", "loud"], "harmonic.gain cannot be 'loud'"),
        (["live", "--set", "percusive.mute=on"], "percussive.mute"),
        (["live", "--method", "nmpcf"], "cannot run live"),
        (["live", "--input", "no such card"], "device"),
        (["live", "--deck", "1", "--deck", "2", "--deck", "3"], "give one or two"),
        (["bench", "--rate", "5"], "8000 to 192000"),
    ],
)
def test_mistakes_get_one_line(arguments, words):
    assert words in refusal(*arguments)


def test_a_name_may_begin_with_a_dash(tmp_path):
    soundfile.write(tmp_path / "-d.wav", noise(1000), 48000, "FLOAT")
    flags = ["--harmonic", "-inf", "--percussive", "-inf"]
    assert run("render", "-d.wav", "-o", "-e.wav", *flags, cwd=tmp_path).returncode == 0
    np.testing.assert_array_equal(soundfile.read(tmp_path / "-e.wav")[0], np.zeros((1000, 2)))


def test_plugins_lists_methods_effects_and_parameters():
    listing = run("plugins").stdout
    assert all(name in listing for name in (*METHODS, "echo.send", "hpnmf.cost", "crossfader", "universal"))


def test_bench_gives_a_load_for_each_block_size():
    (row,) = re.findall(r"^\| median.*", run("bench", "--method", "median").stdout, re.MULTILINE)
    assert len(re.findall(r"\d%", row)) == 6


def test_the_demo_writes_its_remix_and_plays_with_the_console_open(jack, tmp_path):
    with Program("demo", "-o", tmp_path) as demo:
        assert abs(listen(jack, 0.5)).max() > 0.1
    assert demo.said("http://127.0.0.1")
    remix, harmonic, percussive = (
        soundfile.read(tmp_path / f"{x}.wav")[0] for x in ("remix", "harmonic", "percussive")
    )
    for bar, stem in ((3, harmonic), (5, percussive)):
        part = slice(round(bar * BAR_SECONDS * 48000), round((bar + 0.9) * BAR_SECONDS * 48000))
        assert decibels(remix[part] - stem[part], stem[part]) < -100
    assert (tmp_path / "spectrogram.png").read_bytes().startswith(b"\x89PNG")
