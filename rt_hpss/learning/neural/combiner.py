"""The memory's combiner in PyTorch. plugins/neural/combiner.h is the same network, one frame at a time."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from .features import LOOKAHEADS
from .model import Grouped

HISTORY_BINS, BIN_FEATURES, CANDIDATES = 64, 64, 8
LOWEST_BINS = 16
LIMIT = 4  # of every layer's input, so that C can round it on a fixed scale
HEADS_SERVED = {
    "causal": [head for head, hops in LOOKAHEADS.items() if not hops],
    "lookahead": [head for head, hops in LOOKAHEADS.items() if hops],
}


def _across(layer: Grouped, x: Tensor) -> Tensor:
    """The same layer for every bin of every frame."""
    y: Tensor = layer(x.flatten(0, 1)[None])
    return y.view(*x.shape[:2], -1)


class Combiner(nn.Module):
    """It starts out changing nothing."""

    def __init__(self, first: int, second: int) -> None:
        super().__init__()
        self.first = Grouped(1, BIN_FEATURES, first, gain=0.7)
        self.overview = Grouped(1, 2 * first, second, gain=0.5)
        self.second = Grouped(1, 3 * first, second)
        self.out = Grouped(1, second, CANDIDATES, gain=0)

    def forward(self, features: Tensor) -> Tensor:
        """(frames, bins, BIN_FEATURES) to the candidates' weights, (frames, bins, CANDIDATES)."""
        first = functional.hardtanh(_across(self.first, features), 0, LIMIT)
        overview = _across(
            self.overview, torch.cat([first[:, :LOWEST_BINS].mean(1), first.mean(1)], 1)[:, None]
        )
        padded = functional.pad(first, (0, 0, 1, 1))
        second = _across(self.second, torch.cat([padded[:, :-2], first, padded[:, 2:]], 2)) + overview
        return _across(self.out, functional.hardtanh(second, 0, LIMIT))


class Combiners(nn.Module):
    """A narrow one for the settings without look-ahead, and a wide one for those with."""

    def __init__(self) -> None:
        super().__init__()
        self.causal, self.lookahead = Combiner(48, 32), Combiner(128, 96)

    def forward(self, features: Tensor, head: str) -> Tensor:
        weights: Tensor = (self.lookahead if head in HEADS_SERVED["lookahead"] else self.causal)(features)
        return weights
