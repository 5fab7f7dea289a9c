import json

import numpy as np
import pytest
from deck_bench import beat
from library import command, ffmpeg, save
from sounds import noise, tone

import rt_hpss
from rt_hpss.beats.following import BeatFollower
from rt_hpss.beats.grid import Grid
from rt_hpss.decks.analysis import analyse


@pytest.mark.parametrize(("bpm", "rate"), [(110, 48000), (127.37, 44100), (93.5, 22050)])
def test_a_steady_track_gets_one_exact_grid(tmp_path, bpm, rate):
    audio, kicks = beat(bpm, 20, first=0.237, rate=rate)
    grid = analyse(save(tmp_path / "a.wav", audio, rate)).grid
    assert grid.steady and grid.bpm == pytest.approx(bpm, abs=0.02)
    assert grid.between(0, 20) == pytest.approx(kicks, abs=0.003)


def test_where_the_hits_leave_it_open_the_first_sound_is_on_the_beat(tmp_path):
    on, off = (beat(100, 12, first=first, rate=16000)[0] for first in (0.2, 0.5))
    grid = analyse(save(tmp_path / "a.wav", (on + 1.1 * off) / 2, 16000)).grid
    assert grid.nearest(0.2) == pytest.approx(0.2, abs=0.003)


def test_a_drummer_gets_beats_that_follow(tmp_path):
    audio, kicks = beat(100, 30, rate=16000, drift=0.05)
    grid = analyse(save(tmp_path / "a.wav", audio, 16000)).grid
    assert not grid.steady
    assert grid.between(0, 29) == pytest.approx(kicks[kicks < 29], abs=0.01)


def test_a_tag_chooses_between_a_tempo_and_its_half_but_cannot_force_a_wrong_one(tmp_path):
    plain = save(tmp_path / "a.wav", beat(170, 10, rate=16000)[0], 16000)
    for tag, expected in ((85, [85]), (170, [170]), (131, [85, 170])):
        ffmpeg("-i", plain, "-metadata", f"BPM={tag}", tmp_path / "a.flac")
        assert round(analyse(tmp_path / "a.flac").grid.bpm, 1) in expected


@pytest.mark.parametrize("audio", [tone(440, 6), noise(288000), 0 * noise(288000), noise(99)])
def test_where_there_is_no_beat_there_is_no_grid(tmp_path, audio):
    assert analyse(save(tmp_path / "a.wav", audio)).grid is None


def test_a_live_input_is_followed_and_let_go_when_it_stops():
    audio, kicks = beat(123.4, 10, rate=16000)
    stems, follower = rt_hpss.separate(np.vstack([audio, 0 * audio[:40000]]), 16000), BeatFollower(16000)
    for at in range(0, len(stems[0]), 8000):
        follower.hear(*(stem[at : at + 8000] for stem in stems))
        if at + 8000 == 9 * 16000:
            assert follower.grid.bpm == pytest.approx(123.4, abs=0.1)
            assert follower.grid.nearest(kicks[-1]) == pytest.approx(kicks[-1], abs=0.004)
    assert follower.grid is None


def test_halving_and_doubling_keep_the_beat_at_the_playhead():
    for grid in (Grid((0.1, 0.6)), Grid((0.1, 0.6, 1.11, 1.6, 2.12, 2.6))):
        assert [grid.scaled(factor, 1.55).nearest(1.55) for factor in (0.5, 2)] == pytest.approx([1.6, 1.6])
        assert grid.scaled(0.5, 1.55).bpm == pytest.approx(60, abs=0.1)


def test_the_command_prints_each_track_in_order_and_goes_on_past_a_bad_one(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    audio, kicks = beat(120, 6)
    save(tmp_path / "music/é.wav", audio)
    (tmp_path / "bad.mp3").write_text("words")
    (tmp_path / "set.m3u").write_bytes("#EXTM3U\r\nbad.mp3\r\nmusic\\é.wav\r\ngone.wav\r\n".encode("cp1252"))
    assert command("analyze", "set.m3u", "--json", "-j", 1) == 1
    out, err = capsys.readouterr()
    (found,) = map(json.loads, out.splitlines())
    assert (found["path"], found["bpm"]) == ("music/é.wav", 120)
    assert found["beats"] == pytest.approx(kicks, abs=0.003)
    assert "bad.mp3" in err and "1 in set.m3u that cannot be found (gone.wav)" in err
    monkeypatch.setattr("rt_hpss.decks.analysis.analyse", pytest.fail)  # it was kept
    assert command("analyse", "music") == 0
    assert "120.00 BPM, steady" in capsys.readouterr().out
