"""The drum corpus's parts that need no downloaded package."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import soundfile

from rt_hpss.learning.corpus import drum_studio, drum_synth, drum_voices, effects, kits, patterns
from rt_hpss.learning.corpus.clips import CLIP_FRAMES, RATE, Audio, Family, write_clip, write_families


def noise(rng: np.random.Generator, *_: object) -> Audio:
    return rng.standard_normal((RATE, 2), dtype=np.float32)


def test_clips_are_reproducible_and_in_the_agreed_format(tmp_path: Path) -> None:
    family = Family("drums", "acoustic_noise", 2, 1, noise)
    first, second = (list(write_families([family], tmp_path / name, tmp_path)) for name in "ab")
    assert [path.read_bytes() for path in first] == [path.read_bytes() for path in second]
    assert len({path.read_bytes() for path in first}) == 3
    audio, rate = soundfile.read(first[0])
    assert (audio.shape, rate) == ((CLIP_FRAMES, 2), RATE)
    assert np.abs(audio).max() == pytest.approx(0.9, abs=1e-3)


def test_an_existing_clip_is_kept(tmp_path: Path) -> None:
    family = Family("drums", "acoustic_noise", 1, 0, noise, on_grid=False)
    path = write_clip(family, "train", 0, tmp_path, tmp_path)
    path.write_bytes(b"kept")
    assert write_clip(family, "train", 0, tmp_path, tmp_path).read_bytes() == b"kept"
    assert path == tmp_path / "train/drums/free/acoustic_noise-00000.wav"


def test_a_silent_recipe_is_an_error(tmp_path: Path) -> None:
    family = Family("drums", "acoustic_silence", 1, 0, lambda *_: np.zeros((10, 2), np.float32))
    with pytest.raises(ValueError, match="silent"):
        write_clip(family, "train", 0, tmp_path, tmp_path)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "effect",
    [
        effects.random_eq,
        effects.compress,
        effects.saturate,
        effects.lossy,
        partial(effects.reverb, seconds=0.5, wet_db=-6),
    ],
)
def test_effects_keep_timing(effect: Callable[[np.random.Generator, Audio], Audio], seed: int) -> None:
    rng = np.random.default_rng(seed)
    x = noise(rng)
    y = effect(rng, x)
    assert (y.shape, y.dtype) == (x.shape, x.dtype)
    assert np.corrcoef(x.ravel(), y.ravel())[0, 1] > 0.5


@pytest.mark.parametrize("genre", patterns.GROOVES)
def test_every_genre_plays_known_pieces_in_order(genre: str) -> None:
    hits = patterns.perform(np.random.default_rng(0), genre, 108, 8)
    assert len(hits) > 8
    assert hits == sorted(hits)
    assert all(hit.voice.rstrip("123") in kits.PIECES and 0 < hit.velocity <= 1 for hit in hits)


@pytest.mark.parametrize("style", ["acoustic", "electronic"])
def test_synthesised_kicks_are_mostly_bass(style: str) -> None:
    for seed in range(10):
        kick = drum_synth.synthesise(np.random.default_rng(seed), "kick", style).layers[-1][:, 0]
        power = np.abs(np.fft.rfft(kick, RATE)) ** 2
        assert power[30:300].sum() > 0.6 * power.sum()


def test_a_kick_lands_on_time_through_the_studio(monkeypatch: pytest.MonkeyPatch, tmp_path: Path) -> None:
    monkeypatch.setitem(drum_voices.SYNTH_CHANCE, "kick", 1)
    monkeypatch.setattr(drum_voices, "load_kit", lambda *_: {})
    rng = np.random.default_rng(0)
    setup = drum_voices.random_setup(rng, "acoustic", "train", tmp_path)
    buses = drum_voices.play(rng, [patterns.Hit(0.5, "kick", 1)], setup, 0, RATE)
    level = np.abs(drum_studio.mike_kit(rng, buses, -6, 0.5)).max(axis=1)
    assert np.argmax(level > 0.05 * level.max()) / RATE == pytest.approx(0.5, abs=0.005)


@pytest.mark.parametrize(
    ("name", "piece"),
    [
        ("Ride (Custom, Zagrebin)", "ride"),
        ("Snare Rimshot", "snare"),
        ("Hat Semi-Open", "open_hat"),
        ("Tambourine Pedal", "shaker"),
        ("WaterglassHi", ""),
    ],
)
def test_samples_are_sorted_by_name(name: str, piece: str) -> None:
    assert kits.piece_of(name) == piece
