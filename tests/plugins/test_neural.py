"""The neural separator's C against the code that trains it, and how it behaves over time."""

import numpy as np
import pytest
import torch
from rt_hpss.plugins.neural import WEIGHTS
from sounds import LATENCIES, decibels, noise, sdr, song, stems
from statements import earlier, heard, sine_window, spectra

from rt_hpss import Engine, separate
from rt_hpss.core.layout import layout_for
from rt_hpss.learning.neural.export import load_weights
from rt_hpss.learning.neural.features import Ears, band_edges, band_spread
from rt_hpss.learning.neural.loss import masked_frames, mid_and_side, overlap_add
from rt_hpss.learning.neural.validate import led_in, masks_for


def music(channels):
    return song(1, 44100, channels)[: 120 * 256] + noise(120 * 256, channels, 0.002)


def features(audio):
    layout, edges = layout_for(44100, 2), band_edges()
    mid_side = audio @ [[0.5, 0.5], [0.5, -0.5]]
    mid, side = spectra(mid_side, layout).swapaxes(0, 1)[..., :768]
    brief = spectra(mid_side, layout, sine_window(2048, 448, 64))[:, 0, :768]
    step = mid * earlier(mid, 1).conj()
    foreseen = earlier(mid * step / (abs(step) + 1e-30), 1)

    levels = []
    for power in np.log((abs(mid) ** 2 + abs(side) ** 2).sum(axis=1)):
        levels.append(max(levels[-1] + 0.02 * (power - levels[-1]), power - 2.5) if levels else power)

    def band(x):
        return np.add.reduceat(x, edges[:-1], axis=1) / np.diff(edges) / np.exp(levels)[:, None]

    m, before, b = (band(abs(x) ** 2) + 1e-8 for x in (mid, earlier(mid, 1), brief))
    s = band(abs(side) ** 2)
    long, short = np.log(m + s) / 4 + 2, np.log(b) / 4 + 2.5
    usual = [np.zeros(96)]
    for row in long[:-1]:
        usual.append(usual[-1] + 0.03 * (row - usual[-1]))
    coherences = (
        band(mid * foreseen.conj()) / np.sqrt(m * before),
        band(step * np.exp(-2j * np.pi * np.arange(768) / 8)) / np.sqrt(m * before),
        band(brief * mid.conj()) / np.sqrt(m * b),
    )
    rises = 2 * (long - usual), 4 * (long - earlier(long, 1)), 2 * (short - earlier(short, 1))
    miss = np.log(band(abs(mid - foreseen) ** 2) / (m + before) + 1e-3) / 2 + 1
    phases = [part for c in coherences for part in (2 * c.real - 1, 2 * c.imag)]
    image = 2 * np.sqrt(s / (m + s)), 2 * band(mid * side.conj()).real / (m + s)
    return np.stack([long, short, *rises, miss, *phases, *image], axis=1)


def test_features_agree_with_numpy():
    audio = music(2)
    np.testing.assert_allclose(Ears(2).listen(led_in(audio.T).numpy()), features(audio), atol=5e-3)


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("latency", LATENCIES)
def test_c_agrees_with_pytorch(latency, channels):
    audio, network, layout = music(channels), load_weights(WEIGHTS), layout_for(44100, channels, latency)
    masks = masks_for(network, led_in(audio.T))[latency].numpy()
    if latency == "low":  # a second run of the network takes the hops in between
        between = masks_for(network, led_in(np.pad(audio, ((128, 0), (0, 0)))[:-128].T))[latency].numpy()
        masks = np.stack([between, masks], axis=2).reshape(2, -1, *masks.shape[2:])
    masks = ((masks[:, :, 0] + 1j * masks[:, :, 1]) @ band_spread()).swapaxes(0, 1)[:, :channels]
    turn = np.array([[1, 1], [1, -1]])[:channels, :channels]
    drums = turn @ (masks * (turn / channels @ earlier(spectra(audio, layout), layout.lookahead)))
    assert sdr(heard(drums, layout), Engine(44100, channels, latency=latency).split(audio)[1]) > 70


@pytest.mark.parametrize("latency", ["normal", "quality"])
def test_the_loss_is_taken_on_what_the_engine_puts_out(latency):
    audio, layout = music(2), layout_for(44100, 2, latency)
    masks = masks_for(load_weights(WEIGHTS), led_in(audio.T))[latency]
    trained_on = overlap_add(masked_frames(masks, led_in(audio.T), latency))[:, layout.synthesis - 256 :]
    drums = mid_and_side(torch.from_numpy(separate(audio, 44100, latency=latency)[1].T))
    assert sdr(trained_on[:, :25000].numpy(), drums[:, :25000].numpy()) > 70


def test_it_is_the_default_and_small():
    assert Engine().method == "neural"
    assert WEIGHTS.stat().st_size < 5_000_000


def test_a_stem_alone_stays_whole():
    harmony, drums = (stem[:192000] for stem in stems())
    assert decibels(separate(harmony, 48000)[1], harmony) < -15
    assert decibels(separate(drums, 48000)[0], drums) < -10


def test_the_side_signal_has_a_mask_of_its_own():
    harmony, drums = (stem[:144000].mean(axis=1, keepdims=True) for stem in stems())
    stereo = separate(drums + harmony * np.float32([1.4, 0.2]), 48000)[1]
    assert decibels(stereo[:, 0] - stereo[:, 1], 1.2 * harmony) < -6


def test_after_a_silence_it_starts_afresh():
    engine = Engine()
    engine.split(np.concatenate([noise(256 * 20), np.zeros((256 * 120, 2), np.float32)]))
    np.testing.assert_array_equal(engine.split(song(0.5))[1], Engine().split(song(0.5))[1])


def test_it_does_not_drift():
    engine, drums = Engine(channels=1), stems()[1][: 256 * 1500, :1]
    scores = []
    for _ in range(8):
        estimate = engine.split(song(8, channels=1))[1][engine.latency :]
        scores.append(sdr(drums[: len(estimate)], estimate))
    assert np.ptp(scores[1:]) < 0.3
