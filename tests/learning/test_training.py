"""The training recipe, end to end on a corpus of a few synthesised clips."""

import copy

import numpy as np
import onnxruntime
import pytest
import soundfile
import torch
from rt_hpss.plugins.neural.whole.features import CANDIDATES
from sounds import sdr, stems

from rt_hpss.learning.neural import band_export, memory_training, network_training, train
from rt_hpss.learning.neural.arranging import arranged
from rt_hpss.learning.neural.band_export import load_bands
from rt_hpss.learning.neural.bands import BandNetwork, Design, Zone
from rt_hpss.learning.neural.combiner import BASS, HEADS_SERVED, TREBLE, Combiners
from rt_hpss.learning.neural.export import load_weights
from rt_hpss.learning.neural.library import ROLES, Library
from rt_hpss.learning.neural.live_parts import training as live_parts_training
from rt_hpss.learning.neural.mixing import labelled_song, make_song
from rt_hpss.learning.neural.parts import training as parts_training
from rt_hpss.learning.neural.rounds import Schedule, train_in_rounds
from rt_hpss.learning.neural.whole import training as whole_training
from rt_hpss.learning.neural.whole.examples import Song, example_of
from rt_hpss.learning.neural.whole.loss import HARM, error_powers, loss_of


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("corpus")
    for split in ("train", "valid"):
        for role in (*ROLES, "spill"):
            (folder / split / role / "126").mkdir(parents=True)
            clip = stems(44100)[role == "drums"][: 8 * 44100]
            soundfile.write(folder / split / role / "126/synth-00000.wav", clip, 44100, "PCM_16")
        (mix := folder / split / "mixes/piece").mkdir(parents=True)
        for name, stem in zip(("rest", "drums"), stems(44100), strict=True):
            soundfile.write(mix / f"{name}.wav", stem[: 8 * 44100], 44100, "PCM_16")
    return folder


def test_a_resumed_run_equals_an_unbroken_one(corpus, tmp_path, monkeypatch):
    monkeypatch.setattr(network_training, "BATCH", dict.fromkeys(network_training.BATCH, 1))
    monkeypatch.setattr(network_training, "POOL", 0)
    monkeypatch.setattr(memory_training, "SONG_HOPS", 300)
    monkeypatch.setattr(memory_training, "FRAMES_A_SONG", 30)
    for name, small in {"PIECES": 1, "EXAMPLE_BLOCKS": 18, "VALID_HOPS": 200, "VALID_BLOCKS": 4}.items():
        monkeypatch.setattr(whole_training, name, small)
    monkeypatch.setattr(band_export, "export", lambda *_: None)  # It is slow, and has a test of its own.
    flags = ["--steps", "2", "--memory-steps", "11", "--treble-steps", "2", "--whole-steps", "3"]
    for name, small in {
        "PIECES": 1,
        "PIECE_FRAMES": 8,
        "SONG_FRAMES": 64,
        "VALID_FRAMES": 8,
        "POOL": 1,
    }.items():
        monkeypatch.setattr(parts_training, name, small)
    for name, small in {"PIECES": 1, "PIECE_STEPS": 4, "SONG_PIECES": 2, "VALID_STEPS": 8, "POOL": 1}.items():
        monkeypatch.setattr(live_parts_training, name, small)
    flags += ["--parts-steps", "3", "--live-parts-steps", "3", "--round", "1", "--valid-songs", "1"]
    train.main([str(corpus), str(tmp_path / "unbroken"), *flags])

    def interrupt(*_, **__):  # the round's report comes after its checkpoint
        raise KeyboardInterrupt

    for checkpoint in (
        ["network.pt"] * 2
        + ["memory.pt"] * 2
        + ["treble.pt"]
        + ["whole.pt"] * 2
        + ["parts.pt"] * 2
        + ["music.pt"]
    ):
        with monkeypatch.context() as patch, pytest.raises(SystemExit, match="resume"):
            patch.setattr("builtins.print", interrupt)
            train.main([str(corpus), str(tmp_path / "resumed"), *flags])
        halfway = torch.load(tmp_path / "resumed" / checkpoint)
    train.main([str(corpus), str(tmp_path / "resumed"), *flags])

    for checkpoint in ("network.pt", "memory.pt", "treble.pt", "whole.pt", "parts.pt", "music.pt"):
        unbroken, resumed = (torch.load(tmp_path / run / checkpoint) for run in ("unbroken", "resumed"))
        torch.testing.assert_close(resumed["model"], unbroken["model"], rtol=0, atol=0)
    assert not torch.equal(halfway["model"]["zones.0.out.weight"], resumed["model"]["zones.0.out.weight"])
    network, memory = load_weights(tmp_path / "resumed/weights.npz")
    assert network.encode.weight.any() and all(
        memory[band].lookahead.out.weight.any() for band in (BASS, TREBLE)
    )
    assert load_bands(tmp_path / "resumed/whole.npz", whole_training.DESIGN).zones[0].out.weight.any()


