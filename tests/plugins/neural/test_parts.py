"""The vocals and the bass: that the plugin does what training taught, in any layout and on any cores."""

from functools import cache

import numpy as np
import pytest
from rt_hpss.plugins.neural.parts import splitter
from rt_hpss.plugins.neural.parts.repeats import NEAREST, find_repeats
from rt_hpss.plugins.neural.whole.chunks import USUAL_READ, Chunks
from rt_hpss.plugins.neural.whole.features import CELLS
from rt_hpss.plugins.neural.whole.network import FOLDER, weigh
from sounds import decibels, noise, sdr, stems, voice

import rt_hpss
from rt_hpss.core.threads import one_blas_thread
from rt_hpss.hosting.lookup import find_separator
from rt_hpss.learning.corpus import guitars, synths
from rt_hpss.learning.corpus.effects import rms
from rt_hpss.learning.corpus.strings import modelled_string
from rt_hpss.learning.neural.band_export import load_bands
from rt_hpss.learning.neural.parts.songs import Song
from rt_hpss.learning.neural.parts.training import DESIGN, examples_of
from rt_hpss.sdk import Section

RATE = 44100


@cache
def band():
    """Seven seconds of each true stem, all equally loud."""
    rng = np.random.default_rng(1)
    other = guitars.acoustic(rng, 126, "train", None, lambda rng, kind, *_: modelled_string(rng, kind))
    parts = {"vocals": voice(7, RATE), "bass": synths.sub_bass(rng, 126, "train", None), "other": other}
    parts["drums"] = stems(RATE)[1]
    return {name: np.float32(0.05 * x[: 7 * RATE] / rms(x[: 7 * RATE])) for name, x in parts.items()}


@cache
def found():
    return rt_hpss.stems(sum(band().values()), RATE)


def test_four_stems_sum_to_the_song_and_each_is_near_its_truth():
    assert list(found()) == ["drums", "bass", "other", "vocals"]
    np.testing.assert_allclose(sum(found().values()), sum(band().values()), atol=1e-6)
    scores = {name: sdr(band()[name], stem) for name, stem in found().items()}
    assert min(scores.values()) > 5, scores


def test_music_with_no_voice_gives_next_to_no_vocals():
    mix = (sum(band().values()) - band()["vocals"])[: 3 * RATE]
    vocals, instrumental = rt_hpss.stems(mix, RATE, "vocals,instrumental").values()
    assert decibels(vocals, mix) < -20
    np.testing.assert_allclose(vocals + instrumental, mix, atol=1e-6)


@one_blas_thread()
def test_the_stems_are_the_same_wherever_reading_starts_and_on_any_number_of_cores():
    wanted = ("drums", "bass", "vocals")
    section = Section(
        audio=sum(band().values()), sample_rate=RATE, settings={"memory": 1}, stems=wanted, threads=3
    )
    read = find_separator("neural").whole.open(section)
    for start, stop in ((300000, 7 * RATE), (261000, 263000), (0, 1)):
        for name in wanted:
            np.testing.assert_array_equal(read(start, stop)[name], found()[name][start:stop])


def test_reads_that_overlap_make_each_chunk_once_with_room_for_no_more_than_one_read():
    chunks, made = Chunks(length := 2 * USUAL_READ, 0, 20 * length, threads=1, kept=4), []
    for start in range(0, 17 * length, 2 * length):
        chunks.read(start, start + 4 * length, lambda number: made.append(number) or np.ones(1))
    assert sorted(made) == list(range(20))


def test_the_drums_alone_need_no_second_network_and_are_the_same(monkeypatch):
    mix = sum(band().values())[:RATE]
    with_parts = rt_hpss.stems(mix, RATE)["drums"]
    monkeypatch.setattr(splitter, "weigh", pytest.fail)
    np.testing.assert_array_equal(rt_hpss.stems(mix, RATE, ["percussive"])["percussive"], with_parts)


def test_a_silent_channel_stays_silent_and_the_level_does_not_matter():
    mix = sum(band().values())[:RATE] * np.float32([1, 0])
    loud, quiet = (rt_hpss.stems(mix * gain, RATE, "vocals")["vocals"] / gain for gain in (1, 1e-3))
    assert abs(loud[:, 1]).max() < 1e-6 and sdr(loud, quiet) > 25


def test_the_shipped_onnx_is_the_pytorch_network():
    vocals, bass, other, _ = (stem.T for stem in band().values())
    (example,) = examples_of(Song(vocals + bass + other, vocals, bass), [20], 40)
    expected = load_bands(FOLDER / "parts.npz", DESIGN)(example.features[None])[0].detach().numpy()
    features = example.features.permute(2, 0, 1).contiguous().numpy()
    assert sdr(expected, weigh("parts", features).transpose(1, 2, 0)) > 30


def test_a_passage_is_matched_with_its_repeats_and_not_with_itself():
    levels = np.tile(np.random.default_rng(0).random((100, CELLS), np.float32) ** 4, (3, 1))
    matched, fits = find_repeats(levels, 130, 16)
    np.testing.assert_array_equal(matched[:2], [levels[130:146]] * 2)
    assert fits[:2].min() > 0.999 and fits[2:].max() < 0.7
    assert not find_repeats(levels[:NEAREST], 0, 8).fits.any()


@pytest.mark.parametrize(
    ("rate", "channels", "frames"), [(8000, 3, 3000), (192000, 1, 9000), (44100, 2, 1), (48000, 2, 0)]
)
@pytest.mark.filterwarnings("error")
def test_it_takes_any_layout_and_silence(rate, channels, frames):
    audio = noise(frames, channels)
    np.testing.assert_allclose(sum(rt_hpss.stems(audio, rate).values()), audio, atol=1e-6, equal_nan=False)
    assert not np.any(list(rt_hpss.stems(0 * audio, rate).values()))
