from pathlib import Path

import numpy as np
import pytest
from sounds import noise, song

import rt_hpss
from rt_hpss.methods.auto_dictionary import pick_dictionary


@pytest.mark.parametrize("channels", [3, 8])
def test_many_channels_are_split_in_pairs(channels):
    harmonic, percussive = rt_hpss.separate(audio := noise(9000, channels), 48000, "kam")
    np.testing.assert_allclose(harmonic + percussive, audio, atol=1e-6)
    for first in range(0, channels, 2):
        pair = slice(first, first + 2)
        assert np.array_equal(percussive[:, pair], rt_hpss.separate(audio[:, pair], 48000, "kam")[1])


@pytest.mark.parametrize("shape", [(99, 9), (99, 0), (2, 999)])
def test_other_shapes_are_refused(shape):
    with pytest.raises(rt_hpss.UserError, match="channels"):
        rt_hpss.separate(np.zeros(shape), 48000)


def test_the_whole_file_form_keeps_the_shape_and_the_sum():
    harmonic, percussive = rt_hpss.separate(audio := song(0.5)[:, 0], 48000, "median", whole_file=True)
    np.testing.assert_allclose(harmonic + percussive, audio, atol=1e-6)
    assert not np.allclose(percussive, rt_hpss.separate(audio, 48000, "median")[1], atol=1e-3)


def test_an_automatic_dictionary_is_the_one_picked():
    picked = pick_dictionary(([audio := song(1)], 48000))
    automatic, named = (rt_hpss.separate(audio, 48000, "hpnmf", dictionary=name) for name in ("auto", picked))
    assert np.array_equal(automatic, named)


def test_a_method_with_no_whole_file_form_looks_as_far_ahead_as_it_can(monkeypatch):
    monkeypatch.setenv(
        "RT_HPSS_PLUGIN_PATH", str(Path(__file__).parents[2] / "examples/my_plugins/onsets.py")
    )
    whole = rt_hpss.separate(song(0.3), 48000, "onsets", whole_file=True)
    np.testing.assert_array_equal(whole, rt_hpss.separate(song(0.3), 48000, "onsets", latency="quality"))
    with pytest.raises(rt_hpss.UserError, match="unknown onsets option 'channels'"):
        rt_hpss.separate(song(0.3), 48000, "onsets", whole_file=True, channels=3)


@pytest.mark.parametrize(
    ("audio", "cure"),
    [
        (np.round(noise(999) * 2**23), "scale them"),
        ((noise(999), 48000), "only the array"),
        ((48000, noise(999)), "only the array"),
        ([noise(999, 1), noise(9, 1)], "one array"),
    ],
)
def test_what_is_not_audio_as_it_should_be_is_refused(audio, cure):
    for call in (lambda: rt_hpss.separate(audio, 48000), lambda: rt_hpss.Engine().process(audio)):
        with pytest.raises(rt_hpss.UserError, match=cure):
            call()
