"""The whole-file network in PyTorch. plugins/neural/whole/network.py is the same network in NumPy."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from rt_hpss.plugins.neural.whole.features import CANDIDATES, FEATURES
from rt_hpss.plugins.neural.whole.network import BAND_COUNTS, LEAK, OUTPUT_SCALE, PATHS, ZONES, Zone

from ....core.atomic import atomic_path
from ....errors import UserError

BAND_WIDTH, MEMORY = 128, 64  # of a band's code, and of an LSTM's state each way


def _rectified(x: Tensor) -> Tensor:
    return functional.leaky_relu(x, LEAK, inplace=True)


def _normalised(x: Tensor) -> Tensor:
    return x * (x.square().mean(-1, keepdim=True) + 1e-5).rsqrt()


class ZoneLayers(nn.Module):
    """They start out changing nothing."""

    def __init__(self, zone: Zone) -> None:
        super().__init__()
        self.zone = zone
        self.first = nn.Linear(FEATURES, zone.width, bias=False)
        self.place = nn.Parameter(torch.zeros(zone.cells.stop - zone.cells.start, zone.width))
        self.near = nn.Conv2d(zone.width, zone.width, 3, padding=1)
        self.down = nn.Linear(zone.band * zone.width, BAND_WIDTH)
        self.up = nn.Linear(BAND_WIDTH, zone.band * zone.width)
        self.gate = nn.Linear(BAND_WIDTH, zone.width)
        self.last = nn.Linear(zone.width, zone.width)
        self.out = nn.Linear(zone.width, CANDIDATES)
        self.up.weight.data *= 0.3
        for parameter in (*self.gate.parameters(), *self.out.parameters()):
            nn.init.zeros_(parameter)

    def encode(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """The codes of its cells, and of its bands."""
        own = _rectified(self.first(features[:, :, self.zone.cells]).add_(self.place))
        codes = own + _rectified(self.near(own.permute(0, 3, 1, 2))).permute(0, 2, 3, 1)
        return codes, self.down(torch.unflatten(codes, 2, (-1, self.zone.band)).flatten(3))

    def decode(self, codes: Tensor, bands: Tensor) -> Tensor:
        cells, gains = codes.reshape(*bands.shape[:3], self.zone.band, -1), 1 + self.gate(bands)[..., None, :]
        hidden = _rectified(torch.addcmul(self.up(bands).view(cells.shape), cells, gains).flatten(0, 3))
        weights: Tensor = self.out(hidden + _rectified(self.last(hidden)))
        return weights.view(*codes.shape[:3], -1)


class Sweep(nn.Module):
    """An LSTM that runs both ways along the third axis of `(batch, rows, steps, BAND_WIDTH)`."""

    def __init__(self) -> None:
        super().__init__()
        self.lstm = nn.LSTM(BAND_WIDTH, MEMORY, bidirectional=True, batch_first=True)
        self.mix = nn.Linear(2 * MEMORY, BAND_WIDTH)

    def forward(self, bands: Tensor) -> Tensor:
        change: Tensor = self.mix(self.lstm(_normalised(bands).flatten(0, 1))[0])
        return bands + change.view(bands.shape)


class WholeNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self._zones = [ZoneLayers(zone) for zone in ZONES]
        self.zones = nn.ModuleList(self._zones)
        self.place = nn.Parameter(0.1 * torch.randn(sum(BAND_COUNTS), BAND_WIDTH))
        self.paths = nn.ModuleList(Sweep() for _ in range(PATHS))

    def forward(self, features: Tensor) -> Tensor:
        """`(batch, frames, CELLS, FEATURES)` to weights, `(batch, frames, CELLS, CANDIDATES)`."""
        codes, gathered = zip(*(zone.encode(features) for zone in self._zones), strict=True)
        bands = torch.cat(gathered, 2) + self.place
        for path in self.paths:
            bands = path(bands.transpose(1, 2).contiguous())
        by_zone = zip(self._zones, codes, torch.split(_normalised(bands), BAND_COUNTS, 2), strict=True)
        return torch.cat([zone.decode(cells, own) for zone, cells, own in by_zone], 2).mul(OUTPUT_SCALE)


def save_whole(network: WholeNetwork, path: Path) -> None:
    with atomic_path(path) as partial, partial.open("wb") as file:
        arrays = {name: values.half().numpy() for name, values in network.state_dict().items()}
        np.savez_compressed(file, **arrays)


def load_whole(path: Path) -> WholeNetwork:
    """An earlier release's weights lack the last features and candidates, which then count for nothing."""
    network = WholeNetwork()
    with np.load(path) as stored:
        for name, values in network.state_dict().items():
            shape = stored[name].shape if name in stored else ()
            if len(shape) != values.dim() or any(np.greater(shape, values.shape)):
                raise UserError(f"{path} is not for this network; start from plugins/neural/weights.npz")
            values.zero_()[tuple(map(slice, shape))] = torch.from_numpy(stored[name])
    return network
