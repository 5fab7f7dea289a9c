"""The faults of a stage, and unusual stereo images, cost next to nothing."""

from functools import cache

import numpy as np
import pytest
from sounds import LATENCIES, decibels, sdr, song, stems, tone

from rt_hpss import separate

FORMS = [*({"latency": latency} for latency in LATENCIES), {"whole_file": True}]


def mono_stems():
    return [stem[:288000].mean(axis=1, keepdims=True) for stem in stems()]


def score(harmony, drums):
    return sdr(drums, separate(harmony + drums, 48000)[1])


@cache
def centred():
    return score(*(np.tile(stem, 2) for stem in mono_stems()))


def late(x, samples):
    return np.pad(x, ((samples, 0), (0, 0)))[: len(x)]


IMAGES = {
    "left only": lambda x: np.hstack([x, 0 * x]),
    "inverted": lambda x: np.hstack([x, -x]),
    "unbalanced": lambda x: np.hstack([0.2 * x, x]),
    "a millisecond apart": lambda x: np.hstack([x, late(x, 48)]),
    "mono": lambda x: x,
}


@pytest.mark.parametrize("image", IMAGES)
def test_the_whole_image_may_lie_anywhere(image):
    assert score(*map(IMAGES[image], mono_stems())) == pytest.approx(centred(), abs=0.5)


@pytest.mark.parametrize("place", [(2**0.5, 0), (0, 2**0.5), (1, -1)])
def test_drums_off_centre_are_no_harder(place):
    harmony, drums = mono_stems()
    assert score(np.tile(harmony, 2), drums * np.float32(place)) > centred() - 0.3


@pytest.mark.parametrize("fault", [np.float32(0.1), tone(11, 6, level=0.05)], ids=["DC", "rumble"])
def test_what_lies_under_the_music_goes_to_the_harmonic_stem(fault):
    harmony, drums = (np.tile(stem, 2) for stem in mono_stems())
    assert score(harmony + fault, drums) > centred() - 0.5


@pytest.mark.parametrize("form", FORMS, ids=str)
def test_a_channel_that_dies_is_silent_in_both_stems(form):
    audio = song(4).copy()
    audio[144000:, 1] = 0
    for stem in separate(audio, 48000, **form):
        assert stem[148000:, 0].any() and not stem[148000:, 1].any()


def test_the_side_signal_has_a_mask_of_its_own():
    harmony, drums = mono_stems()
    stereo = separate(drums + harmony * np.float32([1.4, 0.2]), 48000)[1]
    assert decibels(stereo[:, 0] - stereo[:, 1], 1.2 * harmony[:, 0]) < -6
