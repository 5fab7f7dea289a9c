"""The network's C against the code that trains it, and how it behaves over time."""

import numpy as np
import pytest
from rt_hpss.plugins.neural import WEIGHTS
from sounds import LATENCIES, decibels, noise, sdr, song, stems
from statements import earlier, heard, sine_window, spectra

from rt_hpss import Engine, separate
from rt_hpss.core.layout import layout_for
from rt_hpss.learning.neural.export import load_weights
from rt_hpss.learning.neural.features import BAND_WIDTHS, FeatureExtractor, band_spread, synthesis_length
from rt_hpss.learning.neural.loss import masked_frames, overlap_add
from rt_hpss.learning.neural.validate import led_in, masks_for

ROUNDING = 28  # dB between C, which rounds every layer's input to 7 bits, and PyTorch, which does not


def music(channels):
    return song(1, 44100, channels)[: 120 * 256] + noise(120 * 256, channels, 0.002)


def followed(values, share):
    means = [np.zeros_like(values[0])]
    for value in values:
        means.append(means[-1] + share * (value - means[-1]))
    return np.array(means[1:])


def without_offset(audio, window):
    layout = layout_for(44100, 2)
    offsets = followed(audio.reshape(-1, 256, 2).mean(axis=1), 1 / 64)
    smear = np.fft.rfft(window) / 2048 * (np.arange(1025) < 128)
    return (spectra(audio, layout, window) - offsets[..., None] * smear)[..., :768]


def features(audio):
    """All but the two that describe the stereo image."""
    now, brief = (without_offset(audio, sine_window(2048, *shape)) for shape in ((1792, 256), (448, 64)))
    step = (now * earlier(now, 1).conj()).sum(axis=1)
    power = (abs(now) ** 2).sum(axis=1)
    foreseen = step * earlier(step / (np.sqrt(power * earlier(power, 1)) + 1e-30), 1).conj()

    levels = []
    for total in np.log(power[:, 2:].sum(axis=1)):
        levels.append(max(levels[-1] + 0.02 * (total - levels[-1]), total - 2.5) if levels else total)

    def band(x):
        sums = np.add.reduceat(x, np.cumsum(BAND_WIDTHS) - BAND_WIDTHS, axis=1)
        return sums / BAND_WIDTHS / np.exp(levels)[:, None]

    p, before, b = (band(x) + 1e-8 for x in (power, earlier(power, 1), (abs(brief) ** 2).sum(axis=1)))
    long, short = np.log(p) / 4 + 2, np.log(b) / 4 + 2.5
    coherences = (
        band(foreseen) / np.sqrt(p * before),
        band(step * np.exp(-2j * np.pi * np.arange(768) / 8)) / np.sqrt(p * before),
        band((brief * now.conj()).sum(axis=1)) / np.sqrt(p * b),
    )
    usual = earlier(followed(long, 0.03), 1)
    rises = np.clip(
        [2 * (long - usual), 4 * (long - earlier(long, 1)), 2 * (short - earlier(short, 1))], -4, 4
    )
    miss = np.log(1 - 2 * band(foreseen).real / (p + before) + 1e-3) / 2 + 1
    phases = [part for c in coherences for part in (2 * c.real - 1, 2 * c.imag)]
    return np.stack([long, short, *rises, miss, *phases], axis=1)


def test_features_agree_with_numpy():
    audio = music(2) + np.float32([0.02, -0.01])
    found = FeatureExtractor(2).run(led_in(audio.T), "normal").features
    np.testing.assert_allclose(found[:, :12], features(audio), atol=5e-3)


@pytest.mark.parametrize("channels", [1, 2])
def test_at_low_latency_two_runs_of_the_network_take_turns(channels):
    audio, network = music(channels), load_weights(WEIGHTS)[0]
    runs = []
    for late in (128, 0):
        masks, parts = masks_for(network, led_in(np.pad(audio, ((late, 0), (0, 0)))[: len(audio)].T))["low"]
        masks = (masks[:channels, :, 0] + 1j * masks[:channels, :, 1]).numpy() @ band_spread()
        runs.append((masks[:, :, None] * parts.numpy()).sum(axis=0))
    expected = heard(np.stack(runs, axis=1).reshape(-1, channels, 1025), layout_for(44100, channels, "low"))
    assert sdr(expected, Engine(44100, channels, latency="low", memory="off").split(audio)[1]) > ROUNDING


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("head", ["normal", "quality"])
def test_the_loss_is_taken_on_what_the_engine_puts_out(head, channels):
    audio = music(channels)
    masks, parts = masks_for(load_weights(WEIGHTS)[0], led_in(audio.T))[head]
    trained_on = overlap_add(masked_frames(masks, parts, head))[:, synthesis_length(head) - 256 :].numpy()
    drums = separate(audio, 44100, memory="off", latency=head)[1].T
    assert sdr(trained_on[:, :24000], drums[:, :24000]) > ROUNDING


def test_it_is_the_default_and_small():
    assert Engine().method == "neural"
    assert sum(path.stat().st_size for path in WEIGHTS.parent.glob("*.npz")) < 5_000_000


def test_a_stem_alone_stays_whole():
    harmony, drums = (stem[:192000] for stem in stems())
    assert decibels(separate(harmony, 48000)[1], harmony) < -15
    assert decibels(separate(drums, 48000)[0], drums) < -10


def test_a_long_sub_bass_note_is_not_a_drum():
    t = np.arange(72000) / 48000
    note = np.tanh(2 * np.sin(2 * np.pi * 46 * (t + 0.015 * (1 - np.exp(-t / 0.015)))) * np.exp(-t / 2))
    bass = np.tile(0.3 * note * np.minimum(1, 50 * t[::-1]), 3).astype(np.float32)
    assert decibels(separate(bass, 48000)[1], bass) < -11


@pytest.mark.parametrize("latency", LATENCIES)
def test_after_a_silence_it_starts_afresh(latency):
    used, fresh = (Engine(latency=latency, memory="off") for _ in range(2))
    used.split(np.concatenate([noise(256 * 20), np.zeros((256 * 120, 2), np.float32)]))
    late = used.latency
    np.testing.assert_array_equal(used.split(song(0.5))[1][late:], fresh.split(song(0.5))[1][late:])


@pytest.mark.parametrize("latency", LATENCIES)
def test_a_silent_lead_in_of_whole_hops_changes_nothing(latency):
    late, prompt = (Engine(latency=latency) for _ in range(2))
    late.split(np.zeros((256 * 50, 2), np.float32))
    np.testing.assert_array_equal(late.split(song(0.5))[1], prompt.split(song(0.5))[1])


def test_it_does_not_drift():
    engine, drums = Engine(channels=1), stems()[1][: 256 * 1500, :1]
    scores = []
    for _ in range(10):
        estimate = engine.split(song(8, channels=1))[1][engine.latency :]
        scores.append(sdr(drums[: len(estimate)], estimate))
    assert np.ptp(scores[4:]) < 0.3
    assert scores[-1] > scores[0] - 1  # a whole loop that repeats cannot tell drums from notes
