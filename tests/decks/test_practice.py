"""Half speed, the click and the count-in, on a deck and in a render."""

import numpy as np
import pytest
from deck_bench import beat, keep_cues, kicks_in
from harness import RATE
from library import command, ffmpeg, load, save, tags_by_ffprobe
from sounds import decibels, noise, tone
from stem_files import stem_folder

import rt_hpss
from rt_hpss.beats.grid import Grid
from rt_hpss.decks.playback.controls import PITCH
from rt_hpss.decks.playback.playhead import place_of, take_up
from rt_hpss.session.knobs import nudged

GRID, HUM = Grid.at_tempo(120, 0.25), 0.01


def clicks_in(audio):
    return kicks_in(5 * audio[:, 0])


@pytest.fixture
def track(tmp_path):
    """Too quiet to be taken for a click, and with its cue on the second beat."""
    keep_cues(path := save(tmp_path / "song.wav", np.full((6 * RATE, 2), HUM)), cue=0.75, grid=GRID)
    return path


def rendered(path, flags):
    assert not command("render", path, "-o", path.with_name("out.wav"), "--overwrite", *flags.split())
    return load(path.with_name("out.wav"))


def test_half_speed_can_be_typed_and_the_fader_keeps_its_range(decks, track):
    s = decks(track, analysed=False)
    s.store.set("a.pitch", "-50")
    take_up(s.a, place_of(s.a))  # as a resumed set does
    assert (s.store.get("a.pitch"), s.a.bpm) == (-50, 60)
    assert [PITCH.at(x) for x in (0, 0.5, 1)] == [-16, 0, 16] and nudged(PITCH, -50, -1, 64) == -50
    s.store.set("a.pitch", -8)
    assert s.a.pitch.speed == 0.92


def test_a_deck_clicks_on_its_grid_through_a_loop_with_its_stems_muted(decks, track):
    s = decks(track, analysed=False, **{"a.pitch": -20, "a.loop_beats": 2})
    for id in ("a.click", "a.loop", "a.harmonic.mute", "a.percussive.mute"):
        s.store.set(id, "on")
    assert not s.run(0.2).any()
    s.store.set("a.play", "on")
    assert clicks_in(loud := s.run(3)) == pytest.approx(np.arange(5) * 0.625, abs=1e-4)
    s.store.set("a.click_gain", -6)
    s.store.set("a.volume", -6)
    assert s.run(0.5).max() == pytest.approx(loud.max() / 4, rel=0.01)
    s.store.set("a.click", "off")
    assert not s.run(1)[RATE // 10 :].any()


def test_a_count_in_is_silent_until_the_track_and_a_pause_goes_back_to_its_end(decks, track):
    s = decks(track, analysed=False, **{"a.count_in": 3})
    for seconds in (0.7, 2.5):
        assert s.a.file.position == 0.75
        s.store.set("a.play", "on")
        heard = s.run(seconds)
        s.store.set("a.play", "off")
        s.run(0.2)
    clicks = clicks_in(heard)
    assert np.diff(clicks) == pytest.approx([0.5, 0.5], abs=1e-4) and clicks[0] < 0.06
    enters = round((clicks[-1] + 0.5) * RATE)
    assert not heard[enters - RATE // 3 : enters - 240].any() and heard[enters:] == pytest.approx(HUM)


def test_with_no_grid_a_deck_says_so_and_plays(decks):
    s = decks(audio := noise(3 * RATE), analysed=False, **{"a.count_in": 4})
    for id in ("a.click", "a.play"):
        s.store.set(id, "on")
    np.testing.assert_array_equal(s.run(0.5)[480:], audio[480 : RATE // 2])
    assert len(s.said("has no grid yet")) == 2


def test_a_render_clicks_where_a_deck_does(track):
    heard = rendered(
        track, "--method median --from 0:01.25 --to 3 --set count_in=2 --set pitch=-50 --set click=on"
    )
    assert clicks_in(heard) == pytest.approx(0.01 + np.arange(6), abs=1e-4)
    assert not heard[RATE // 10 : RATE].any() and heard[2 * RATE + 2400 : 3 * RATE] == pytest.approx(
        HUM, rel=1e-3
    )
    assert len(heard) == pytest.approx(5.51 * RATE, abs=1)
    assert len(clicks_in(rendered(track, "--method median --set count_in=4"))) == 4


@pytest.mark.parametrize("channels", [1, 3])
def test_a_passage_is_the_input_s_own_samples(tmp_path, channels):
    path = save(tmp_path / "a.wav", audio := noise(20 * 8000, channels), 8000)
    np.testing.assert_array_equal(rendered(path, "--method median --from 18.5 --to 99"), audio[148000:])
    np.testing.assert_array_equal(rendered(path, "--method median --to 0,5"), audio[:4000])


def test_a_slowed_render_keeps_its_pitch_and_is_tagged_as_it_now_is(tmp_path):
    tags = "-metadata", "BPM=100", "-metadata", "INITIALKEY=Am"
    ffmpeg("-i", save(tmp_path / "a.wav", tone(440, 2)), *tags, path := tmp_path / "a.flac")
    for flags, hertz, key in (
        ("key_lock=on", 440, "Am"),
        ("key_lock=off", 352, "Fm"),
        ("transpose=3", 523, "Cm"),
    ):
        heard = rendered(path, f"--method median --set pitch=-20 --set {flags}")
        assert len(heard) == 2.5 * RATE and abs(np.fft.rfft(heard[RATE:][:RATE, 0])).argmax() == hertz
        assert {"80", key} <= set(tags_by_ffprobe(tmp_path / "out.wav").values())


def test_a_render_is_stretched_as_on_a_deck_and_so_are_its_stems(decks, tmp_path):
    stems = {"drums": beat(130, 3)[0], "other": tone(440, 3)}
    folder, values = (
        stem_folder(tmp_path / "song", stems),
        {"pitch": -20, "key_lock": 1},
    )
    flags = " ".join(f"--set {id}={value}" for id, value in values.items())
    s = decks(folder, method="neural", analysed=False, **{f"a.{id}": x for id, x in values.items()})
    for id in ("a.percussive.mute", "a.play"):
        s.store.set(id, "on")
    heard = s.run(2)[480:]
    for form in ("", "--whole-file"):
        assert decibels(rendered(folder, f"{flags} --drums -inf {form}")[480 : 2 * RATE] - heard, heard) < -60


def test_a_whole_file_passage_has_the_stems_of_the_whole_track(tmp_path):
    path = save(tmp_path / "a.wav", audio := beat(130, 3)[0])
    music = rt_hpss.separate(audio, RATE, "median", True)[0]
    heard = rendered(path, "--method median --whole-file --drums -inf --from 1 --to 2")
    np.testing.assert_allclose(heard, music[RATE : 2 * RATE], atol=1e-6)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--from 1:99", "--from cannot be '1:99'"),
        ("--from 2 --to 1", "is not after the start"),
        ("--from 5", "ends at 0:01; give an earlier --from"),
        ("--set pitch=-51", "from -50 to 16"),
        ("--set click=on", "no beat was found"),
    ],
)
def test_a_passage_that_cannot_be_is_refused_in_a_line(tmp_path, capsys, flags, words):
    path = save(tmp_path / "a.wav", tone(440, 1))
    assert command("render", path, "-o", tmp_path / "out.wav", "--method", "median", *flags.split())
    assert words in capsys.readouterr().err and not list(tmp_path.glob("*out*"))
