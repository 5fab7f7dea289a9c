"""The default's whole-file form: that it does what training taught, anywhere in a recording of any length."""

from functools import cache

import numpy as np
import pytest
import torch
from library import shorten_sections
from rt_hpss.plugins.neural.whole import refiner
from rt_hpss.plugins.neural.whole.features import evidence_for
from rt_hpss.plugins.neural.whole.frames import analyse
from rt_hpss.plugins.neural.whole.history import BLOCK, History
from rt_hpss.plugins.neural.whole.network import FOLDER, weigh
from rt_hpss.plugins.neural.whole.notes import NOTE_BINS, held_notes
from sounds import cut, decibels, noise, sdr, song, stems, tone, treble

from rt_hpss import UserError, separate
from rt_hpss.hosting.lookup import find_separator
from rt_hpss.learning.neural.band_export import load_bands
from rt_hpss.learning.neural.scores import band_powers
from rt_hpss.learning.neural.whole.examples import FEATURE_STEP, Song, example_of
from rt_hpss.learning.neural.whole.loss import error_powers
from rt_hpss.learning.neural.whole.training import DESIGN
from rt_hpss.offline.separate import stems_of
from rt_hpss.offline.splitting import Splitting
from rt_hpss.sdk import Section

RATE, WEIGHTS = 44100, FOLDER / "whole.npz"


@cache
def played(seconds):
    harmony, drums = (stem[: seconds * RATE] for stem in stems(RATE))
    live = separate(harmony + drums, RATE, latency="quality")[1]
    return Song(*(np.ascontiguousarray(x.T) for x in (harmony + drums, drums, live)), memory=True)


def reader(seconds, threads=1):
    section = Section(
        audio=played(seconds).mixture.T,
        sample_rate=RATE,
        settings={"memory": 1},
        stems=("drums",),
        threads=threads,
    )
    read = find_separator("neural").whole.open(section)
    return lambda start, stop: read(start, stop)["drums"].T


def test_the_shipped_onnx_is_the_pytorch_network():
    mixture, _, live, _ = played(4)
    features = evidence_for(History(mixture, RATE).add(live), 5, 10).features
    expected = load_bands(WEIGHTS, DESIGN)(torch.from_numpy(features).permute(1, 2, 0)[None])[0].detach()
    assert sdr(expected.numpy(), weigh("whole", features).transpose(1, 2, 0)) > 40


def test_the_loss_is_taken_on_what_it_puts_out(monkeypatch):
    monkeypatch.setattr(refiner, "CHUNK", 64)
    mixture, drums, live, _ = played(4)
    history = History(mixture, RATE).add(live)
    example = example_of(played(4), 0, -(-history.frames // BLOCK))  # the blocks that the refiner hears
    weights = load_bands(WEIGHTS, DESIGN)(example.features[None] * FEATURE_STEP)[0].detach()
    frames = history.frames - 2  # that lie within the song
    trained_on, end = error_powers(weights[:frames], example.cut(0, frames)), (frames - 1) * history.hop
    error = (drums[:, :end] - reader(4)(0, end)) / history.peak
    np.testing.assert_allclose(trained_on, band_powers(torch.from_numpy(error), RATE), rtol=0.03)


@pytest.mark.parametrize("hertz", [43, 55, 98, 1111])
def test_a_held_note_is_carried_through_a_frame_that_has_lost_it(hertz):
    note = analyse(tone(hertz, 1, RATE, 0.5, 1).T, 2048, NOTE_BINS)
    spoiled = note.copy()
    spoiled[:, 20] *= 0.3j
    for carried in held_notes(spoiled):
        assert np.linalg.norm(carried[:, 20] - note[:, 20]) < 0.15 * np.linalg.norm(note[:, 20])


def test_weights_of_another_network_are_refused(tmp_path):
    with np.load(WEIGHTS) as stored:
        np.savez(tmp_path / "other.npz", **{**stored, "place": stored["place"].ravel()})
    with pytest.raises(UserError, match="not for this network"):
        load_bands(tmp_path / "other.npz", DESIGN)


def test_it_is_cleaner_than_the_live_form_in_the_bass_and_in_the_treble():
    _, drums, live, _ = played(13)
    whole = reader(13)(0, 13 * RATE)
    assert sdr(drums, whole) > sdr(drums, live) + 0.5
    assert sdr(treble(drums.T), treble(whole.T)) > sdr(treble(drums.T), treble(live.T)) + 1.5


def test_it_gives_the_same_drums_wherever_reading_starts_and_on_any_number_of_cores():
    in_order, read = reader(13)(0, 13 * RATE), reader(13, threads=3)
    for start, stop in ((530000, 13 * RATE), (261000, 263000), (0, 1), (262144, 262145)):
        np.testing.assert_array_equal(read(start, stop), in_order[:, start:stop])


@pytest.mark.parametrize(
    "rate, channels, frames",
    [(8000, 3, 3000), (192000, 1, 9000), (44100, 8, 1), (48000, 2, 0), (11025, 2, 700)],
)
@pytest.mark.filterwarnings("error")
def test_it_takes_any_layout(rate, channels, frames):
    audio = noise(frames, channels)
    harmonic, percussive = separate(audio, rate, whole_file=True)
    np.testing.assert_allclose(harmonic + percussive, audio, atol=1e-6, equal_nan=False)


@pytest.mark.filterwarnings("error")
def test_silence_and_wild_samples():
    assert not np.any(separate(np.zeros((2000, 2)), RATE, whole_file=True))
    audio = np.pad(noise(3000), ((0, 60000), (0, 0)))
    audio[100:103, 0] = np.nan, np.inf, 1e30
    assert np.isfinite(separate(audio, RATE, whole_file=True)).all()


def test_the_level_does_not_matter():
    loud, quiet = (separate(song(2, RATE) * gain, RATE, whole_file=True)[1] / gain for gain in (1, 1e-3))
    assert sdr(loud, quiet) > 25


def test_focus_moves_doubtful_sound():
    less, usual, more = (
        separate(song(1, RATE), RATE, whole_file=True, focus=focus)[1] for focus in (-1, 0, 1)
    )
    assert decibels(less, usual) < -0.2 and decibels(more, usual) > 0.2


def test_the_sections_of_a_long_file_join_without_a_seam(monkeypatch):
    harmony, drums = (stem[: 14 * 8000, :1] for stem in stems(8000))
    in_one, done = separate(harmony + drums, 8000, whole_file=True)[1], []
    shorten_sections(monkeypatch, 11)
    blocks = stems_of(Splitting(whole_file=True), cut(harmony + drums), 8000, 1, done.append)
    rest, joined = np.concatenate(list(blocks), axis=1)
    np.testing.assert_allclose(rest + joined, harmony + drums, atol=1e-6)
    seam = slice(5 * 8000, 6 * 8000)
    assert sdr(drums[seam], joined[seam]) > sdr(drums[seam], in_one[seam]) - 2
    assert done == sorted(done) and done[-1] == len(drums)
