"""Trains the network, on short pieces of endless streams."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from functools import partial
from itertools import repeat

import torch
from numpy.random import Generator
from torch import Tensor

from .library import Library
from .loss import error_of, loss_of
from .model import Network, State, blank_state
from .optimiser import FAST_TYPE
from .rounds import Gradients
from .streams import Piece, Stream

BATCH = {"normal": 14, "low": 5, "quality": 13}  # streams that train each head on a step
POOL = 96  # streams beyond those in a step, so that steps in a row hear different songs


def _heads() -> list[str]:
    """The head that each stream of a batch trains."""
    return [head for head, count in BATCH.items() for _ in range(count)]


def find_gradients(network: Network, pieces: list[Piece]) -> Gradients:
    torch.set_flush_denormal(True)  # each thread has its own setting
    states = (blank_state() if piece.afresh else piece.stream.state for piece in pieces)
    state = State(*(torch.cat(parts, 1) for parts in zip(*states, strict=True)))
    features = torch.stack([p.features.to(FAST_TYPE) for p in pieces], 1)
    with torch.autocast("cpu", enabled=torch.float32 != FAST_TYPE):
        views, state = network(features, state)
        shares = views.split(list(BATCH.values()), 2)
        masks = torch.cat([network.heads[head](share) for head, share in zip(BATCH, shares, strict=True)])
    for i, piece in enumerate(pieces):
        piece.stream.state = State(*(part[:, i : i + 1] for part in state))

    # One piece at a time, so that its spectra stay in the cache.
    total, by_mask = 0.0, list[Tensor]()
    for mask, piece, head in zip(masks.detach(), pieces, _heads(), strict=True):
        mask = mask.clone().requires_grad_()
        with torch.autocast("cpu", enabled=torch.float32 != FAST_TYPE):
            error = error_of(mask, piece.parts, piece.drums, head)
        loss = loss_of(error, piece.song_powers) / len(pieces)
        by_mask += torch.autograd.grad(loss, mask)
        total += loss.item()
    return total, torch.autograd.grad(masks, list(network.parameters()), torch.stack(by_mask))


def gradients(
    network: Network, rng: Generator, library: Library, threads: Executor, batches: int
) -> Iterator[Iterable[Gradients]]:
    """A round's: `batches` of them for each step."""
    size = sum(BATCH.values())
    pool = [Stream(own, channels=1 + (i % 5 < 2)) for i, own in enumerate(rng.spawn(POOL + size * batches))]

    def cut_pieces() -> list[Iterator[Piece]]:
        drawn = [[pool[i] for i in batch] for batch in rng.choice(len(pool), (batches, size), replace=False)]
        return [threads.map(Stream.next_piece, streams, repeat(library), _heads()) for streams in drawn]

    coming = cut_pieces()
    while True:
        found = threads.map(partial(find_gradients, network), [list(batch) for batch in coming])
        coming = cut_pieces()  # work for the threads that finish first, and while the optimiser steps
        yield found
