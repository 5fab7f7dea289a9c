"""No cue is lost, and none is taken for another track's."""

import json
import subprocess
import sys

import numpy as np
import pytest
from deck_bench import cue_file, keep_cues
from harness import RATE, wait_for
from library import ffmpeg, load, save
from sounds import noise

from rt_hpss.beats.grid import Grid
from rt_hpss.core.documents import is_readable
from rt_hpss.decks.cues.points import CuePoints
from rt_hpss.terminal.keys import Keys

FADE = 240
RIVAL = """
import sys
from dataclasses import replace
from pathlib import Path
from deck_bench import cue_file
file = cue_file(Path(sys.argv[1]))
print(flush=True), input()
for _ in range(30):
    file.update([lambda cues: replace(cues, cue=(cues.cue or 0) + 1)])
"""


@pytest.fixture
def track(tmp_path):
    return save(tmp_path / "track.wav", noise(12 * RATE))


def hot_cues(path):
    return cue_file(path).read().hot_cues


@pytest.mark.parametrize("decoded", [0, 3], ids=["while it opens", "while it decodes"])
def test_a_pad_pressed_just_after_a_load_goes_to_the_saved_cue(decks, disk, track, decoded):
    keep_cues(track, 8.0)
    s = decks(noise(RATE, seed=1), analysed=False)
    disk.hold_back(decoded)
    (s.load if decoded else s.loader.load)("a", track)
    s.store.set("a.hot_cue_1", "on")
    assert not s.run(0.5).any()
    disk.hold_back(99)
    disk.let_through()
    s.wait_for_loads()
    assert np.isin(s.run(0.4)[-999:], noise(12 * RATE)[8 * RATE : 9 * RATE]).all()
    s.a.loaded.close()
    assert hot_cues(track) == (8, None, None, None)


def test_play_pressed_just_after_a_load_starts_at_the_cue(decks, disk, track):
    keep_cues(track, cue=6.0)
    s = decks(noise(RATE, seed=1), analysed=False)
    disk.hold_back(3)
    s.load("a", track)
    s.store.set("a.play", "on")
    assert not s.run(0.5).any() and not s.store.get("a.play")
    assert s.said("deck A waits until track.wav is read up to 0:06")
    disk.let_through()
    heard = s.run(0.5)
    heard = heard[np.flatnonzero(heard[:, 0])[0] :]
    assert s.store.get("a.play")
    assert np.isin(heard[FADE:], noise(12 * RATE)[6 * RATE : 7 * RATE]).all()


def test_a_pad_never_replaces_a_cue_that_it_did_not_show(decks, disk, track, monkeypatch):
    keep_cues(track, 8.0)
    s = decks(noise(RATE, seed=1), analysed=False)
    monkeypatch.setattr("rt_hpss.decks.loaded_track.guess_cues", lambda *_: (None, CuePoints()))
    disk.hold_back(3)
    s.load("a", track)
    s.press("a.hot_cue_1")
    s.press("a.hot_cue_2")
    disk.let_through()
    s.a.loaded.close()
    assert hot_cues(track) == (8, 0, None, None)


def test_a_cue_is_kept_though_the_track_leaves_before_it_is_decoded(decks, disk, track):
    s = decks(first := save(track.with_name("first.wav"), noise(RATE, seed=1)), analysed=False)
    disk.hold_back(3)
    s.load("a", track)
    s.store.set("a.seek", 0.125)
    s.press("a.hot_cue_4")
    s.load("a", first)
    disk.let_through()
    wait_for(lambda: hot_cues(track) == (None, None, None, 1.5))


def test_one_track_on_both_decks_keeps_the_cues_of_both(decks, track):
    s = decks(track, track, analysed=False)
    for deck, place, pad in (("a", 0.25, 1), ("b", 0.5, 2), ("a", 0.75, 3)):
        s.store.set(f"{deck}.seek", place)
        s.press(f"{deck}.hot_cue_{pad}")
    wait_for(
        lambda: s.a.loaded.cues.hot_cues == s.b.loaded.cues.hot_cues == hot_cues(track) == (3, 6, 9, None)
    )


