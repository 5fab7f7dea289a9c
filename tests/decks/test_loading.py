"""What a load does to a deck, and what it does when the disk is slow or full."""

import math
import os
import resource
from contextlib import contextmanager

import numpy as np
import pytest
from deck_bench import after_each_start, beat
from harness import RATE, wait_for
from library import save
from sounds import decibels, noise, tone

from rt_hpss.decks.analysis.cache import analysis_of, summary_of
from rt_hpss.decks.analysis.loudness import TARGET_LUFS, LoudnessMeter
from rt_hpss.decks.preparing import prepare
from rt_hpss.offline.library.stamps import place_of


@contextmanager
def no_file_over(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.fixture
def track(tmp_path):
    return save(tmp_path / "track.wav", noise(12 * RATE))


def test_mutes_solos_and_echo_out_end_with_the_track(decks, track):
    s = decks(noise(RATE, seed=1), noise(RATE, seed=2), analysed=False)
    for id in ("a.harmonic.echo.out", "a.percussive.mute", "a.percussive.solo", "b.harmonic.mute"):
        s.store.set(id, "on")
    s.run(0.1)
    s.load("a", track)
    s.store.set("a.play", "on")
    assert np.isin(s.run(0.5)[-999:].round(4), noise(12 * RATE)[:RATE].round(4)).mean() > 0.99
    assert s.store.get("b.harmonic.mute")


def test_with_no_room_the_deck_plays_on_and_says_why(decks, track):
    s = decks(noise(3 * RATE, seed=1), analysed=False, **{"a.play": 1})
    with no_file_over(300_000):
        s.load("a", track)
    assert s.said("cannot decode track.wav") and not s.said("deck A has")
    assert s.a.loaded.name == "0.wav" and s.run(0.2).all()


def test_a_crashed_analysis_is_told_as_such_and_loading_again_cures_it(decks, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        after_each_start(patch, "analyser", lambda process: process.kill())
        s = decks(beat(120, 12)[0], **{"a.play": 1})
    (notice,) = wait_for(lambda: s.said("0.wav could not be analysed"))
    assert "crashed" in notice and "load the track again" in notice
    assert not s.said("no beat") and s.run(1).any()
    s.load("a", tmp_path / "0.wav")
    assert wait_for(lambda: s.a.loaded.grid, 60).bpm == pytest.approx(120, abs=0.1)


def test_a_disk_that_fills_later_is_told_and_leaves_no_false_length(decks, disk, tmp_path):
    s = decks(noise(RATE))
    disk.hold_back(3)
    s.load("a", track := save(tmp_path / "beat.wav", beat(120, 12)[0]))
    with no_file_over(5 * RATE * 8):
        disk.let_through()
    s.run(0.1)
    assert s.said("deck A will end early, at 0:04: cannot decode beat.wav")
    wait_for(lambda: s.a.loaded.analysis, 60)
    assert not summary_of(place_of(track)), "what was found in a part is not kept for the whole"
    assert not analysis_of(s.a.loaded.track.identity.played.result())
    disk.hold_back(math.inf)
    s.load("a", track)
    assert wait_for(lambda: summary_of(place_of(track)), 60) == {"seconds": 12, "bpm": pytest.approx(120)}


@pytest.mark.parametrize("fate", ["replaced", "gone"])
def test_the_grid_is_of_the_sound_on_the_deck_whatever_becomes_of_the_file(decks, disk, tmp_path, fate):
    s, (track, copy) = (
        decks(noise(RATE)),
        (save(tmp_path / name, beat(135, 12)[0]) for name in ("a.wav", "copy.wav")),
    )
    disk.hold_back(4)
    s.load("a", track)
    save(tmp_path / "new.wav", beat(137, 12)[0]).replace(track) if fate == "replaced" else track.unlink()
    disk.let_through()
    assert wait_for(lambda: s.a.loaded.grid, 60).bpm == pytest.approx(135, abs=0.05)
    s.deck_manager.close()
    disk.hold_back(math.inf)
    assert prepare(copy).grid.bpm == pytest.approx(135, abs=0.05)
    assert fate == "gone" or not summary_of(place_of(track))


def test_a_track_s_room_is_taken_when_it_loads(decks, disk, track):
    s = decks(noise(RATE), analysed=False)
    disk.hold_back(3)
    s.load("a", track)
    assert os.fstat(s.a.loaded.track.samples.handle).st_blocks * 512 >= 12 * RATE * 8


def test_a_jump_past_what_is_decoded_plays_on_until_it_can_land(decks, disk, track):
    s = decks(noise(RATE, seed=1), analysed=False)
    disk.hold_back(4)
    s.load("a", track)
    disk.let_through(0)
    s.store.set("a.play", "on")
    s.run(0.2)
    s.store.set("a.seek", 0.75)
    assert s.run(0.5).all() and s.said("waits until track.wav is read up to 0:09")
    disk.let_through()
    assert s.run(0.3).all() and s.a.file.position == pytest.approx(9.26, abs=0.02)


def test_a_deck_that_overtakes_the_decoder_says_that_it_waits(decks, disk, track):
    s = decks(noise(RATE, seed=1), analysed=False)
    disk.hold_back(3)
    s.load("a", track)
    s.store.set("a.play", "on")
    s.run(2.5)
    assert not s.store.get("a.play") and s.said("deck A waits")
    disk.let_through()
    assert s.run(0.3)[-999:].all() and s.store.get("a.play")
    assert s.shared.count("dropouts") == 0


@pytest.mark.parametrize(
    "moves",
    [
        {},
        {"a.trim": "-inf"},
        {"a.volume": -50},
        {"a.volume": -50, "a.trim": 12},
        {"crossfader": 1},
        {"crossfader": 1, "swap": 1},
        {"a.harmonic.solo": 1, "a.harmonic.mute": 1},
    ],
    ids=str,
)
def test_a_deck_is_on_air_when_the_master_has_it(decks, moves):
    s = decks(audio := noise(RATE), noise(RATE), analysed=False, **{"a.play": 1})
    for id, value in moves.items():
        s.store.set(id, value)
    assert s.deck_manager.is_on_air("a") == (decibels(s.run(0.3)[4800:], audio) > -40)


@pytest.mark.parametrize("rate", [44100, 48000, 96000])
def test_loudness_is_that_of_ebu_tech_3341(rate):
    """Its cases 1 and 3: a 1 kHz tone, and the same between quieter ones that the gate leaves out."""
    for parts in ([(-23, 4)], [(-36, 2), (-23, 20), (-36, 2)]):
        meter = LoudnessMeter(rate)
        for level, seconds in parts:
            meter.process(tone(1000, seconds, rate, 10 ** (level / 20)))
        assert meter.lufs() == pytest.approx(-23, abs=0.1)


def test_auto_gain_evens_tracks_out_and_changes_slowly_on_air(decks):
    s = decks(
        *(tone(1000, 12, level=level) * side for level, side in ((0.9, [1, 0]), (0.1, [0, 1]))), auto_gain=1
    )
    for deck in "ab":
        s.store.set(f"{deck}.play", "on")
    even = abs(s.run(0.3)[4800:]).max(0)
    assert 20 * np.log10(even) - 3.01 == pytest.approx([TARGET_LUFS] * 2, abs=0.1)
    assert [s.shared.peak(deck, 19200, 24000) for deck in (0, 1)] == pytest.approx(even, abs=0.001)
    s.store.set("auto_gain", "off")
    assert 20 * np.log10(abs(s.run(1.04)[-480:]).max(0) / even) == pytest.approx([1, -1], abs=0.05)
