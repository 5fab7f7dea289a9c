"""The live network for the vocals and the bass. plugins/neural/music.c is the same, one frame at a time.

A step is four frames. Each zone's LSTMs hear one of them, from the treble down, and training splits one.
"""

import torch
from torch import Tensor, nn

from ..bands import Design, Zone, ZoneLayers, as_weights, normalised
from ..parts.training import MASKS

PHASES, FEATURES, CODE = 4, 20, 64
ZONES = (Zone(32, 4, 32), Zone(96, 12, 24), Zone(128, 16, 16))
DESIGN = Design(
    FEATURES, len(MASKS), ZONES, CODE, memory=CODE // 2, paths=3, masks=MASKS, frames=1, minor=0.2
)
CELLS, ZONE_BANDS = sum(zone.cells for zone in ZONES), 8
BANDS = len(ZONES) * ZONE_BANDS


def blank_state(streams: int = 1) -> Tensor:
    """Each block has three rows of it. The last is the final block's output."""
    return torch.zeros(3 * DESIGN.paths + 1, streams, BANDS, CODE)


def _a_step_late(x: Tensor, last: Tensor) -> Tensor:
    return torch.cat([last[None].to(x.dtype), x[:-1]])


class Block(nn.Module):
    """LSTMs along time, down the bands, and up the bands of the step before."""

    def __init__(self) -> None:
        super().__init__()
        self.along, self.mix_along = nn.LSTM(CODE, CODE), nn.Linear(CODE, CODE)
        self.falling, self.rising = nn.LSTM(CODE, DESIGN.memory), nn.LSTM(CODE, DESIGN.memory)
        self.mix_across = nn.Linear(2 * DESIGN.memory, CODE)
        # Cells start out with memories from a step to a second long.
        admit, forget, _, _ = self.along.get_parameter("bias_ih_l0").data.chunk(4)
        forget.copy_(3.5 * torch.linspace(0, 1, CODE) ** 2)
        admit.copy_(-0.5 * forget)

    def forward(self, bands: Tensor, state: Tensor) -> tuple[Tensor, list[Tensor]]:
        """`bands` are `(steps, streams, BANDS, CODE)`."""
        along, carried = self.along(normalised(bands).flatten(1, 2), tuple(state[:2, None].flatten(2, 3)))
        bands = bands + self.mix_along(along).view_as(bands)
        seen = normalised(bands)
        now, before = (x.permute(2, 0, 1, 3).flatten(1, 2) for x in (seen, _a_step_late(seen, state[2])))
        swept = torch.cat([self.falling(now.flip(0))[0].flip(0), self.rising(before)[0]], -1)
        change = self.mix_across(swept).view(BANDS, *bands.shape[:2], CODE).permute(1, 2, 0, 3)
        return bands + change, [*(x.view(-1, BANDS, CODE) for x in carried), seen[-1]]


class LiveParts(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self._zones = [ZoneLayers(zone, DESIGN) for zone in ZONES]
        self.zones = nn.ModuleList(self._zones)
        self.place = nn.Parameter(0.1 * torch.randn(BANDS, CODE))
        self.blocks = nn.ModuleList(Block() for _ in range(DESIGN.paths))

    def forward(self, trunk: Tensor, head: Tensor, phases: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        """Returns the weights, `(streams, steps, CELLS, outputs)`, and the next state.

        `trunk` has the features that the LSTMs hear, and `head` those of the frames to split. Both are
        `(streams, steps, CELLS, FEATURES)`. `phases` say which frame of a step each stream splits.
        """
        sizes = [zone.cells for zone in ZONES]
        gathered = [
            zone.down(zone.encode(x))
            for zone, x in zip(self._zones, torch.split(trunk, sizes, 2), strict=True)
        ]
        bands, carried = (torch.cat(gathered, 2) + self.place).transpose(0, 1).contiguous(), []
        for block, own in zip(self.blocks, torch.split(state, 3), strict=False):
            bands, more = block(bands, own)
            carried += more
        bands = normalised(bands)
        has_stepped = phases[:, None] >= len(ZONES) - torch.arange(BANDS, device=phases.device) // ZONE_BANDS
        known = torch.where(has_stepped[..., None], bands, _a_step_late(bands, state[-1])).transpose(0, 1)
        by_zone = zip(
            self._zones, torch.split(head, sizes, 2), torch.split(known, ZONE_BANDS, 2), strict=True
        )
        outputs = torch.cat([zone.decode(zone.encode(x), own.contiguous()) for zone, x, own in by_zone], 2)
        state = torch.stack([x.detach().float() for x in (*carried, bands[-1])]).clamp(-64, 64)
        return as_weights(outputs, DESIGN).float(), state
