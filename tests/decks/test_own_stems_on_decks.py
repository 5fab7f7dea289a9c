"""Decks with tracks that bring their own stems."""

import numpy as np
import pytest
from deck_bench import beat, keep_cues
from harness import RATE
from library import save
from sounds import click, decibels, noise
from stem_files import stem_folder, stems_file, tones

from rt_hpss.decks.stems.cache import set_limit

STEMS, FADE = tones(4), 240


@pytest.fixture
def folder(tmp_path):
    return stem_folder(tmp_path / "song", STEMS)


def test_a_part_s_level_is_heard_at_once_and_makes_no_click(decks, folder):
    s = decks(folder, method="neural", analysed=False, **{"a.play": 1})
    heard, left = [s.run(0.1)], sum(STEMS.values())
    for name, id in (
        ("vocals", "part.vocals.mute"),
        ("bass", "part.bass.gain"),
        ("drums", "percussive.gain"),
    ):
        s.store.set(f"a.{id}", "on" if "mute" in id else "-inf")
        at, left = round(s.a.file.position * RATE), left - STEMS[name]
        heard.append(s.run(0.1))
        np.testing.assert_allclose(heard[-1][480:], left[at:][480:4800], atol=1e-6)
    assert click(np.concatenate(heard)) < 1e-3


@pytest.mark.parametrize(
    ("switches", "names"),
    [
        ("part.vocals.solo", "vocals"),
        ("part.other.solo part.bass.solo", "other bass"),
        ("part.bass.solo percussive.solo", "bass drums"),
        ("part.vocals.solo harmonic.solo", "vocals"),
        ("part.other.mute", "drums bass vocals"),
        ("part.vocals.mute harmonic.mute part.bass.solo percussive.solo acapella", "vocals"),
        ("percussive.solo acapella instrumental", "drums bass other"),
        ("acapella acapella instrumental instrumental", "drums bass other vocals"),
    ],
)
def test_solos_and_the_two_mixes_play_just_their_stems_with_no_click(decks, folder, switches, names):
    s = decks(folder, method="neural", analysed=False, **{"a.play": 1})
    heard = [s.run(0.05)]
    for id in switches.split():
        s.store.set(f"a.{id}", "on")
        heard.append(s.run(0.02))
    at = round(s.a.file.position * RATE)
    heard.append(s.run(0.1))
    np.testing.assert_allclose(heard[-1], sum(STEMS[x] for x in names.split())[at:][:4800], atol=1e-6)
    assert click(np.concatenate(heard)) < 1e-3


def test_a_track_that_brings_some_stems_gets_the_others_made(decks, tmp_path):
    two = {"vocals": STEMS["vocals"][:RATE], "accompaniment": (STEMS["bass"] + STEMS["other"])[:RATE]}
    s = decks(
        stem_folder(tmp_path / "sung", two), method="neural", analysed=False, **{"a.part.vocals.solo": 1}
    )
    assert "a.part.vocals.solo" not in s.store.waiting
    (ahead := s.a.loaded.stems_ahead["neural"]).thread.join()
    s.run(0.2)
    assert ahead.names == ["drums", "bass"] and not s.store.waiting


def test_parts_that_cannot_come_are_not_shown_as_cut_and_a_load_resets_them(decks, folder, tmp_path):
    set_limit(0)
    plain = save(tmp_path / "plain.wav", noise(RATE))
    s = decks(plain, analysed=False, **{"a.part.bass.gain": -6})
    s.a.loaded.stems_ahead["neural"].thread.join()
    s.run(0.02)
    s.store.set("a.part.vocals.mute", "on")
    assert not s.store.get("a.part.vocals.mute") and not s.store.get("a.part.bass.gain")
    assert len(s.said("plain.wav has no bass stem")) == 1
    for _ in range(2):
        s.load("a", folder)
        s.store.set("a.play", "on")
        heard = s.run(0.3)
        assert np.isin(heard[-999:].round(5), sum(STEMS.values()).round(5)).mean() > 0.95
        s.store.set("a.part.vocals.mute", "on")
        assert s.store.get("a.part.vocals.mute")


@pytest.mark.parametrize(("key_lock", "percent"), [(0, 5), (1, -8), (1, 8)])
def test_stems_are_pitched_or_stretched_as_their_sum_is(decks, tmp_path, key_lock, percent):
    """The drums are alone on the left, and the vocals on the right."""
    drums, vocals = beat(130, 3, "left", rate=44100)[0], noise(3 * 44100) * np.float32([0, 1])
    stems = {"drums": drums, "vocals": vocals, "bass": 0 * drums, "other": 0 * drums}
    folder = stem_folder(tmp_path / "song", stems, 44100)
    values = {"a.play": 1, "a.key_lock": key_lock, "a.pitch": percent}
    s = decks(folder, method="neural", analysed=False, **values)
    whole = decks(drums + vocals, rate=44100, analysed=False, **values).run(2)
    np.testing.assert_array_equal(s.run(1), whole[:RATE])
    s.store.set("a.part.vocals.solo", "on")
    assert decibels((s.run(0.4) - whole[RATE:][:19200] * [0, 1])[480:], whole) < -100
    s.store.set("a.part.vocals.solo", "off")
    s.store.set("a.part.vocals.mute", "on")
    s.store.set("a.percussive.mute", "on")
    assert decibels(s.run(1)[480:], whole) < -100


def test_a_stems_file_keeps_the_cues_that_it_had_as_a_mix(decks, tmp_path):
    path = stems_file(tmp_path / "a.stem.mp4", noise(4 * RATE), STEMS)
    keep_cues(path, 2.0, cue=1.0)
    s = decks(path, analysed=False)
    assert (s.a.file.position, s.a.loaded.cues.hot_cues[0]) == (1, 2)
    s.store.set("a.play", "on")
    np.testing.assert_allclose(s.run(0.1)[FADE:], sum(STEMS.values())[RATE:][FADE:4800], atol=1e-5)
