"""The network in PyTorch. plugins/neural/network.c is the same network, one frame at a time."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from .features import BANDS, FEATURES

GROUPS, MARGIN = 12, 4
GROUP_BANDS = BANDS // GROUPS
CODE, LOCAL, GLOBAL, CONTEXT, VIEW, HEAD = 96, 64, 192, 32, 96, 64
TAPS = {"low": (0,), "normal": (0,), "quality": (0, 3, 6, 8)}


class State(NamedTuple):
    """What the two LSTMs carry from frame to frame, each shaped (groups, streams, size)."""

    local: Tensor
    local_cell: Tensor
    wide: Tensor
    wide_cell: Tensor


def blank_state(streams: int = 1) -> State:
    shapes = [(GROUPS, streams, LOCAL)] * 2 + [(1, streams, GLOBAL)] * 2
    return State(*(torch.zeros(shape) for shape in shapes))


class Grouped(nn.Module):
    """A separate linear layer for each group: (groups, rows, inputs) to (groups, rows, outputs)."""

    def __init__(self, groups: int, inputs: int, outputs: int, gain: float = 1.0) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.randn(groups, inputs, outputs) * gain * inputs**-0.5)
        self.bias = nn.Parameter(torch.zeros(groups, 1, outputs))

    def forward(self, x: Tensor) -> Tensor:
        return torch.baddbmm(self.bias, x, self.weight)


class Head(nn.Module):
    """Turns views into masks for one latency setting."""

    def __init__(self, taps: tuple[int, ...]) -> None:
        super().__init__()
        self.taps = taps
        self.head = Grouped(GROUPS, len(taps) * VIEW, HEAD)
        self.out = Grouped(GROUPS, HEAD, 4 * GROUP_BANDS, gain=0.1)

    def forward(self, views: Tensor) -> Tensor:
        """(groups, frames, streams, VIEW) to (streams, mid and side, frames, real and imaginary, bands)."""
        _, frames, streams, _ = views.shape
        if len(self.taps) > 1:
            padded = functional.pad(views, (0, 0, 0, 0, max(self.taps), 0))
            views = torch.cat([padded.narrow(1, max(self.taps) - tap, frames) for tap in self.taps], -1)
        outputs = self.out(self.head(views.flatten(1, 2)).relu()).float()
        outputs = outputs.view(GROUPS, frames, streams, 4, GROUP_BANDS).permute(3, 2, 1, 0, 4)
        odds, real, imaginary, side_odds = outputs.flatten(3)
        share = torch.stack([odds, odds + side_odds], 1).sigmoid()
        doubt = 4 * share * (1 - share)
        return torch.stack([share + doubt * real.tanh()[:, None], doubt * imaginary.tanh()[:, None]], 3)


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.encode = Grouped(GROUPS, (GROUP_BANDS + 2 * MARGIN) * FEATURES, CODE)
        self.local = nn.LSTM(CODE, LOCAL)
        self.gather = Grouped(1, GROUPS * LOCAL, GLOBAL, gain=3)
        self.wide = nn.LSTM(GLOBAL, GLOBAL)
        self.scatter = Grouped(1, GLOBAL, GROUPS * CONTEXT)
        self.view = Grouped(GROUPS, CODE + LOCAL + CONTEXT, VIEW)
        self.heads = nn.ModuleDict({setting: Head(taps) for setting, taps in TAPS.items()})
        for lstm in (self.local, self.wide):
            # Cells start out with memories from a frame to a second long.
            admit, forget, _, _ = lstm.get_parameter("bias_ih_l0").data.chunk(4)
            forget.copy_(5 * torch.linspace(0, 1, len(forget)) ** 2)
            admit.copy_(-0.5 * forget)

    def forward(self, features: Tensor, state: State) -> tuple[Tensor, State]:
        """(frames, streams, FEATURES, BANDS) to the views that the heads read."""
        frames, streams = features.shape[:2]
        rows = frames * streams
        padded = functional.pad(features.flatten(0, 1).mT, (0, 0, MARGIN, MARGIN)).flatten(1)
        seen = padded.unfold(1, self.encode.weight.shape[1], GROUP_BANDS * FEATURES).transpose(0, 1)
        codes = self.encode(seen.contiguous()).relu()

        local, local_state = self.local(
            codes.view(GROUPS, frames, streams, CODE).transpose(0, 1).flatten(1, 2),
            (state.local.view(1, -1, LOCAL), state.local_cell.view(1, -1, LOCAL)),
        )
        local = local.view(frames, GROUPS, streams, LOCAL).transpose(1, 2).reshape(rows, GROUPS, LOCAL)
        gathered = self.gather(local.view(1, rows, -1)).relu().view(frames, streams, GLOBAL)
        wide, wide_state = self.wide(gathered, (state.wide, state.wide_cell))
        context = self.scatter(wide.view(1, rows, GLOBAL)).view(rows, GROUPS, CONTEXT)

        views = self.view(torch.cat([codes, local.transpose(0, 1), context.transpose(0, 1)], -1)).relu()
        states = [state.view(GROUPS, streams, LOCAL) for state in local_state] + list(wide_state)
        carried = State(*(s.detach().float().clamp(-16, 16) for s in states))
        return views.view(GROUPS, frames, streams, VIEW), carried
