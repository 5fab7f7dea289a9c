"""The memory's combiner in PyTorch. plugins/neural/network.c is the same network, one frame at a time."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from .features import LOOKAHEADS
from .model import Grouped

COLUMNS, LOWEST_BINS = 64, 16
LIMIT = 4  # of every layer's input, so that C can round it on a fixed scale
HEADS_SERVED = {
    "causal": [head for head, hops in LOOKAHEADS.items() if not hops],
    "lookahead": [head for head, hops in LOOKAHEADS.items() if hops],
}


class Band(NamedTuple):
    """The memory has two, each with combiners of its own."""

    name: str
    bins: int
    """That its history holds, from the lowest on."""
    features: int
    candidates: int
    causal: tuple[int, int]
    lookahead: tuple[int, int]
    """The widths of each combiner's hidden layers."""


BASS = Band("bass", 64, features=64, candidates=8, causal=(48, 32), lookahead=(128, 96))
TREBLE = Band("treble", 512, features=32, candidates=4, causal=(32, 32), lookahead=(64, 32))


def _across(layer: Grouped, x: Tensor) -> Tensor:
    """The same layer for every column of every frame."""
    y: Tensor = layer(x.flatten(0, 1)[None])
    return y.view(*x.shape[:2], -1)


class Combiner(nn.Module):
    """It starts out changing nothing."""

    def __init__(self, band: Band, first: int, second: int) -> None:
        super().__init__()
        self.first = Grouped(1, band.features, first, gain=0.7)
        self.overview = Grouped(1, 2 * first, second, gain=0.5)
        self.second = Grouped(1, 3 * first, second)
        self.out = Grouped(1, second, band.candidates, gain=0)

    def _before_second_rectifier(self, features: Tensor) -> Tensor:
        first = functional.hardtanh(_across(self.first, features), 0, LIMIT)
        means = torch.cat([first[:, :LOWEST_BINS].mean(1), first.mean(1)], 1)
        overview = _across(self.overview, means[:, None])
        padded = functional.pad(first, (0, 0, 1, 1))
        return _across(self.second, torch.cat([padded[:, :-2], first, padded[:, 2:]], 2)) + overview

    def forward(self, features: Tensor) -> Tensor:
        """(frames, COLUMNS, features) to the candidates' weights, (frames, COLUMNS, candidates)."""
        return _across(self.out, functional.hardtanh(self._before_second_rectifier(features), 0, LIMIT))

    def idleness(self, features: Tensor) -> Tensor:
        """A penalty on second-layer units that are seldom on. Without it, most of them die in training."""
        spreads, means = torch.std_mean(self._before_second_rectifier(features).float(), (0, 1))
        return (-means / (spreads + 1e-3) - 1).relu().square().mean()


class Combiners(nn.Module):
    """A narrow one for the settings without look-ahead, and a wide one for those with."""

    def __init__(self, band: Band) -> None:
        super().__init__()
        self.band = band
        self.causal, self.lookahead = Combiner(band, *band.causal), Combiner(band, *band.lookahead)

    def serving(self, head: str) -> Combiner:
        return self.lookahead if head in HEADS_SERVED["lookahead"] else self.causal

    def forward(self, features: Tensor, head: str) -> Tensor:
        weights: Tensor = self.serving(head)(features)
        return weights


Memory = dict[Band, Combiners]


def blank_memory() -> Memory:
    return {band: Combiners(band) for band in (BASS, TREBLE)}
