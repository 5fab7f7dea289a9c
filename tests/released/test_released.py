"""What a release stored and named still works. Each folder here was made by the commit that it is named
after, and is never made again: a test that fails has found a broken promise."""

import json
import os
import re
import shutil
import subprocess
import tomllib
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from console.client import Client
from deck_bench import Set
from harness import Program
from library import command, load
from midi.bench import Bench, cc, write
from released.public_names import public_names

from rt_hpss.decks.stems import cache as stem_cache
from rt_hpss.session.parameters import session_parameters
from rt_hpss.session.presets import load_preset
from rt_hpss.session.store import ParameterStore


@pytest.fixture(autouse=True)
def folder(release, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name(release), tmp_path / "release"))


@pytest.fixture
def release():
    """The first one, for a test that names no other."""
    return "ffa5718"


# The changelog gives the upgrade step for the command. The three fields were internal, and in no doc.
WITHDRAWN = r"^flag export-lv2 |Separator\((live|refine|whole_lookahead)\)"
every_release = pytest.mark.parametrize("release", ["ffa5718", "d8f946a", "f9186a3"])


@every_release
def test_every_name_is_still_there():
    released = set(Path("names.txt").read_text().splitlines())
    released = {name for name in released if not re.search(WITHDRAWN, name)}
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


@pytest.fixture
def users_folders(folder, monkeypatch):
    for name in ("XDG_DATA_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"):
        monkeypatch.setenv(name, os.path.abspath("data"))
    monkeypatch.setenv("XDG_CONFIG_HOME", os.path.abspath("config"))


@pytest.mark.parametrize(
    ("release", "track", "hot_cues", "grid"),
    [
        ("d8f946a", "track.flac", (10, None, 122.5, None), (0.605854, 1.605854)),
        ("f9186a3", "tracks/one.flac", (None, 6, None, None), (0.1004583, 1.1004583)),
    ],
)
def test_the_cues_and_the_corrected_grid_are_found(users_folders, track, hot_cues, grid):
    with ExitStack() as stack:
        deck = Set(stack, [Path(track)], analysed=False).a
        assert deck.file.position == 2
        assert deck.loaded.cues.hot_cues == hot_cues
        assert deck.grid.times == pytest.approx(grid)


@pytest.mark.parametrize("release", ["f9186a3"])
@pytest.mark.unix
def test_the_limit_of_the_cache_holds(users_folders):
    assert stem_cache.limit() == 3.5e9


@pytest.mark.parametrize("release", ["f9186a3"])
def test_the_crashed_set_comes_back(users_folders, jack):
    last_set = Path("data/rt-hpss/last-set.json")
    last_set.write_text(last_set.read_text().replace("/tmp/music", os.getcwd()))
    with Program("play", "--resume", "--console-port", 0) as play:
        shown = Client(play, "console at").update()
    a, b = (shown["playheads"][deck] for deck in "ab")
    assert (a["name"], a["speed"], b["name"], b["speed"], b["pace"]) == ("one.flac", 1, "two.flac", 0, 1.04)
    now = json.loads(last_set.read_text())
    assert now["places"]["a"]["loop"] == pytest.approx({"start": 0.1004583, "end": 4.1004583, "beats": 4})
    assert [now["values"][id] for id in ("a.percussive.gain", "b.key_lock", "crossfader")] == [-6, "on", -0.5]


@pytest.mark.parametrize(("release", "flags"), [("ffa5718", []), ("f9186a3", ["--whole-file", "--bits", 16])])
def test_the_stems_count_as_done(flags):
    before = {path: path.stat().st_mtime_ns for path in Path("stems").glob("song/*")}
    assert command("separate", "song.flac", "-o", "stems", "--format", "flac", *flags) == 0
    assert (
        command("separate", "song.flac", "-o", "stems", "--format", "flac", "--bits", 24, "--gain", -1) == 1
    )
    assert len(before) == 2 and before == {path: path.stat().st_mtime_ns for path in before}


@pytest.mark.parametrize("name", ["drive", "onsets", "treble", "tremolo"])
@pytest.mark.unix
def test_plugins_built_against_the_old_header_keep_the_contract(name, capsys):
    for source in Path("my_plugins").glob(f"{name}/*.c"):
        compiler = [os.environ.get("CC", "cc"), "-shared", "-fPIC", "-O2", "-I."]
        subprocess.run([*compiler, source, "-lm", "-o", source.with_name("native.so")], check=True)
    assert command("plugins", "check", "--plugin-path", "my_plugins", name) == 0
    assert {line.split()[0] for line in capsys.readouterr().out.splitlines()} == {"ok"}
