import json
from contextlib import ExitStack

import numpy as np
import pytest
from deck_bench import Set, beat, kicks_in
from harness import PERIOD, RATE
from library import ffmpeg, save
from sounds import click, decibels, noise, tone

FADE = 240


@pytest.fixture
def one_deck(decks):
    return lambda audio, rate=RATE: decks(audio, rate=rate, analysed=False)


def strongest(audio):
    return abs(np.fft.rfft(audio[:, 0] * np.hanning(len(audio)))).argmax() * RATE / len(audio)


def test_play_is_on_air_at_once_in_spite_of_the_look_ahead(one_deck):
    b = one_deck(audio := noise(RATE))
    b.store.set("a.play", "on")
    np.testing.assert_array_equal(b.run(0.1)[FADE:], audio[FADE:4800])
    assert b.a.file.position == pytest.approx(0.1)


def test_pause_fades_out_and_play_goes_on_from_there(one_deck):
    b = one_deck(audio := noise(RATE))
    b.store.set("a.play", "on")
    b.run(0.1)
    b.store.set("a.play", "off")
    assert not b.run(0.3)[FADE:].any()
    b.store.set("a.play", "on")
    np.testing.assert_array_equal(b.run(0.1)[FADE:], audio[4800 + FADE :][FADE:4800])


def test_cue_returns_to_the_point_set_in_a_pause(one_deck):
    b = one_deck(audio := noise(2 * RATE))
    b.store.set("a.seek", 0.5)
    b.run(0.2)
    b.press("a.cue")
    for _ in range(2):
        b.store.set("a.play", "on")
        np.testing.assert_array_equal(b.run(0.2)[FADE:], audio[RATE:][FADE:9600])
        b.press("a.cue")
        assert not b.run(0.2)[FADE:].any()


def test_a_hot_cue_is_heard_within_45_ms_even_a_block_late(one_deck):
    b = one_deck(audio := noise(2 * RATE))
    b.press("a.hot_cue_1")
    b.store.set("a.play", "on")
    b.run(1)
    b.press("a.hot_cue_1")
    heard = b.run(0.1)
    assert 0 < np.flatnonzero(heard[:, 0] == audio[FADE, 0])[0] - FADE + PERIOD < 0.045 * RATE


def test_a_loop_repeats_exactly_and_lets_go(one_deck):
    b = one_deck(audio := noise(2 * RATE))
    b.store.set("a.play", "on")
    b.run(0.1)
    b.store.set("a.loop_beats", 0.5)
    b.store.set("a.loop", "on")
    for lap in b.run(1).reshape(4, 12000, 2):
        np.testing.assert_array_equal(lap[FADE:], audio[4800:][FADE:12000])
    b.store.set("a.loop", "off")
    np.testing.assert_array_equal(b.run(0.6)[FADE:], audio[4800:][FADE:28800])


def test_repeat_is_seamless_and_without_it_the_track_ends(one_deck):
    b = one_deck(audio := noise(9000))
    b.store.set("a.repeat", "on")
    b.store.set("a.play", "on")
    np.testing.assert_array_equal(b.run(0.7)[FADE:], np.tile(audio, (4, 1))[FADE:33600])
    b.store.set("a.repeat", "off")
    b.run(0.5)
    assert b.a.file.finished and not b.store.get("a.play")


def test_pitch_moves_soon_and_no_move_clicks(one_deck):
    b = one_deck(tone(500, 6))
    b.store.set("a.play", "on")
    heard = [b.run(0.3)]
    for percent in np.linspace(0, 8, 20):
        b.store.set("a.pitch", percent)
        heard.append(b.run(0.01))
    heard += [b.run(0.1), b.run(0.5)]
    assert strongest(heard[-1]) == pytest.approx(540, abs=2)
    for id, value in (("a.seek", 0.4321), ("a.loop_beats", 0.25), ("a.loop", 1), ("a.cue", 1)):
        b.store.set(id, value)
        heard.append(b.run(0.4))
    assert click(np.concatenate(heard)) < 5e-3


@pytest.mark.parametrize(("rate", "hertz"), [(44100, 1000), (44100, 15000), (8000, 1000), (192000, 15000)])
def test_other_rates_are_converted_cleanly(one_deck, rate, hertz):
    b = one_deck(tone(hertz, 1, rate, channels=1), rate)
    b.store.set("a.play", "on")
    wanted = tone(hertz, 0.5)[2000:]
    assert decibels(b.run(0.5)[2000:] - wanted, wanted) < -85


