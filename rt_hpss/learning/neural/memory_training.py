"""Teaches the memory's combiner, on what the plugin recalls while it plays long songs."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from functools import cache
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from .combiner import LIMIT, TAPE_BINS, Combiners
from .features import FFT_SIZE, HOP, LOOKAHEADS
from .library import Library
from .loss import windows
from .mixing import Stems, make_song
from .observing import observe
from .optimiser import FAST_TYPE
from .rounds import Lesson

TAPE_FRAME, FULL_BINS = 2 * TAPE_BINS, 56
# The tape fades out its top bins, and the combiner is shown the present in the same way.
PASSED = torch.cos(torch.pi / 2 * (torch.arange(TAPE_BINS) - FULL_BINS).relu() / (TAPE_BINS - FULL_BINS)) ** 2
SONG_HOPS = 3072  # 18 s
HEADS = ("normal", "quality", "normal", "whole", "low", "quality", "normal", "whole")  # of songs in turn
STEPS_A_SONG, FRAMES_A_SONG = 10, 1024


class Examples(NamedTuple):
    """Frames of one song, scaled so that its usual error is about one."""

    head: str
    clues: Tensor
    candidates: Tensor
    missing: Tensor
    """The true drums less the network's: (frames, 4, bins)."""


@cache
def _synthesis(head: str) -> Tensor:
    """Takes a channel's real and imaginary bins to the samples that are heard of them."""
    units = torch.eye(TAPE_BINS)
    waves: Tensor = torch.fft.irfft(torch.cat([units + 0j, 1j * units]), TAPE_FRAME, norm="forward")
    synthesis = windows(head, TAPE_FRAME)[1]
    return waves[:, -len(synthesis) :] * synthesis


def _heard_power(spectra: Tensor, head: str) -> Tensor:
    return (spectra.reshape(-1, 2 * TAPE_BINS) @ _synthesis(head)).view(len(spectra), -1).square().sum(1)


def _long_song(rng: Generator, library: Library) -> Stems:
    channels = int(rng.integers(1, 3))
    if rng.random() < 0.85:
        return make_song(rng, library, SONG_HOPS * HOP, channels)
    change = int(rng.integers(SONG_HOPS // 3, SONG_HOPS * 3 // 4))  # of track
    songs = [make_song(rng, library, hops * HOP, channels) for hops in (change, SONG_HOPS - change)]
    drums, rest = np.concatenate(songs, axis=2)
    return drums, rest


def examples_from(song: Stems, weights: bytes, head: str) -> Examples:
    torch.set_flush_denormal(True)
    drums, rest = song
    notes = observe(weights, drums + rest, head, SONG_HOPS // FRAMES_A_SONG * (2 if head == "low" else 1))
    padded = torch.from_numpy(np.pad(drums, ((0, 2 - len(drums)), (FFT_SIZE, 0))))
    frames = padded[:, notes.ends[0] :].unfold(1, FFT_SIZE, int(notes.ends[1] - notes.ends[0]))
    true = torch.fft.rfft(frames * windows(head)[0], norm="forward")[..., :TAPE_BINS] * PASSED
    candidates = torch.from_numpy(notes.candidates)
    missing = torch.view_as_real(true).permute(1, 0, 3, 2).flatten(1, 2) - candidates[:, 0]
    usual = _heard_power(missing, head).mean() + 0.03 * _heard_power(candidates[:, :2].sum(1), head).mean()
    scale = (usual + 1e-20).rsqrt()
    return Examples(head, torch.from_numpy(notes.clues), (candidates * scale).bfloat16(), missing * scale)


def _errors(combiners: Combiners, examples: Examples) -> Tensor:
    """The power of each frame's error."""
    with torch.autocast("cpu", enabled=torch.float32 != FAST_TYPE):
        weights = combiners(examples.clues.to(FAST_TYPE) * (LIMIT / 127), examples.head)
    found = (weights.mT.float().contiguous()[:, :, None] * examples.candidates).sum(1)
    return _heard_power(found - examples.missing, examples.head)


def _lesson(combiners: Combiners, batch: list[Examples]) -> Lesson:
    errors = torch.cat([_errors(combiners, examples) for examples in batch])
    # Small errors count for more than their power: the ghost of a hit is plain to hear in a breakdown.
    loss = (errors + 0.1 * torch.log1p(errors / 0.03)).mean()
    return loss.item(), torch.autograd.grad(loss, list(combiners.parameters()))


def _batch(rng: Generator, pools: list[Examples], frames: int = 256) -> list[Examples]:
    total, batch = sum(len(pool.clues) for pool in pools), []
    for pool in pools:
        drawn = torch.from_numpy(rng.integers(len(pool.clues), size=-(-frames * len(pool.clues) // total)))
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


def lessons(
    combiners: Combiners, weights: dict[str, bytes], rng: Generator, library: Library, steps: int,
    threads: Executor, batches: int,
) -> Iterator[Iterable[Lesson]]:  # fmt: skip
    """A round's. Its songs are played with `weights`, because what the combiner gives goes on the tape."""

    def play(number: int, own: Generator) -> Examples:
        head = HEADS[number % len(HEADS)]
        return examples_from(_long_song(own, library), weights[head], head)

    songs = max(steps // STEPS_A_SONG, len(HEADS))
    pools = pooled(threads.map(play, range(songs), rng.spawn(songs)))
    while True:
        yield threads.map(lambda own: _lesson(combiners, _batch(own, pools)), rng.spawn(batches))


def validate(weights: dict[str, bytes], songs: list[Stems], threads: Executor) -> dict[str, float]:
    """The mean SDR of the drums, in dB, from each head."""

    def sdr(head: str, song: Stems) -> float:
        drums, rest = song
        error = observe(weights[head], drums + rest, head, SONG_HOPS).drums - drums
        return float(20 * np.log10(np.linalg.norm(drums) / np.linalg.norm(error)))

    return {head: float(np.mean(list(threads.map(sdr, [head] * len(songs), songs)))) for head in LOOKAHEADS}
