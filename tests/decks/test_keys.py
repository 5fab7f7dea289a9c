"""A track's key: how it is written, found and shifted."""

import json
from itertools import product

import numpy as np
import pytest
from deck_bench import beat, kicks_in
from harness import RATE
from library import command, ffmpeg, save
from sounds import noise, tone

from rt_hpss.decks.analysis.key_finding import KeyFinder
from rt_hpss.decks.analysis.keys import Key, key_in, transposed
from rt_hpss.decks.playback.playhead import playhead_of


def cadence(tonic, third, rate=RATE):
    """The chords I, IV, V and I over their roots, with a few partials. `tonic` is in semitones from A."""
    t = np.arange(rate) / rate
    chords = ([root - 12, root, root + third, root + 7] for root in (0, 5, 7, 0))
    notes = (110 * 2 ** ((tonic + 12 + np.array(chord)) / 12) for chord in chords)
    sound = [sum(np.sin(2 * np.pi * n * f * t) / n for f in chord for n in (1, 2, 3)) for chord in notes]
    return np.float32(0.05 * np.concatenate(sound))


def test_every_key_is_read_back_in_each_notation():
    for key in (Key(*each) for each in product(range(12), (False, True))):
        written = key.name, f"{key.number()}{'BA'[key.is_minor]}", f"{key.number(1)}{'dm'[key.is_minor]}"
        assert set(map(key_in, written)) == {key}
    assert {key_in(x) for x in ("08A", "a Minor", "Amin", "8A - Am", "1m")} == {Key(9, True)}
    assert key_in("B\N{MUSIC FLAT SIGN}") == key_in("A# major") == key_in("6B") != key_in("bbm")
    assert [key_in(x) for x in ("", "o", "13A", "Hm")] == [None] * 4
    assert [transposed(x, 2) for x in ("Am", "8A", "12d", "", "odd")] == ["Bm", "10A", "2d", "", "odd +2"]


@pytest.mark.parametrize(("tonic", "third", "rate", "name"), [(3, 3, 8000, "Cm"), (-2.4, 4, 44100, "G")])
def test_it_is_found_at_any_tuning_and_not_in_noise(tonic, third, rate, name):
    for audio, wanted in (
        (cadence(tonic, third, rate), name),
        (noise(4 * rate)[:, 0], ""),
        (tone(440, 2, rate)[:, 0], ""),
        (np.zeros(9), ""),
    ):
        finder = KeyFinder(rate)
        for block in np.array_split(audio, 7):
            finder.process(block)
        assert finder.name() == wanted


def test_analyse_gives_the_tag_s_key_or_else_the_music_s_and_so_does_a_deck(decks, tmp_path, capsys):
    drums = beat(120, 4)[0]
    paths = [save(tmp_path / "a.wav", drums + cadence(3, 3)[:, None]), tmp_path / "b.flac"]
    ffmpeg("-i", paths[0], "-metadata", "INITIALKEY=8A", paths[1])
    assert not command("analyse", *paths, save(tmp_path / "c.wav", noise(RATE)), "--json", "-j1")
    assert [json.loads(line)["key"] for line in capsys.readouterr().out.splitlines()] == ["Cm", "Am", None]
    s = decks(*paths, **{"a.transpose": -3, "b.transpose": 1})
    assert [playhead_of(deck).key for deck in (s.a, s.b)] == ["Am", "3A"]


@pytest.mark.parametrize(("semitones", "percent"), [(-7, 8), (7, -50), (1, 0)])
def test_a_deck_shifts_by_semitones_and_keeps_its_beats(decks, semitones, percent):
    audio = beat(140, 4, "left", rate=44100)[0] + tone(440, 4, 44100) * np.float32([0, 0.1])
    s = decks(audio, rate=44100, analysed=False, **{"a.pitch": percent})
    s.store.set("a.transpose", semitones)
    s.run(0.1)
    s.press("a.cue")
    s.run(0.1)
    s.store.set("a.play", "on")
    kicks, held = s.run(1.5).T
    hertz = abs(np.fft.rfft(held[RATE // 2 :] * np.hanning(RATE), 16 * RATE)).argmax() / 16
    assert 12 * np.log2(hertz / 440) == pytest.approx(semitones, abs=0.03)
    due = kicks_in(audio[:, 0], 44100) / (1 + percent / 100)
    assert kicks_in(kicks) == pytest.approx(due[due < 1.5], abs=0.004)


def test_a_shift_locks_the_key_and_ends_with_the_lock_or_the_track(decks, tmp_path):
    s = decks(tone(440, 3), analysed=False)
    for end in (lambda: s.load("a", tmp_path / "0.wav"), lambda: s.store.set("a.key_lock", "off")):
        s.store.set("a.transpose", 2)
        assert s.store.get("a.key_lock") == 1
        end()
        assert s.store.get("a.transpose") == s.a.file.semitones == 0
