"""Trains the memory's combiner, on what the plugin recalls while it plays long songs."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from functools import cache
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d
from torch import Tensor

from .combiner import HISTORY_BINS, LIMIT, Combiners
from .features import FFT_SIZE, HOP, LOOKAHEADS, RATE
from .library import Library
from .loss import windows
from .mixing import Stems, make_set
from .observing import observe
from .optimiser import FAST_TYPE
from .rounds import Gradients

HISTORY_FRAME, FULL_BINS = 2 * HISTORY_BINS, 56
# The history fades out its top bins, and the combiner is shown the present in the same way.
PASSED = (
    torch.cos(torch.pi / 2 * (torch.arange(HISTORY_BINS) - FULL_BINS).relu() / (HISTORY_BINS - FULL_BINS))
    ** 2
)
SONG_HOPS = 3072  # 18 s
HEADS = ("normal", "quality", "normal", "low", "quality")  # of songs in turn
STEPS_A_SONG, FRAMES_A_SONG, PASSAGE_SECONDS = 8, 1024, 1.5


class Examples(NamedTuple):
    """Frames of songs, scaled so that the usual error is about one."""

    head: str
    features: Tensor
    candidates: Tensor
    missing: Tensor
    """The true drums less the network's: (frames, 4, bins)."""
    sizes: Tensor
    """A frame with a large error teaches more, so it is drawn this much more often, and counts less."""


@cache
def _synthesis(head: str) -> Tensor:
    """Takes a channel's real and imaginary bins to the samples that are heard of them."""
    units = torch.eye(HISTORY_BINS)
    waves: Tensor = torch.fft.irfft(torch.cat([units + 0j, 1j * units]), HISTORY_FRAME, norm="forward")
    synthesis = windows(head, HISTORY_FRAME)[1]
    return waves[:, -len(synthesis) :] * synthesis


def _heard_power(spectra: Tensor, head: str) -> Tensor:
    return (spectra.reshape(-1, 2 * HISTORY_BINS) @ _synthesis(head)).view(len(spectra), -1).square().sum(1)


def examples_from(song: Stems, combiners: Combiners, weights: bytes, head: str) -> Examples:
    """`weights` are the packed form of `combiners`."""
    torch.set_flush_denormal(True)
    drums, rest = song
    notes = observe(weights, drums + rest, head, SONG_HOPS // FRAMES_A_SONG * (2 if head == "low" else 1))
    step = int(notes.ends[1] - notes.ends[0])
    padded = torch.from_numpy(np.pad(drums, ((0, 2 - len(drums)), (FFT_SIZE, 0))))
    frames = padded[:, notes.ends[0] :].unfold(1, FFT_SIZE, step)
    true = torch.fft.rfft(frames * windows(head)[0], norm="forward")[..., :HISTORY_BINS] * PASSED
    features, candidates = torch.from_numpy(notes.features), torch.from_numpy(notes.candidates)
    missing = torch.view_as_real(true).permute(1, 0, 3, 2).flatten(1, 2) - candidates[:, 0]
    with torch.no_grad():
        after = _errors(combiners, Examples(head, features, candidates, missing, torch.ones(len(features))))
    before, mixture = _heard_power(missing, head), _heard_power(candidates[:, :2].sum(1), head)
    stakes = _stakes(before, after, mixture, round(PASSAGE_SECONDS * RATE / step))
    scale, sizes = stakes.sqrt()[:, None, None], (stakes * (before + after) + 0.1).sqrt()
    return Examples(head, features, (candidates * scale[..., None]).bfloat16(), missing * scale, sizes)


def _stakes(before: Tensor, after: Tensor, mixture: Tensor, passage: int) -> Tensor:
    """What each frame's error is multiplied by, from its power without the memory and with it.

    An error is judged against its song's and its passage's. Where the memory does harm, it counts for more.
    """
    floor = 0.01 * mixture + 1e-4 * mixture.mean() + 1e-20
    before, after = (
        torch.from_numpy(uniform_filter1d((errors + floor).double().numpy(), passage))
        for errors in (before, after)
    )
    usual = torch.minimum(before, after)
    return ((after / before).pow(3).clamp(1, 6) / (usual * usual.mean()).sqrt()).float()


def _errors(combiners: Combiners, examples: Examples) -> Tensor:
    """The power of each frame's error."""
    with torch.autocast("cpu", enabled=torch.float32 != FAST_TYPE):
        weights = combiners(examples.features.to(FAST_TYPE) * (LIMIT / 127), examples.head)
    found = (weights.mT.float().contiguous()[:, :, None] * examples.candidates).sum(1)
    return _heard_power(found - examples.missing, examples.head)


def _gradients(combiners: Combiners, batch: list[Examples]) -> Gradients:
    errors = torch.cat([_errors(combiners, examples) for examples in batch])
    # Small errors count for more than their power: the ghost of a hit is plain to hear in a breakdown.
    losses = errors + 0.1 * torch.log1p(errors / 0.03)
    loss = (losses / torch.cat([examples.sizes for examples in batch])).mean()
    return loss.item(), torch.autograd.grad(loss, list(combiners.parameters()))


def _batch(rng: Generator, pools: list[Examples], frames: int = 192) -> list[Examples]:
    total, batch = sum(len(pool.features) for pool in pools), []
    for pool in pools:
        ends = pool.sizes.double().cumsum(0)
        places = rng.random(-(-frames * len(pool.features) // total)) * float(ends[-1])
        drawn = torch.searchsorted(ends, torch.from_numpy(places))
        batch.append(Examples(pool.head, *(part[drawn] for part in pool[1:])))
    return batch


def pooled(songs: Iterable[Examples]) -> list[Examples]:
    by_head: dict[str, list[Examples]] = {}
    for song in songs:
        by_head.setdefault(song.head, []).append(song)
    return [
        Examples(head, *map(torch.cat, zip(*(song[1:] for song in by_head.pop(head)), strict=True)))
        for head in list(by_head)
    ]


def gradients(
    combiners: Combiners, average: Combiners, weights: dict[str, bytes], rng: Generator, library: Library,
    steps: int, threads: Executor, batches: int,
) -> Iterator[Iterable[Gradients]]:  # fmt: skip
    """A round's. `average`, packed as `weights`, plays its songs, since its output goes into the history."""

    def play(number: int, own: Generator) -> Examples:
        head, song = HEADS[number % len(HEADS)], make_set(own, library, SONG_HOPS * HOP)
        return examples_from(song, average, weights[head], head)

    songs = max(steps // STEPS_A_SONG, len(HEADS))
    pools = pooled(threads.map(play, range(songs), rng.spawn(songs)))
    while True:
        yield threads.map(lambda own: _gradients(combiners, _batch(own, pools)), rng.spawn(batches))


def validate(weights: dict[str, bytes], songs: list[Stems], threads: Executor) -> dict[str, float]:
    """The mean SDR of the drums, in dB, from each head."""

    def sdr(head: str, song: Stems) -> float:
        drums, rest = song
        error = observe(weights[head], drums + rest, head, SONG_HOPS).drums - drums
        return float(20 * np.log10(np.linalg.norm(drums) / np.linalg.norm(error)))

    return {head: float(np.mean(list(threads.map(sdr, [head] * len(songs), songs)))) for head in LOOKAHEADS}
