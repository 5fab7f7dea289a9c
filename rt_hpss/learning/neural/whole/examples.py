"""Songs that the live separator has split, and what the whole-file network is shown of them."""

from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from rt_hpss.plugins.neural.whole.features import HEARD_BINS, evidence_for
from rt_hpss.plugins.neural.whole.frames import Spectra, analyse, excerpt
from rt_hpss.plugins.neural.whole.history import BLOCK, History

from ....core.samples import Audio
from ..features import HOP, RATE
from ..library import Library
from ..mixing import Stems, make_set, make_song
from ..observing import split
from ..scores import band_powers

FEATURE_STEP = 4 / 127  # features are kept in 8 bits, so that a round can hold more songs


class Song(NamedTuple):
    """Signals are `(channels, samples)`."""

    mixture: Audio
    drums: Audio
    live: Audio
    """The live separator's drums."""
    memory: bool


class Example(NamedTuple):
    """Each spectrum is `(real and imaginary of each channel, frames, bins)`."""

    features: Tensor
    """`(frames, CELLS, FEATURES)`, in `FEATURE_STEP`s."""
    candidates: list[Tensor]
    missing: Tensor
    """The true drums less the live ones."""
    powers: Tensor
    """In each band, over the whole song: of the mixture, the drums, and the live separator's error."""

    def cut(self, first: int, frames: int) -> "Example":
        *candidates, missing = (part.narrow(-2, first, frames) for part in (*self.candidates, self.missing))
        return Example(self.features[first : first + frames], candidates, missing, self.powers)


def played(song: Stems, weights: bytes, memory: bool = True) -> Song:
    drums, rest = song
    return Song(drums + rest, drums, split(weights, drums + rest, "quality", memory), memory)


def training_example(rng: Generator, library: Library, weights: bytes, blocks: int) -> Example:
    """Long songs teach the memory. Short ones cost less, and so bring more sounds."""
    luck, place = rng.random(), rng.choice([rng.random(), 0, 1])
    channels, short = 1 + (rng.random() < 0.4), int(rng.integers(600, 1400)) * HOP
    if luck < 0.4:
        song = played(make_song(rng, library, short, channels), weights, memory=rng.random() > 0.12)
        return example_of(song, place, blocks)
    if luck < 0.55:  # a track's first seconds, when the live separator still recalls the last track
        opening = int(rng.integers(400, 700)) * HOP
        songs = [make_song(rng, library, length, channels) for length in (short, opening)]
        drums, rest = np.concatenate(songs, axis=2)
        return example_of(played((drums, rest), weights), 1, blocks)
    drums, rest = make_set(rng, library, int(rng.integers(1800, 3600)) * HOP)
    if rng.random() < 0.3:  # an outro, which the live separator hears too late to learn from
        left = np.arange(rest.shape[1], 0, -1, dtype=np.float32) - rng.uniform(2, 6) * RATE
        rest = rest * np.clip(left / 400, rng.choice([0, 0, 0.1]), 1).astype(np.float32)
    return example_of(played((drums, rest), weights), place, blocks)


def _planes(spectra: Spectra, scale: float) -> Tensor:
    parts = torch.view_as_real(torch.from_numpy(spectra) * scale).movedim(-1, -3)
    return parts.to(torch.bfloat16, memory_format=torch.contiguous_format).flatten(-4, -3)


def example_of(song: Song, place: float, blocks: int) -> Example:
    """So many blocks of it, from its start if `place` is 0 and up to its end if 1."""
    history = History(song.mixture, RATE).add(song.live)
    first = round(place * max(history.frames // BLOCK - blocks, 0))
    features, candidates = evidence_for(history, first, blocks, song.memory)
    error = song.drums - song.live
    start, stop = (first * BLOCK - 1) * history.hop, (first + blocks) * BLOCK * history.hop
    missing = analyse(excerpt(error, start, stop), history.size, HEARD_BINS)
    signals = (song.mixture, song.drums, error)
    powers = torch.stack([band_powers(torch.from_numpy(x / history.peak), RATE) for x in signals])
    steps = torch.from_numpy(features).div_(FEATURE_STEP).round_().permute(1, 2, 0)
    return Example(
        steps.to(torch.int8, memory_format=torch.contiguous_format),
        [_planes(group, 1) for group in candidates], _planes(missing, 1 / history.peak), powers,
    )  # fmt: skip
