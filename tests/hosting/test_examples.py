"""The very examples of docs/plugins.md, built, installed and run as that page says."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from harness import refusal, run
from sounds import noise, sdr, song, tone

from rt_hpss.cli import main

ROOT = Path(__file__).parents[2]
NAMES = ("drive", "onsets", "treble", "tremolo")


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    folder = shutil.copytree(ROOT / "examples", tmp_path_factory.mktemp("own") / "examples")
    for name in ("treble", "tremolo"):
        assert main(["plugins", "build", str(folder / "my_plugins" / name)]) == 0
    return folder


def test_the_page_shows_these_very_files():
    page = (ROOT / "docs/plugins.md").read_text()
    for name in ("drive.py", "onsets.py", "tremolo/__init__.py", "tremolo/tremolo.c", "treble/treble.c"):
        assert (ROOT / "examples/my_plugins" / name).read_text() in page, name


@pytest.mark.parametrize("name", NAMES)
def test_each_keeps_the_contract(examples, name, capsys):
    assert main(["plugins", "check", "--plugin-path", str(examples / "my_plugins"), name]) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == ["ok"] * 6
    assert "RT_HPSS_PLUGIN_PATH" not in os.environ


def test_an_installed_package_adds_all_four(examples, tmp_path):
    flags = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target"]
    subprocess.run([sys.executable, "-m", "pip", "install", *flags, tmp_path / "site", examples], check=True)
    installed = {"env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    listing = run("plugins", **installed).stdout
    assert all(id in listing for id in ("drive.amount", "onsets.memory", "treble.cutoff", "tremolo.depth"))

    soundfile.write(tmp_path / "in.wav", audio := song(0.3), 48000, "FLOAT")
    flags = (
        "--method treble --effect percussive=tremolo --set percussive.tremolo.depth=0 --effect master=drive"
    )
    result = run("render", tmp_path / "in.wav", "-o", tmp_path / "out.wav", *flags.split(), **installed)
    assert result.returncode == 0, result.stderr
    gain = 10 ** (12 / 20)
    np.testing.assert_allclose(
        soundfile.read(tmp_path / "out.wav")[0], np.tanh(gain * audio) / gain**0.5, atol=1e-5
    )


def test_a_separator_in_c_can_find_parts_live(examples, tmp_path):
    soundfile.write(tmp_path / "in.wav", tone(60, 0.3) + tone(1000, 0.3), 48000, "FLOAT")
    flags = [
        "--method",
        "treble",
        "--set",
        "part.bass.solo=on",
        "--plugin-path",
        str(examples / "my_plugins"),
    ]
    assert main(["render", str(tmp_path / "in.wav"), "-o", str(tmp_path / "out.wav"), *flags]) == 0
    assert sdr(tone(60, 0.3)[3000:-3000], soundfile.read(tmp_path / "out.wav")[0][3000:-3000]) > 20


def test_the_plugin_path_reaches_separate_and_its_workers(examples, tmp_path):
    files = [tmp_path / "one.wav", tmp_path / "two.wav"]
    for file in files:
        soundfile.write(file, audio := noise(6000), 48000, "FLOAT")
    result = run(
        "separate", *files, "-o", tmp_path, "--method", "onsets", "--plugin-path", examples / "my_plugins"
    )
    assert result.returncode == 0, result.stderr
    harmonic, percussive = (
        soundfile.read(tmp_path / f"two/{stem}.wav")[0] for stem in ("harmonic", "percussive")
    )
    assert percussive[:1000].std() > 0.05
    np.testing.assert_allclose(harmonic + percussive, audio, atol=1e-6)


def test_an_unbuilt_plugin_says_how_to_build_it(tmp_path):
    unbuilt = shutil.copytree(
        ROOT / "examples/my_plugins", tmp_path / "own", ignore=shutil.ignore_patterns("*.so")
    )
    assert "rt-hpss plugins build" in refusal("plugins", "check", "tremolo", "--plugin-path", unbuilt)