def test_a_stalled_feeder_is_unheard_for_half_a_second_and_then_counted(one_deck):
    b = one_deck(audio := noise(2 * RATE))
    b.store.set("a.play", "on")
    np.testing.assert_array_equal(b.run(0.45, feeding=False)[FADE:], audio[FADE:21600])
    assert b.shared.count("dropouts") == 0
    b.run(0.3, feeding=False)
    assert b.shared.count("dropouts") > 0
    assert b.run(0.3)[-1000:].all()


def test_a_pitch_fader_that_keeps_moving_does_not_use_up_that_reserve(one_deck):
    """The feeder has time for only two pieces between moves."""
    b = one_deck(tone(500, 6))
    b.store.set("a.play", "on")
    heard = []
    for percent in np.linspace(0, 8, 150):
        b.store.set("a.pitch", percent)
        b.a.file.top_up(), b.a.file.top_up()
        heard.append(b.run(0.01, feeding=False))
    assert strongest(np.concatenate(heard[-25:])) > 530
    b.run(0.15, feeding=False)
    assert b.shared.count("starved") == 0 and click(np.concatenate(heard)) < 5e-3
    b.run(0.5, feeding=False)
    assert b.shared.count("starved") == b.shared.count("dropouts") > 0
    b.run(0.3)
    assert b.a.file.planned_speed == pytest.approx(1.08)


@pytest.mark.parametrize("button", ["a.cue", "a.hot_cue_2"])
def test_holding_a_cue_previews_and_play_keeps_it_going(one_deck, button):
    b = one_deck(audio := noise(2 * RATE))
    b.store.set("a.seek", 0.25)
    b.run(0.2)
    b.press(button)
    b.store.set(button, "on")
    assert np.isin(b.run(0.3)[-999:], audio[RATE // 2 : RATE]).all()
    b.store.set(button, "off")
    assert not b.run(0.2)[FADE:].any()
    assert b.a.file.position == pytest.approx(0.5)
    b.store.set(button, "on")
    b.store.set("a.play", "on")
    b.store.set(button, "off")
    assert b.run(0.3)[-999:].all()


def test_loops_lie_on_the_grid_and_halve_and_double_as_they_run(decks):
    s = decks(beat(110, 12)[0], **{"a.play": 1})
    s.run(0.6)
    s.store.set("a.loop", "on")
    assert np.subtract(*s.a.file.loop[::-1]) == pytest.approx(4 * 60 / 110, abs=1e-3)
    heard = [s.run(2.6)]
    for button in ("a.loop_halve", "a.loop_halve", "a.loop_double"):
        s.press(button)
        heard.append(s.run(1.2))
    assert np.diff(kicks_in(np.concatenate(heard)[:, 0])[1:]) == pytest.approx(60 / 110, abs=0.002)
    assert s.store.get("a.loop_beats") == 2
    assert s.a.file.loop[0] <= s.a.file.position < s.a.file.loop[1]


def test_the_jog_wheel_moves_a_paused_deck_and_bends_a_playing_one(one_deck):
    b = one_deck(noise(3 * RATE))
    b.store.set("a.jog", 40)
    b.run(0.2)
    assert b.a.file.position == pytest.approx(0.1)
    b.store.set("a.play", "on")
    b.store.set("a.jog", -25)
    b.run(1)
    assert b.a.file.position == pytest.approx(1.09, abs=0.002)
    assert b.a.file.speed == 1


def test_cues_and_a_corrected_grid_are_found_again_after_a_move_and_new_tags(tmp_path, request):
    def opened(path):
        request.addfinalizer((stack := ExitStack()).close)
        return Set(stack, [path]), stack

    ffmpeg("-i", save(tmp_path / "plain.wav", beat(120, 6)[0]), tmp_path / "a.mp3")
    s, stack = opened(tmp_path / "a.mp3")
    s.store.set("a.seek", 0.5)
    for button in ("a.cue", "a.hot_cue_3", "a.hot_cue_1", "a.clear.hot_cue_1", "a.grid.halve", "a.grid.here"):
        s.press(button)
    cues = s.a.loaded.cues
    assert (cues.grid.bpm, cues.grid.nearest(3)) == pytest.approx((60, cues.cue))
    stack.close()
    ffmpeg("-i", tmp_path / "a.mp3", "-c", "copy", "-metadata", "title=New", moved := tmp_path / "b.mp3")
    s, stack = opened(moved)
    assert s.a.loaded.cues == cues
    assert s.a.file.position == pytest.approx(cues.cue)
    assert [s.store.get(f"a.hot_cue_{n}") for n in (1, 3)] == [0, 1]
    stack.close()

    (kept,) = (tmp_path / "data").rglob("*.json")
    kept.write_text(later := json.dumps(json.loads(kept.read_text()) | {"version": 2}))
    s = Set(stack, [moved], analysed=False)
    s.press("a.hot_cue_1")
    stack.close()
    assert kept.read_text() == later and s.said("from a later release")
