"""The memory's combiner in PyTorch. plugins/neural/combiner.h is the same network, one frame at a time."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from .model import Grouped

TAPE_BINS, CLUES, CANDIDATES = 64, 64, 8
FIRST, SECOND, LOWEST_BINS = 48, 32, 16
LIMIT = 4  # of every layer's input, so that C can round it on a fixed scale


class Combiner(nn.Module):
    """It starts out changing nothing."""

    def __init__(self) -> None:
        super().__init__()
        self.first = Grouped(1, CLUES, FIRST, gain=0.7)
        self.overview = Grouped(1, 2 * FIRST, SECOND, gain=0.5)
        self.second = Grouped(1, 3 * FIRST, SECOND)
        self.out = Grouped(1, SECOND, CANDIDATES, gain=0)

    def forward(self, clues: Tensor) -> Tensor:
        """(frames, bins, CLUES) to the candidates' weights, (frames, bins, CANDIDATES)."""
        frames = len(clues)
        first = functional.hardtanh(self.first(clues.view(1, -1, CLUES)), 0, LIMIT).view(frames, -1, FIRST)
        overview = self.overview(torch.cat([first[:, :LOWEST_BINS].mean(1), first.mean(1)], 1)[None])
        padded = functional.pad(first, (0, 0, 1, 1))
        near = torch.cat([padded[:, :-2], first, padded[:, 2:]], 2)
        second = self.second(near.view(1, -1, 3 * FIRST)).view(frames, -1, SECOND) + overview[0, :, None]
        weights: Tensor = self.out(functional.hardtanh(second, 0, LIMIT).view(1, -1, SECOND))
        return weights.view(frames, -1, CANDIDATES)
