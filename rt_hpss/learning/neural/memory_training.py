"""Trains the memory's combiners, on what the plugin recalls while it plays long songs."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from functools import cache
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d
from torch import Tensor

from .combiner import BASS, COLUMNS, LIMIT, TREBLE, Band, Combiners
from .features import FFT_SIZE, HOP, LOOKAHEADS, RATE
from .library import Library
from .loss import windows
from .mixing import Stems, make_set
from .observing import observe, split
from .optimiser import FAST_TYPE
from .rounds import Gradients
from .scores import band_powers, scores_of, sdr_by_band

SONG_HOPS = 3072  # 18 s
HEADS = ("normal", "quality", "normal", "low", "quality")  # of songs in turn
# Even a combiner fits a few hundred songs at the cost of all others, so a round takes a little of very many.
STEPS_A_SONG, FRAMES_A_SONG = 3, 384
PASSAGE_SECONDS = 1.5


class Examples(NamedTuple):
    """Frames of songs, scaled so that the usual error is about one."""

    head: str
    features: Tensor
    candidates: Tensor
    missing: Tensor
    """The true drums less the network's: (frames, 4, bins)."""
    sizes: Tensor
    """A frame with a large error teaches more, so it is drawn this much more often, and counts less."""


def _low_pass(bins: int, count: int) -> Tensor:
    """The gains of `count` bins. They fade out over the last eighth of `bins`."""
    return torch.cos(torch.pi / 2 * (8 * torch.arange(count) / bins - 7).clamp(0, 1)) ** 2


def passed(band: Band) -> Tensor:
    """What its history keeps of each bin. The combiner is shown the present in the same way."""
    return _low_pass(band.bins, band.bins) - (_low_pass(BASS.bins, band.bins) if band == TREBLE else 0)


@cache
def _synthesis(head: str) -> Tensor:
    """Takes a channel's real and imaginary bins in the bass to the samples that are heard of them."""
    units = torch.eye(BASS.bins)
    waves: Tensor = torch.fft.irfft(torch.cat([units + 0j, 1j * units]), 2 * BASS.bins, norm="forward")
    synthesis = windows(head, 2 * BASS.bins)[1]
    return waves[:, -len(synthesis) :] * synthesis


def _heard_by_band(spectra: Tensor, head: str) -> Tensor:
    """The treble's `(..., 4, bins)` to what is heard of each band, `(..., numbers, COLUMNS)`. A band is
    wide enough that its weight may as well act after the synthesis window as before it."""
    frames = torch.fft.irfft(torch.complex(spectra[..., ::2, :], spectra[..., 1::2, :]), 2 * TREBLE.bins)
    synthesis = windows(head, 2 * TREBLE.bins)[1]
    heard = torch.fft.rfft(frames[..., -len(synthesis) :] * synthesis)[..., :-1]
    by_band = torch.view_as_real(heard).view(*heard.shape[:-1], COLUMNS, -1)
    return by_band[..., :8].mT.flatten(-3, -2)  # with look-ahead, half of a band's bins tell enough


def _heard_power(spectra: Tensor, band: Band, head: str) -> Tensor:
    heard = spectra if band == TREBLE else spectra.reshape(-1, 2 * BASS.bins) @ _synthesis(head)
    return heard.reshape(len(spectra), -1).square().sum(1)


def examples_from(song: Stems, combiners: Combiners, weights: bytes, head: str) -> Examples:
    """`weights` hold the packed form of `combiners`."""
    torch.set_flush_denormal(True)
    (drums, rest), band = song, combiners.band
    stride = SONG_HOPS // FRAMES_A_SONG * (2 if head == "low" else 1) * (2 if band == TREBLE else 1)
    notes = observe(weights, drums + rest, head, band, stride)
    step = int(notes.ends[1] - notes.ends[0])
    padded = torch.from_numpy(np.pad(drums, ((0, 2 - len(drums)), (FFT_SIZE, 0))))
    frames = padded[:, notes.ends[0] :].unfold(1, FFT_SIZE, step)
    true = torch.fft.rfft(frames * windows(head)[0], norm="forward")[..., : band.bins] * passed(band)
    features, candidates = torch.from_numpy(notes.features), torch.from_numpy(notes.candidates)
    missing = torch.view_as_real(true).permute(1, 0, 3, 2).flatten(1, 2) - candidates[:, 0]
    if band == TREBLE:
        return _evened(head, features, _heard_by_band(candidates, head), _heard_by_band(missing, head))
    with torch.no_grad():
        after = _errors(combiners, Examples(head, features, candidates, missing, torch.ones(len(features))))
    before, mixture = (_heard_power(each, band, head) for each in (missing, candidates[:, :2].sum(1)))
    stakes = _stakes(before, after, mixture, round(PASSAGE_SECONDS * RATE / step))
    scale, sizes = stakes.sqrt()[:, None, None], (stakes * (before + after) + 0.1).sqrt()
    return Examples(head, features, (candidates * scale[..., None]).bfloat16(), missing * scale, sizes)


def _evened(head: str, features: Tensor, candidates: Tensor, missing: Tensor) -> Examples:
    """The treble under 5 kHz and over it count alike, though most of the error's power is in the first.

    An error is judged against its song's alone: here, the bass's `_stakes` make training swing to and fro.
    """
    edge = round(5000 * FFT_SIZE / RATE * COLUMNS / TREBLE.bins)
    powers = (missing.square() + 0.01 * candidates[:, :2].sum(1).square()).sum(1).mean(0)
    zones = (powers + 1e-4 * powers.mean() + 1e-20).tensor_split([edge])
    gains = torch.cat([(2 * zone.sum()).rsqrt().expand(len(zone)) for zone in zones])
    sizes = (2 * _heard_power(missing * gains, TREBLE, head) + 0.1).sqrt()
    return Examples(head, features, (candidates * gains).bfloat16(), missing * gains, sizes)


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
    return _heard_power(found - examples.missing, combiners.band, examples.head)


def _gradients(combiners: Combiners, batch: list[Examples]) -> Gradients:
    errors = torch.cat([_errors(combiners, examples) for examples in batch])
    # Small errors count for more than their power: the ghost of a hit is plain to hear in a breakdown.
    losses = errors + 0.1 * torch.log1p(errors / 0.03)
    loss = (losses / torch.cat([examples.sizes for examples in batch])).mean()
    for examples in batch:
        loss = loss + 0.05 * combiners.serving(examples.head).idleness(examples.features[:16] * (LIMIT / 127))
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


def validate(
    weights: dict[str, bytes], band: Band, songs: list[Stems], threads: Executor
) -> dict[str, float]:
    """The mean SDR of the drums, in dB, from each head: for the treble's combiners, in the treble."""

    def sdr(head: str, song: Stems) -> float:
        drums, rest = song
        error = split(weights[head], drums + rest, head) - drums
        powers = (band_powers(torch.from_numpy(each), RATE) for each in (drums + rest, drums, error))
        return scores_of(sdr_by_band(*powers))["treble" if band == TREBLE else "all"]

    return {head: float(np.mean(list(threads.map(sdr, [head] * len(songs), songs)))) for head in LOOKAHEADS}
