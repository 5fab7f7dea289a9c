from contextlib import closing
from fractions import Fraction

import numpy as np
import pytest
from deck_bench import beat, kicks_in
from harness import RATE
from sounds import click, decibels, noise, tone

from rt_hpss.decks.playback.resampling import converted
from rt_hpss.decks.sample_file import SampleFile


def locked(decks, audio, percent, seconds, rate=RATE):
    s = decks(audio, rate=rate, analysed=False, **{"a.key_lock": 1, "a.pitch": percent})
    s.store.set("a.play", "on")
    return s, s.run(seconds)


@pytest.mark.parametrize(("percent", "hertz", "rate"), [(8, 55, RATE), (-8, 440, 44100), (16, 3000, RATE)])
def test_a_tone_keeps_its_pitch_and_stays_pure(decks, percent, hertz, rate):
    heard = locked(decks, tone(hertz, 3, rate), percent, 1.5, rate)[1][RATE // 2 :, 0]
    spectrum = abs(np.fft.rfft(heard * np.hanning(RATE), 64 * RATE)) ** 2
    assert abs(1200 * np.log2(spectrum.argmax() / 64 / hertz)) < 1
    assert spectrum[64 * (hertz - 4) : 64 * (hertz + 4)].sum() > 0.999 * spectrum.sum()


@pytest.mark.parametrize("percent", [-8, 8])
def test_each_kick_comes_once_on_time_and_in_its_own_shape(decks, percent):
    audio = beat(140, 6)[0]
    heard = locked(decks, audio, percent, 5)[1][:, 0]
    found, original = kicks_in(heard), kicks_in(audio[:, 0])
    due = original[original < 5 * (1 + percent / 100)] / (1 + percent / 100)
    assert found == pytest.approx(due, abs=0.001)
    for new, old in np.rint(RATE * np.c_[found, original[: len(found)]][:-1]).astype(int):
        wanted = audio[old - 480 : old + 960, 0]
        assert decibels(heard[new - 480 : new + 960] - wanted, wanted) < -15


def test_at_its_own_speed_it_changes_nothing(decks):
    heard = locked(decks, audio := noise(3 * RATE), 0, 1)[1]
    np.testing.assert_allclose(heard[240:], audio[240:RATE], atol=1e-5)


@pytest.mark.parametrize(("own", "rate"), [(44100, 48000), (48000, 44100), (192000, 48000), (44101, 8000)])
def test_it_hears_other_rates_cleanly(own, rate):
    with closing(SampleFile(own, own)) as sound:
        sound.write(0, tone(1000, 1, own))
        wanted = tone(1000, 1, rate)[1234:5678]
        assert decibels(converted(sound, 1234, len(wanted), Fraction(own, rate)) - wanted, wanted) < -85
        assert not converted(sound, -4096, 2048, Fraction(own, rate)).any()


def test_it_sounds_the_same_whenever_it_starts(decks):
    s, first = locked(decks, beat(140, 2)[0], 8, 0.713)
    s.press("a.cue")
    s.run(0.2)
    s.store.set("a.play", "on")
    np.testing.assert_allclose(s.run(0.713), first, atol=1e-6)


def test_no_move_clicks(decks):
    s, first = locked(decks, tone(500, 6), 0, 0.3)
    heard = [first]
    for id, value in [
        *(("a.pitch", x) for x in range(9)),
        ("a.seek", 0.43),
        ("a.key_lock", 0),
        ("a.key_lock", 1),
    ]:
        s.store.set(id, value)
        heard.append(s.run(0.13))
    assert click(np.concatenate(heard)[480:]) < 5e-3