def test_a_saved_network_runs_in_onnx_runtime_on_any_number_of_frames(tmp_path):
    torch.manual_seed(0)
    network, features = BandNetwork(Design(3, 2, (Zone(8, 4, 4),), 8, 8, 2)), torch.randn(3, 21, 8)
    torch.nn.init.normal_(network.zones[0].out.weight)
    band_export.save_bands(network, tmp_path / "tiny.npz")
    found = onnxruntime.InferenceSession(tmp_path / "tiny.onnx").run(None, {"features": features.numpy()})[0]
    assert sdr(network(features.permute(1, 2, 0)[None])[0].detach().numpy(), found.transpose(1, 2, 0)) > 30


def test_each_combiner_is_kept_from_its_own_best_round_across_a_resume(tmp_path):
    rounds, kept, decibels = [], [], iter([(2, 1), (1, 9), (0, 0)])

    def start_round(_, average):
        yield [(0.0, [torch.ones_like(parameter) for parameter in average.parameters()])]

    def score(average):
        rounds.append(copy.deepcopy(average))
        causal, lookahead = next(decibels)
        return {"low": causal, "normal": causal, "quality": lookahead}

    for steps in (1, 3):
        schedule = Schedule(steps, 1, 0.1, 0)
        train_in_rounds(
            Combiners(BASS), schedule, tmp_path / "run.pt", start_round, score, HEADS_SERVED, kept.append
        )
    for part, best in (("causal", 0), ("lookahead", 1)):
        same = [torch.equal(*(getattr(m, part).out.weight for m in (kept[-1], each))) for each in rounds]
        assert same == [number == best for number in range(3)]


def test_a_long_song_goes_round_on_the_bar(corpus):
    library, bar = Library(corpus / "train"), 44100 * 240 / 126
    drums = arranged(np.random.default_rng(0), library, 20 * 44100, 1).drums[0]
    assert len(drums) == 20 * 44100
    first, again = (drums[round(at * bar) :][:300000] for at in (1, 5))
    assert np.corrcoef(first, again)[0, 1] > 0.95


def test_users_stems_are_drawn_on(corpus, tmp_path):
    (tmp_path / "song").mkdir()
    for name, hertz in (("Drums", 9001), ("bass", 200), ("mixture", 5000)):
        wave = 0.3 * np.sin(2 * np.pi * hertz * np.arange(96000) / 48000)
        soundfile.write(tmp_path / f"song/{name}.flac", wave, 48000)
    library, rng = Library(corpus / "train", [tmp_path]), np.random.default_rng(0)
    songs = [make_song(rng, library, 44160, 1, plain=True) for _ in range(8)]
    peaks = {tuple(round(abs(np.fft.rfft(stem[0, :44100])).argmax(), -1) for stem in song) for song in songs}
    assert (9000, 200) in peaks


def test_a_labelled_mix_s_stems_are_treated_alike(corpus, tmp_path):
    library, noise = Library(corpus / "train"), np.random.default_rng(0).normal(0, 0.1, (50000, 2))
    for name, gain in (("drums", 1), ("rest", 2)):
        soundfile.write(tmp_path / f"{name}.wav", gain * noise, 44100, "PCM_16")
    assert not library.mixes
    library.mixes, rng = [(tmp_path / "drums.wav", [tmp_path / "rest.wav"])], np.random.default_rng(0)
    songs = [labelled_song(rng, library, 32768, 2) for _ in range(12)]
    # A voice or rumble may be added to the rest, which still holds twice the drums.
    shares = [np.vdot(drums, rest) / np.vdot(drums, drums) for drums, rest in songs]
    assert np.median(shares) == pytest.approx(2, abs=0.01)
    assert 0 < sum(np.allclose(rest, 2 * drums, atol=1e-3) for drums, rest in songs) < len(songs)


def test_a_missing_corpus_is_named(tmp_path):
    with pytest.raises(SystemExit, match="not a whole corpus"):
        train.main([str(tmp_path), str(tmp_path / "run")])


def test_the_whole_file_loss_counts_harm_for_more_than_help():
    drums, rest = np.random.default_rng(0).normal(0, 0.1, (2, 1, 44100)).astype(np.float32)
    example = example_of(Song(drums + rest, drums, (drums + rest) / 2, memory=False), 0.5, 8)
    live = error_powers(torch.zeros(*example.features.shape[:2], CANDIDATES), example)
    better, same, worse = (loss_of(live * ratio, example) for ratio in (0.99, 1, 1.01))
    assert better < same
    assert float((worse - same) / (same - better)) == pytest.approx(HARM, rel=0.05)
