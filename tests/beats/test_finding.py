import json
import tracemalloc

import numpy as np
import pytest
from beats.drummer import chord, played
from deck_bench import beat
from library import command, ffmpeg, save
from sounds import noise, tone

import rt_hpss
from rt_hpss.beats.finding import find_grid, is_sure
from rt_hpss.beats.following import BeatFollower
from rt_hpss.beats.grid import Grid
from rt_hpss.beats.onsets import FeatureExtractor, Levels
from rt_hpss.decks.preparing import prepare

CHORDS = [
    chord(10, 48000) * np.minimum(np.arange(480000) / 240000, 1),
    chord(8, 48000, (55, 65.4, 82.4, 110.7)),
]


@pytest.mark.parametrize(("bpm", "rate"), [(110, 48000), (127.37, 44100), (93.5, 22050)])
def test_a_steady_track_gets_one_exact_grid(tmp_path, bpm, rate):
    audio, kicks = beat(bpm, 20, first=0.237, rate=rate)
    grid = prepare(save(tmp_path / "a.wav", audio, rate)).grid
    assert grid.steady and grid.bpm == pytest.approx(bpm, abs=0.02)
    assert grid.between(0, 20) == pytest.approx(kicks, abs=0.003)


def test_where_the_hits_leave_it_open_the_first_sound_is_on_the_beat(tmp_path):
    on, off = (beat(100, 12, first=first, rate=16000)[0] for first in (0.2, 0.5))
    grid = prepare(save(tmp_path / "a.wav", (on + 1.1 * off) / 2, 16000)).grid
    assert grid.nearest(0.2) == pytest.approx(0.2, abs=0.003)


def test_a_drummer_gets_beats_that_follow(tmp_path):
    audio, kicks = beat(100, 30, rate=16000, drift=0.05)
    grid = prepare(save(tmp_path / "a.wav", audio, 16000)).grid
    assert not grid.steady
    assert grid.between(0, 29) == pytest.approx(kicks[kicks < 29], abs=0.01)


@pytest.mark.parametrize("audio", [tone(440, 6), noise(288000), 0 * noise(288000), noise(99), *CHORDS])
def test_where_there_is_no_beat_there_is_no_grid(tmp_path, audio):
    assert prepare(save(tmp_path / "a.wav", audio)).grid is None


@pytest.mark.parametrize(
    "parts",
    [
        [("house", 128, 32), ("house", 140, 32)],
        [("house", 124, 48), ("house", 100, 24)],
        [("house", 128, 32), ("house", 170, 48)],
        [("house", 126, 32), ("none", 126, 0.5), ("house", 126, 32)],
        [("house", 126, 120), ("none", 126, 0.25), ("house", 126, 20)],
        [("dembow", 95, 24), ("none", 95, 0.5), ("dembow", 95, 24)],
    ],
    ids=str,
)
def test_the_grid_follows_a_change_of_tempo_and_an_edit(tmp_path, parts):
    audio, beats = played(*parts)
    found = prepare(save(tmp_path / "a.wav", audio, 22050))
    assert found.sure and not found.grid.steady
    errors = abs(np.subtract(found.grid.between(-0.02, beats[-1] + 0.1), beats))
    assert sum(errors > 0.005) <= (parts[0][0] == "dembow")  # whose last snare is a beat of the new grid
    assert min(abs(found.grid.bpm - bpm) for _, bpm, _ in parts) < 0.1


def test_a_change_of_pattern_is_no_edit(tmp_path):
    audio, beats = played(*((pattern, 126, 20) for pattern in ("house", "hats", "dembow", "none", "break")))
    grid = prepare(save(tmp_path / "a.wav", audio, 22050)).grid
    assert grid.steady and grid.between(-0.02, beats[-1] + 0.1) == pytest.approx(beats, abs=0.005)


@pytest.mark.parametrize(
    ("pattern", "bpm", "lead"),
    [("dembow", 95, 0), ("dembow", 104, 0.3), ("break", 170, 0.25), ("break", 136, 0)],
)
def test_snares_between_the_beats_do_not_draw_the_grid(tmp_path, pattern, bpm, lead):
    grid = prepare(save(tmp_path / "a.wav", played((pattern, bpm, 32), lead=lead)[0], 22050)).grid
    assert round(grid.bpm, 1) in (bpm, bpm / 2) and grid.nearest(lead) == pytest.approx(lead, abs=0.005)


@pytest.mark.parametrize("beats", [32, 48])
def test_a_grid_that_cannot_fit_all_of_the_track_says_that_it_is_unsure(tmp_path, capsys, beats):
    parts = ("house", 126, beats), ("none", 126, 0.5), ("dembow", 126, beats)
    assert command("analyse", save(tmp_path / "a.wav", played(*parts)[0], 22050)) == 0
    assert "BPM, unsure" in capsys.readouterr().out


def test_a_tag_chooses_only_between_half_and_double_and_counts_when_it_is_added_later(tmp_path, capsys):
    plain = save(tmp_path / "a.wav", played(("dnb", 174, 32))[0], 22050, "PCM_16")
    for tag, expected in (("", 87), (174, 174), (116, 87), (130.5, 87), (175, 174), (87, 87)):
        ffmpeg("-i", plain, "-metadata", f"BPM={tag}", tmp_path / "a.flac")
        assert command("analyse", tmp_path / "a.flac", "--json") == 0
        assert json.loads(capsys.readouterr().out)["bpm"] == expected


def test_an_hour_s_grid_is_found_in_little_memory():
    extractor = FeatureExtractor(16000)
    extractor.process(*rt_hpss.separate(beat(120, 8, first=0, rate=16000)[0], 16000))
    bars = extractor.levels().cut(400, 1200)
    curves = (np.concatenate([curve] * 900) for curve in (bars.rises, bars.peaks, bars.fine))
    hour = Levels(bars.rate, *curves)
    tracemalloc.start()
    grid = find_grid(hour)
    sure, peak = is_sure(grid, hour), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sure and grid.bpm == pytest.approx(120) and peak < 120e6


def test_a_live_input_is_followed_and_let_go_when_it_stops():
    audio, kicks = beat(123.4, 10, rate=16000)
    stems, follower = rt_hpss.separate(np.vstack([audio, 0 * audio[:40000]]), 16000), BeatFollower(16000)
    for at in range(0, len(stems[0]), 8000):
        follower.process(*(stem[at : at + 8000] for stem in stems))
        if at + 8000 == 9 * 16000:
            assert follower.grid.bpm == pytest.approx(123.4, abs=0.1)
            assert follower.grid.nearest(kicks[-1]) == pytest.approx(kicks[-1], abs=0.004)
    assert follower.grid is None


def test_halving_and_doubling_keep_the_beat_at_the_playhead():
    for grid in (Grid((0.1, 0.6)), Grid((0.1, 0.6, 1.11, 1.6, 2.12, 2.6))):
        assert [grid.scaled(factor, 1.55).nearest(1.55) for factor in (0.5, 2)] == pytest.approx([1.6, 1.6])
        assert grid.scaled(0.5, 1.55).bpm == pytest.approx(60, abs=0.1)


def test_a_tempo_is_the_same_wherever_its_first_beat_lies():
    for bpm in (120, 128, 174.5):
        assert {Grid.at_tempo(bpm, beat).bpm for beat in np.linspace(0, 600, 98).tolist()} == {bpm}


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
    monkeypatch.setattr("rt_hpss.decks.analysis.analyser.analyse", pytest.fail)  # it was kept
    assert command("analyse", "music") == 0
    assert "120.00 BPM, steady" in capsys.readouterr().out
