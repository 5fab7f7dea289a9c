"""The vocals and the bass live: that the C is what training taught, and that the engine's promises hold."""

import numpy as np
import pytest
import torch
from plugins.neural.test_parts import RATE, band
from rt_hpss.plugins.neural import MUSIC_WEIGHTS, WEIGHTS, packed
from sounds import LATENCIES, cut, decibels, noise, sdr
from statements import heard

from rt_hpss import Engine, UserError
from rt_hpss.core.layout import layout_for
from rt_hpss.learning.neural.band_export import load_arrays
from rt_hpss.learning.neural.live_parts.examples import BINS, STEP, example_of, weighed
from rt_hpss.learning.neural.live_parts.model import PHASES, LiveParts, blank_state
from rt_hpss.learning.neural.parts.songs import Song


def mix(seconds=0.5):
    return sum(band().values())[RATE // 2 :][: int(seconds * RATE)]


@pytest.mark.parametrize(("setting", "channels"), [("normal", 2), ("normal", 1), ("quality", 2)])
def test_the_engine_is_the_pytorch_network(setting, channels):
    audio, network = mix(1)[: 30 * STEP, :channels], load_arrays(LiveParts(), MUSIC_WEIGHTS)
    gain, frames = np.mean(audio**2) ** 0.5, []
    with np.load(WEIGHTS) as stored, torch.no_grad():
        for phase in range(PHASES):
            example = example_of(Song(audio.T, audio.T, None), packed(stored, setting), setting, phase)
            example = example.piece(slice(late := int(setting == "quality"), None))  # It waits for a sound.
            weights, _ = network(
                example.trunk[None], example.head[None], torch.tensor([phase]), blank_state()
            )
            frames.append(np.pad(gain * weighed(weights[0], example).numpy(), [(late, 0)] + [(0, 0)] * 3))
    mid, side = np.pad(
        np.stack(frames, 1).reshape(-1, 2, 2, BINS), [(0, 0)] * 3 + [(0, 1025 - BINS)]
    ).swapaxes(0, 2)
    found = Engine(RATE, channels, latency=setting).stems(audio)
    for name, spectra in zip(
        ("vocals", "bass"), np.stack([mid + side, mid - side][:channels], 2), strict=True
    ):
        expected = heard(spectra, layout_for(RATE, channels, setting))
        assert sdr(expected[4 * STEP :], found[name][4 * STEP :]) > 25, name


@pytest.mark.parametrize("latency", LATENCIES)
def test_four_stems_sum_to_the_song_and_each_is_near_its_truth(latency):
    engine, song = Engine(RATE, latency=latency), sum(band().values())[: 4 * RATE]
    found, late = engine.stems(song), engine.latency
    assert list(found) == ["drums", "bass", "other", "vocals"]
    np.testing.assert_allclose(sum(found.values())[late:], song[:-late], atol=1e-6)
    scores = {name: sdr(band()[name][: len(song) - late], stem[late:]) for name, stem in found.items()}
    assert min(scores.values()) > 3, scores


@pytest.mark.parametrize("latency", LATENCIES)
def test_blocks_a_reset_and_a_silence_change_nothing_and_the_drums_are_as_ever(latency):
    engine, audio = Engine(RATE, latency=latency, memory="off"), mix()
    whole = engine.stems(audio)
    np.testing.assert_array_equal(whole["drums"], Engine(RATE, latency=latency, memory="off").split(audio)[1])
    engine.reset()
    pieces = [engine.stems(block) for block in cut(audio)]
    engine.stems(np.zeros((256 * 200 - len(audio), 2), np.float32))
    again, late = engine.stems(audio), engine.latency
    for name, stem in whole.items():
        np.testing.assert_array_equal(np.concatenate([piece[name] for piece in pieces]), stem)
        np.testing.assert_array_equal(again[name][late:], stem[late:])


@pytest.mark.parametrize(
    ("controls", "left"),
    [
        ({"part.vocals.gain": "-inf"}, "drums bass other"),
        ({"part.vocals.solo": "on"}, "vocals"),
        ({"part.other.mute": "on", "percussive.mute": "on"}, "bass vocals"),
    ],
)
def test_the_controls_act_on_the_stems_that_it_returns(controls, left):
    engine, found = Engine(RATE), Engine(RATE).stems(mix())
    for id, value in controls.items():
        engine.set(id, value)
    np.testing.assert_allclose(engine.process(mix()), sum(found[name] for name in left.split()), atol=1e-6)


def test_at_unity_the_remix_is_the_input_and_an_added_effect_delays_every_stem():
    engine, audio = Engine(RATE), mix()
    engine.set("part.bass.gain", 0)
    np.testing.assert_array_equal(engine.process(audio)[engine.latency :], audio[: -engine.latency])
    slower = Engine(RATE, effects="harmonic=http://gareus.org/oss/lv2/dpl#stereo")
    more = slower.latency - engine.latency
    np.testing.assert_array_equal(
        slower.stems(audio)["bass"][more:], Engine(RATE).stems(audio)["bass"][:-more]
    )


def test_a_silent_channel_stays_silent_and_neither_level_nor_side_matters():
    audio = mix() * np.float32([1, 0])
    loud, quiet = (Engine(RATE).stems(audio * gain)["vocals"] / gain for gain in (1, 1e-3))
    assert not loud[:, 1].any() and sdr(loud, quiet) > 20
    assert sdr(loud, Engine(RATE).stems(audio[:, ::-1])["vocals"][:, ::-1]) > 20


def test_music_with_no_voice_gives_little_vocals():
    audio = (sum(band().values()) - band()["vocals"])[: 3 * RATE]
    assert decibels(Engine(RATE).stems(audio)["vocals"], audio) < -15


@pytest.mark.parametrize("rate", [8000, 192000])
def test_wild_samples_give_finite_stems(rate):
    audio = noise(9000)
    audio[[5, 900, 3000, 5000]] = np.float32([np.nan, np.inf, 3e38, 1e-42])[:, None]
    assert np.isfinite(list(Engine(rate).stems(audio).values())).all()


def test_a_method_with_no_parts_says_so_and_a_change_to_one_fades_the_cut_away():
    with pytest.raises(UserError, match="median method finds no vocals or bass live; choose neural"):
        Engine(method="median").set("part.vocals.mute", "on")
    engine, audio = Engine(RATE), mix(0.7)
    engine.set("part.vocals.solo", "on")
    engine.process(audio[:1000])
    engine.change_method("median")
    out, late = engine.process(audio), engine.latency
    assert sdr(audio[: RATE // 3], out[late:][: RATE // 3]) < 6
    np.testing.assert_array_equal(out[-RATE // 5 :], audio[-RATE // 5 - late : -late])