def test_the_keys_clear_a_hot_cue_and_undo_takes_back_each_change_in_turn(decks, track):
    keep_cues(track, 8.0, 3.0)
    s = decks(track, analysed=False)
    keys = Keys(s.store, None, s.notices.append)
    for typed, cues in (
        ("\x7f\x1b\x7f9", (8, 3)),
        ("\x7f7", (None, 3)),
        ("7\x7f8", (0, None)),
        ("j", (0, 3)),
        ("jjj", (8, 3)),
    ):
        for key in typed:
            keys.press(key)
        assert s.a.loaded.cues.hot_cues == (*cues, None, None), typed
    assert s.said("cleared hot cue 1") and s.said("hot cue 1 back at 0:08") and s.said("no change")
    s.a.loaded.close()
    assert hot_cues(track) == (8, 3, None, None)


def test_two_programs_lose_none_of_each_other_s_edits(track, monkeypatch, request):
    monkeypatch.setenv("PYTHONPATH", str(request.config.rootpath / "tests"))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        subprocess.Popen([sys.executable, "-c", RIVAL, track], **pipes) as first,
        subprocess.Popen([sys.executable, "-c", RIVAL, track], **pipes) as second,
    ):
        assert first.stdout.readline() and second.stdout.readline()
        for each in (first, second):
            each.stdin.write(b"\n")
            each.stdin.flush()
    assert cue_file(track).read().cue == 60


@pytest.mark.parametrize("likeness", ["a silent left", "the same left", "the same two minutes"])
def test_tracks_of_one_length_keep_their_own_cues(tmp_path, likeness):
    first, second = (noise(130 * 8000, seed=seed) for seed in (0, 1))
    if likeness == "the same two minutes":
        second[: 128 * 8000] = first[: 128 * 8000]
    else:
        first[:, 0] = second[:, 0] = first[:, 0] * (likeness == "the same left")
    paths = save(tmp_path / "1.wav", first, 8000), save(tmp_path / "2.wav", second, 8000)
    keep_cues(paths[0], 1.0)
    assert hot_cues(paths[1])[0] is None
    keep_cues(paths[1], 2.0)
    assert [hot_cues(path)[0] for path in paths] == [1, 2]


def test_a_later_release_opens_these_cues(track, tmp_path, monkeypatch):
    keep_cues(track, 8.0)
    assert json.loads(next(tmp_path.glob("data/**/*.json")).read_text())["version"] == 1
    monkeypatch.setattr("rt_hpss.decks.cues.points.VERSION", 2)
    assert hot_cues(track)[0] == 8
    assert [is_readable(version, 2) for version in (0, 1, 2, 3, "x", None)] == [0, 1, 1, 0, 0, 0]


def test_cues_from_before_damage_became_silence_stay_on_their_sound(decks, tmp_path, track):
    ffmpeg("-i", track, path := tmp_path / "a.mp3")
    data = bytearray(path.read_bytes())
    data[len(data) // 3 : len(data) // 2] = bytes(len(data) // 2 - len(data) // 3)
    path.write_bytes(data)
    # Release 0.1 played what ffmpeg gives, which lacks the damaged part.
    ffmpeg("-threads", 1, "-i", path, "-c:a", "pcm_f32le", copy := tmp_path / "heard.wav", decoding=True)
    heard = load(copy)
    keep_cues(copy, 1.0, 8.0, cue=5.0, grid=Grid(tuple(np.arange(20) / 2)))
    deck = decks(noise(RATE, seed=1), analysed=False)
    deck.load("a", path)
    loaded = deck.a.loaded
    wait_for(lambda: loaded.keeper.recalled)
    cues = loaded.cues
    assert cues.hot_cues[0] == 1 and cues.hot_cues[1] == pytest.approx(10, abs=0.2)
    for before, now in ((5, cues.cue), (8, cues.hot_cues[1])):
        assert np.array_equal(loaded.track.frames_from(round(now * RATE), 99), heard[before * RATE :][:99])
    assert cues.grid.beat_at(cues.hot_cues[1]) == pytest.approx(20)
    loaded.keeper.set_hot_cue(2, 3.0)
    loaded.close()
    assert hot_cues(path) == (*cues.hot_cues[:2], 3, None)
