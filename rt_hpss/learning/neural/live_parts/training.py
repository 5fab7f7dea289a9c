"""Trains and scores the live network for the vocals and the bass, on songs that it hears piece by piece."""

from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from functools import partial

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from ..optimiser import FAST_TYPE
from ..parts.songs import Clips, make_song, validation_song
from ..parts.training import loss_of, mean_scores
from ..rounds import Gradients
from .examples import STEP, Example, errors_of, example_of
from .model import PHASES, LiveParts, blank_state

# With longer songs, or a second pass through each, the network learns the pool by heart.
PIECES, PIECE_STEPS, SONG_PIECES = 6, 64, 3  # A batch has six pieces of 1.5 s, and a song lasts 4.5 s.
POOL = 10  # songs that take turns, for each piece in a step
CARRIED = 0.7  # So many songs follow another with no reset, so that it learns long sets and changes of track.
VALID_STEPS = 512
SETTINGS = {"normal": 0.6, "low": 0.15, "quality": 0.25}


def run(network: LiveParts, pieces: list[Example], state: Tensor) -> tuple[Tensor, Tensor]:
    """Returns each piece's weights, and the next state."""
    torch.set_flush_denormal(True)  # Each thread has its own setting.
    trunk, head = (torch.stack(x).to(FAST_TYPE) for x in zip(*(piece[:2] for piece in pieces), strict=True))
    with torch.autocast("cpu", enabled=torch.float32 != FAST_TYPE):
        found: tuple[Tensor, Tensor] = network(trunk, head, torch.tensor([x.phase for x in pieces]), state)
    return found


def _gradients(
    network: LiveParts, pool: list[Example], states: Tensor, steps: slice, batch: Tensor
) -> Gradients:
    pieces = [pool[number].piece(steps) for number in batch]
    weights, states[:, batch] = run(network, pieces, states[:, batch])
    losses = (
        loss_of(errors_of(own, piece), piece.powers.mean(0), piece.floors, piece.knows_bass)
        for own, piece in zip(weights, pieces, strict=True)
    )
    loss = torch.stack(list(losses)).mean()
    return loss.item(), torch.autograd.grad(loss, list(network.parameters()))


def gradients(
    network: LiveParts,
    live: Mapping[str, bytes],
    rng: Generator,
    clips: Clips,
    threads: Executor,
    batches: int,
) -> Iterator[Iterable[Gradients]]:
    """Yields `batches` of them for each step. `live` has the drums' weights for each latency setting."""

    def example(own: Generator) -> Example:
        torch.set_flush_denormal(True)
        song = make_song(own, clips, SONG_PIECES * PIECE_STEPS * STEP, 1 + (own.random() < 0.65), drums=True)
        setting = str(own.choice(list(SETTINGS), p=list(SETTINGS.values())))
        return example_of(song, live[setting], setting, int(own.integers(PHASES)), memory=own.random() < 0.3)

    states = blank_state(count := POOL * PIECES * batches)
    while True:
        pool = list(threads.map(example, rng.spawn(count)))
        states[:, torch.from_numpy(rng.random(count) > CARRIED)] = 0
        for first in range(0, SONG_PIECES * PIECE_STEPS, PIECE_STEPS):
            find = partial(_gradients, network, pool, states, slice(first, first + PIECE_STEPS))
            for step in torch.from_numpy(rng.permutation(count).reshape(-1, batches, PIECES)):
                yield threads.map(find, step)
        pool.clear()  # Two pools would double the memory.


def validation_examples(
    clips: Clips, live: Mapping[str, bytes], count: int, threads: Executor
) -> list[Example]:
    """So many songs at `normal`, and a quarter as many more with no voice."""

    def example(number: int) -> Example:
        song = validation_song(clips, number, VALID_STEPS * STEP, number < count, drums=True)
        return example_of(song, live["normal"], "normal", number // 2 % PHASES)

    return list(threads.map(example, np.arange(count + count // 4).tolist()))


def validate(network: LiveParts, examples: list[Example], threads: Executor) -> dict[str, float]:
    def errors(example: Example) -> Tensor:
        with torch.no_grad():
            return errors_of(run(network, [example], blank_state())[0][0], example)

    wanted = [(each.powers.mean(0), each.floors, each.knows_bass) for each in examples]
    return mean_scores(list(threads.map(errors, examples)), wanted)
