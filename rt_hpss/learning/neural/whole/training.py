"""Trains and scores the whole-file network, on songs that the live separator has split."""

import math
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from functools import partial
from itertools import cycle, islice

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from rt_hpss.plugins.neural.whole.features import CANDIDATES, FEATURES
from rt_hpss.plugins.neural.whole.history import BLOCK

from ..bands import BandNetwork, Design, Zone
from ..features import HOP
from ..library import Library
from ..mixing import make_song
from ..optimiser import FAST_TYPE, run_fast
from ..rounds import Gradients
from ..scores import scores_of, sdr_by_band
from .examples import FEATURE_STEP, Example, example_of, played, training_example
from .loss import error_powers, loss_of

ZONES = (Zone(16, 2, 40), Zone(48, 8, 32), Zone(288, 16, 24))
DESIGN = Design(FEATURES, CANDIDATES, ZONES, band_width=128, memory=64, paths=4)
PIECES, PIECE_FRAMES = 5, 64  # in a batch
EXAMPLE_BLOCKS = 32  # 3 s of each song
# Splitting a song and recalling its matches costs more than learning from it, so a frame is met this often.
# The network soon learns a song by heart, so its turns are spread over a long round.
REUSE = 2.5
VALID_HOPS, VALID_BLOCKS = 2560, 48  # songs of 15 s, of which the middle 4.5 s are scored


def _weights(network: BandNetwork, examples: list[Example]) -> Tensor:
    return run_fast(network, torch.stack([each.features for each in examples]).to(FAST_TYPE) * FEATURE_STEP)


def _gradients(network: BandNetwork, drawn: list[Example], rng: Generator) -> Gradients:
    torch.set_flush_denormal(True)  # each thread has its own setting
    pieces = [
        each.cut(int(rng.integers(len(each.features) - PIECE_FRAMES + 1)), PIECE_FRAMES) for each in drawn
    ]
    pairs = zip(_weights(network, pieces), pieces, strict=True)
    loss = torch.stack([loss_of(error_powers(weights, piece), piece) for weights, piece in pairs]).mean()
    return loss.item(), torch.autograd.grad(loss, list(network.parameters()))


def gradients(
    network: BandNetwork, live: bytes, rng: Generator, library: Library, steps: int, threads: Executor,
    batches: int,
) -> Iterator[Iterable[Gradients]]:  # fmt: skip
    """A round's: `batches` of them for each step. `live` is the live separator's packed weights."""

    def example(own: Generator) -> Example:
        torch.set_flush_denormal(True)
        return training_example(own, library, live, EXAMPLE_BLOCKS)

    songs = math.ceil(steps * batches * PIECES * PIECE_FRAMES / (REUSE * EXAMPLE_BLOCKS * BLOCK))
    pool = list(threads.map(example, rng.spawn(songs)))
    turns = cycle(pool)
    while True:
        drawn = [list(islice(turns, PIECES)) for _ in range(batches)]
        yield threads.map(partial(_gradients, network), drawn, rng.spawn(batches))


def validation_examples(library: Library, live: bytes, count: int, threads: Executor) -> list[Example]:
    def example(number: int) -> Example:
        song = make_song(np.random.default_rng(number), library, VALID_HOPS * HOP, 1 + number % 2, plain=True)
        return example_of(played(song, live), 0.5, VALID_BLOCKS)

    return [each for each in threads.map(example, range(count)) if each.powers[1].all()]


def validate(network: BandNetwork, examples: list[Example], threads: Executor) -> dict[str, float]:
    """The drums' mean SDR in dB: over all of the sound, and in the two bands of the treble."""

    def by_band(example: Example) -> Tensor:
        torch.set_flush_denormal(True)
        with torch.no_grad():
            errors = error_powers(_weights(network, [example])[0], example)
        mixture, drums, _ = example.powers
        return sdr_by_band(mixture, drums, errors)

    return scores_of(torch.stack(list(threads.map(by_band, examples))).mean(0))
