"""The design that both whole-file networks share. The live network for the parts has its cells' layers.

Each cell is encoded with its neighbours, and the cells are gathered into bands. LSTMs then run along time and
across the bands, by turns and in both directions. Each cell's weights come from its own code and its band's.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

OUTPUT_SCALE = 0.5
MOST_MASK = 1.1
LEAK = 0.1  # With no leak, half of these narrow layers' units die in training.


class Zone(NamedTuple):
    """A range of cells that share their layers."""

    cells: int
    band: int
    """Cells in each band."""
    width: int
    """The size of a cell's code."""


class Design(NamedTuple):
    features: int
    outputs: int
    zones: tuple[Zone, ...]
    band_width: int
    """The size of a band's code."""
    memory: int
    """The size of an LSTM's state in each direction."""
    paths: int
    """The number of LSTM layers, which is even."""
    masks: tuple[bool, ...] = ()
    """For each output, whether it is a mask. A sigmoid lets one be wholly shut or open, and learns faster."""
    minor: float = 0.1
    """The scale of the outputs that stand beside masks."""
    frames: int = 3
    """How many frames a cell's encoder sees."""


def _rectified(x: Tensor) -> Tensor:
    return functional.leaky_relu(x, LEAK, inplace=True)


def normalised(x: Tensor) -> Tensor:
    return x * (x.square().mean(-1, keepdim=True) + 1e-5).rsqrt()


def as_weights(outputs: Tensor, design: Design) -> Tensor:
    if not design.masks:
        return outputs * OUTPUT_SCALE
    is_mask = torch.tensor(design.masks, device=outputs.device)
    return torch.where(is_mask, MOST_MASK * torch.sigmoid(2 * outputs - 1), outputs * design.minor)


class ZoneLayers(nn.Module):
    """A zone's encoder and decoder. The decoder's output starts at zero."""

    def __init__(self, zone: Zone, design: Design) -> None:
        super().__init__()
        self.zone = zone
        self.first = nn.Linear(design.features, zone.width, bias=False)
        self.place = nn.Parameter(torch.zeros(zone.cells, zone.width))
        self.near = nn.Conv2d(zone.width, zone.width, (design.frames, 3), padding=(design.frames // 2, 1))
        self.down = nn.Linear(zone.band * zone.width, design.band_width)
        self.up = nn.Linear(design.band_width, zone.band * zone.width)
        self.gate = nn.Linear(design.band_width, zone.width)
        self.last = nn.Linear(zone.width, zone.width)
        self.out = nn.Linear(zone.width, design.outputs)
        self.up.weight.data *= 0.3
        for parameter in (*self.gate.parameters(), *self.out.parameters()):
            nn.init.zeros_(parameter)

    def encode(self, features: Tensor) -> Tensor:
        """Returns the codes of its cells, with a row for each band."""
        # As a convolution, the first layer lets ONNX Runtime take the features in their own order.
        first = functional.conv2d(features.permute(0, 3, 1, 2), self.first.weight[..., None, None])
        own = _rectified(first + self.place.T[:, None])
        codes = (own + _rectified(self.near(own))).permute(0, 2, 3, 1)
        return codes.reshape(features.shape[0], -1, self.zone.cells // self.zone.band, self.down.in_features)

    def decode(self, codes: Tensor, bands: Tensor) -> Tensor:
        cells, more = (x.view(-1, self.zone.band, self.zone.width) for x in (codes, self.up(bands)))
        gains = 1 + self.gate(bands).view(-1, 1, self.zone.width)
        hidden = _rectified((more + cells * gains).view(-1, self.zone.width))
        weights: Tensor = self.out(hidden + _rectified(self.last(hidden)))
        return weights.view(codes.shape[0], -1, self.zone.cells, self.out.out_features)


class Sweep(nn.Module):
    """An LSTM that runs both ways along the first axis of `(steps, batch, rows, band_width)`."""

    def __init__(self, design: Design) -> None:
        super().__init__()
        self.lstm = nn.LSTM(design.band_width, design.memory, bidirectional=True)
        self.mix = nn.Linear(2 * design.memory, design.band_width)

    def forward(self, bands: Tensor) -> Tensor:
        change: Tensor = self.mix(self.lstm(normalised(bands).flatten(1, 2))[0])
        return bands + change.view_as(bands)


class BandNetwork(nn.Module):
    def __init__(self, design: Design) -> None:
        super().__init__()
        self.design, self._zones = design, [ZoneLayers(zone, design) for zone in design.zones]
        self._bands = [zone.cells // zone.band for zone in design.zones]
        self.zones = nn.ModuleList(self._zones)
        self.place = nn.Parameter(0.1 * torch.randn(sum(self._bands), design.band_width))
        self.paths = nn.ModuleList(Sweep(design) for _ in range(design.paths))

    def forward(self, features: Tensor) -> Tensor:
        """From `(batch, frames, cells, features)` to `(batch, frames, cells, outputs)`."""
        by_zone = zip(
            self._zones, torch.split(features, [each.zone.cells for each in self._zones], 2), strict=True
        )
        codes = [zone.encode(own) for zone, own in by_zone]
        gathered = [zone.down(own) for zone, own in zip(self._zones, codes, strict=True)]
        bands = (torch.cat(gathered, 2) + self.place).transpose(0, 1).contiguous()
        for path in self.paths:
            bands = path(bands).transpose(0, 2).contiguous()
        bands = bands.transpose(0, 1)
        decoded = zip(self._zones, codes, torch.split(normalised(bands), self._bands, 2), strict=True)
        outputs = [zone.decode(cells, own) for zone, cells, own in decoded]
        return as_weights(torch.cat(outputs, 2), self.design)
