import numpy as np
import pytest
from sounds import click, cut, decibels, noise, song, tone

from rt_hpss import Engine
from rt_hpss.engine.deck import choose_method
from rt_hpss.engine.mixer import Mixer, Setup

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
