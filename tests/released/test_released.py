"""What a release stored and named still works. Each folder here was made by the commit that it is named
after, and is never made again: a test that fails has found a broken promise."""

import os
import shutil
import subprocess
import tomllib
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from control.midi_bench import Bench, cc, write
from deck_bench import Set
from library import command, load
from released.public_names import public_names

from rt_hpss.control.parameters import session_parameters
from rt_hpss.control.presets import load_preset
from rt_hpss.control.store import ParameterStore


@pytest.fixture(autouse=True)
def folder(release, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name(release), tmp_path / "release"))


@pytest.fixture
def release():
    """The first one, for a test that names no other."""
    return "ffa5718"


every_release = pytest.mark.parametrize("release", ["ffa5718", "d8f946a"])


@every_release
def test_every_name_is_still_there():
    released = set(Path("names.txt").read_text().splitlines())
    assert released - public_names(session_parameters([True, True])) == set()


def test_the_dictionary_gives_the_same_drums():
    flags = ["--method", "hpnmf", "--dictionary", "dictionary.json", "--harmonic", "-inf"]
    assert command("render", "song.flac", "-o", "again.wav", *flags) == 0
    np.testing.assert_allclose(load("again.wav"), load("with-dictionary.flac"), atol=1e-4)


def test_the_mapping_binds_every_control_and_plays():
    text = Path("mapping.toml").read_text()
    write("mapping", "default", text)
    bench = Bench()
    bench.send(cc(19, 127), cc(51, 127), cc(19, 0), cc(51, 0))
    assert bench["a.harmonic.gain"] == bench["a.percussive.gain"] == -np.inf
    assert all(id in bench.store.table for id in tomllib.loads(text)["controls"])
    assert not bench.notices


def test_the_preset_sets_all_that_it_holds():
    store = ParameterStore(session_parameters([True, True]))
    loaded = load_preset(Path("preset.toml"), pytest.fail)
    store.start_at({id: store.table.find(id).parse(value) for id, value in loaded.items()})  # as `--preset`
    for id, value in tomllib.loads(Path("preset.toml").read_text())["values"].items():
        assert store.get(id) == store.table.find(id).parse(value), id
    assert (store.get("tempo"), store.get("b.percussive.gain")) == (128, -6)


@every_release
def test_the_set_renders_again():
    inputs = sorted(Path("set").glob("*-input.wav"))
    assert command("render", *inputs, "--automation", "set/moves.jsonl", "-o", "again.wav") == 0
    np.testing.assert_allclose(load("again.wav"), load("set/master.wav"), atol=1e-5)


@pytest.mark.parametrize("release", ["d8f946a"])
def test_the_cues_and_the_corrected_grid_are_found(monkeypatch):
    for name in ("XDG_DATA_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"):
        monkeypatch.setenv(name, os.path.abspath("data"))
    with ExitStack() as stack:
        deck = Set(stack, [Path("track.flac")], analysed=False).a
        assert deck.file.position == 2
        assert deck.loaded.cues.hot_cues == (10, None, 122.5, None)
        assert deck.grid.times == pytest.approx((0.605854, 1.605854))


def test_the_stems_count_as_done():
    before = {path: path.stat().st_mtime_ns for path in Path("stems").glob("song/*")}
    assert command("separate", "song.flac", "-o", "stems", "--format", "flac") == 0
    assert len(before) == 2 and before == {path: path.stat().st_mtime_ns for path in before}


@pytest.mark.parametrize("name", ["drive", "onsets", "treble", "tremolo"])
@pytest.mark.unix
def test_plugins_built_against_the_old_header_keep_the_contract(name, capsys):
    for source in Path("my_plugins").glob(f"{name}/*.c"):
        compiler = [os.environ.get("CC", "cc"), "-shared", "-fPIC", "-O2", "-I."]
        subprocess.run([*compiler, source, "-lm", "-o", source.with_name("native.so")], check=True)
    assert command("plugins", "check", "--plugin-path", "my_plugins", name) == 0
    assert {line.split()[0] for line in capsys.readouterr().out.splitlines()} == {"ok"}
