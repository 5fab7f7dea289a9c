import numpy as np
import pytest
from sounds import click, cut, decibels, noise, song, tone

from rt_hpss import Engine
from rt_hpss.engine.deck import choose_method
from rt_hpss.engine.mixer import Mixer, Setup
from rt_hpss.native import ffi, floats, lib

LATE = Engine().latency


def mixer(decks=2, **values):
    values = {id.replace("_", "."): number for id, number in values.items()}
    return Mixer(48000, 2, Setup((choose_method("median"),) * decks, ("normal",) * decks, values))


@pytest.mark.parametrize(("position", "gains"), [(-1, (1, 0)), (0, (1, 1)), (0.5, (0.7071, 1)), (1, (0, 1))])
def test_crossfader(position, gains):
    a, b = noise(4000, seed=1), noise(4000, seed=2)
    master = mixer(crossfader=position).process([a, b])
    np.testing.assert_allclose(master[LATE:], (gains[0] * a + gains[1] * b)[:-LATE], atol=1e-5)


def test_swap_puts_the_drums_of_a_under_the_harmony_of_b():
    a, b = song(0.5) / 2, song(1)[24000:] / 2
    expected = Engine(method="median").split(a)[1] + Engine(method="median").split(b)[0]
    np.testing.assert_allclose(mixer(swap=1, crossfader=-1).process([a, b]), expected, atol=1e-7)


@pytest.mark.parametrize("id", ["crossfader", "swap"])
def test_moves_make_no_click(id):
    desk, a, b = mixer(), tone(110, level=0.4), tone(170, level=0.4)
    before = desk.process([a[:24100], b[:24100]])
    desk.set(id, 1)
    assert click(np.concatenate([before, desk.process([a[24100:], b[24100:]])])) < 2e-3


def test_an_echo_outlasts_the_crossfader():
    desk, audio = mixer(a_harmonic_echo_send=1), tone(220, level=0.3)
    desk.process([audio, 0 * audio])
    desk.set("crossfader", 1)
    assert decibels(desk.process([audio, 0 * audio])[2000:12000], audio) > -10


def test_the_limiter_leaves_full_scale_alone():
    audio = np.clip(noise(9000, level=1), -1, 1)
    np.testing.assert_array_equal(mixer(1).process([audio])[LATE:], audio[:-LATE])


def test_the_limiter_turns_down_cleanly_and_lets_go():
    loud, quiet = tone(50, level=4), tone(50, 2)
    audio = np.concatenate([loud, quiet])
    master = mixer(1).process([audio])
    assert abs(master).max() <= 1
    assert decibels(master[LATE:][24000:48000] - loud[24000:] / 4, loud / 4) < -60
    np.testing.assert_array_equal(master[-9000:], audio[-9000 - LATE : -LATE])
    desk = mixer(1)
    np.testing.assert_array_equal(np.concatenate([desk.process([block]) for block in cut(audio)]), master)


def master_and_cue(desk, inputs):
    outputs = {name: np.empty_like(inputs[0]) for name in ("master", "headphones")}
    buffers = {"input": list(map(floats, inputs))} | {name: floats(x) for name, x in outputs.items()}
    lib.hpss_mixer_process(desk.pointer, ffi.new("hpss_buffers *", buffers), len(inputs[0]))
    return (output[-4000:] for output in outputs.values())


def test_the_cue_is_taken_after_the_trim_and_before_the_fader():
    a, b = tone(500, 0.2, level=0.1), tone(1000, 0.2, level=0.1)
    late_a, late_b = (audio[-4000 - LATE : -LATE] for audio in (a, b))
    strip = {"a_volume": -20, "b_volume": -np.inf, "b_trim": 20 * np.log10(2), "b_headphones": 1}
    master, cue = master_and_cue(mixer(**strip), [a, b])
    np.testing.assert_allclose([master, cue], [0.1 * late_a, 2 * late_b], atol=1e-6)
    _, cue = master_and_cue(mixer(**strip, headphones_blend=0.25, headphones_gain=-20), [a, b])
    np.testing.assert_allclose(cue, 0.1 * (0.75 * 2 * late_b + 0.25 * master), atol=1e-6)


@pytest.mark.parametrize(("id", "value"), [("eq_low", -np.inf), ("filter_sweep", 0.5)])
def test_the_strip_does_to_the_deck_what_a_stem_s_effect_does_to_the_stem(id, value):
    both = mixer(1, **{f"a_{stem}_{id}": value for stem in ("harmonic", "percussive")}).process([song()])
    np.testing.assert_array_equal(mixer(1, **{f"a_{id}": value}).process([song()]), both)
    assert decibels(both, song()) < -1
