"""The whole-file network, in NumPy. rt_hpss/learning/neural/whole/model.py is the same network in PyTorch.

Each cell is encoded with its neighbours, and the cells are gathered into bands. LSTMs then run along time and
across the bands, by turns and in both directions. Each cell's weights come from its own code and its band's.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .frames import Floats

Layers = Mapping[str, Floats]


class Zone(NamedTuple):
    """A range of cells that share their layers."""

    cells: slice
    band: int
    """Cells in each band."""
    width: int
    """Of a cell's code."""


ZONES = (Zone(slice(0, 16), 2, 40), Zone(slice(16, 64), 8, 32), Zone(slice(64, 352), 16, 24))
BAND_COUNTS = [(zone.cells.stop - zone.cells.start) // zone.band for zone in ZONES]
PATHS = 4  # LSTM layers
OUTPUT_SCALE = 0.5
LEAK = 0.1  # of a rectifier: with none, half of these narrow layers' units die in training
_HALVES = np.array([[0.5], [0.5], [1], [0.5]], np.float32)  # for the gates that are sigmoids
_BATCH = 24  # frames of cells worked at once, so that they stay in the cache


def _batches(frames: int) -> list[slice]:
    return [slice(at, at + _BATCH) for at in range(0, frames, _BATCH)]


def _linear(layers: Layers, name: str, x: Floats) -> Floats:
    rows = x.reshape(-1, x.shape[-1]) @ layers[f"{name}.weight"].T
    rows += layers[f"{name}.bias"]
    return rows.reshape(*x.shape[:-1], -1)


def _rectified(x: Floats) -> Floats:
    return np.asarray(np.maximum(x, LEAK * x, out=x))


def _normalised(x: Floats) -> Floats:
    return np.asarray(x / np.sqrt(np.einsum("...i,...i", x, x)[..., None] / x.shape[-1] + 1e-5))


def _encoded(layers: Layers, name: str, features: Floats) -> Floats:
    """`(frames, cells, features)` to `(frames, cells, width)`."""
    first, place = layers[f"{name}.first.weight"].T, layers[f"{name}.place"]
    (frames, cells, _), width = features.shape, place.shape[1]
    own = np.zeros((frames + 2, cells + 2, width), np.float32)
    for some in _batches(frames):
        own[1:-1, 1:-1][some] = _rectified(features[some] @ first + place)
    # The 3 by 3 convolution: one product for each frame of it, with three cells side by side.
    kernels = layers[f"{name}.near.weight"].transpose(2, 3, 1, 0).reshape(3, 3 * width, width)
    codes = np.empty((frames, cells, width), np.float32)
    for some in _batches(frames):
        part = own[some.start : some.stop + 2]
        rows = np.concatenate([part[:, i : i + cells] for i in range(3)], 2).reshape(-1, 3 * width)
        near = sum(
            (rows[i * cells :][: len(rows) - 2 * cells] @ kernels[i] for i in range(3)),
            layers[f"{name}.near.bias"],
        )
        codes[some] = part[1:-1, 1:-1] + _rectified(near).reshape(-1, cells, width)
    return codes


def _lstm(layers: Layers, name: str, x: Floats) -> Floats:
    """Both ways along the first axis of `(steps, batch, inputs)`."""

    def both(part: str) -> Floats:
        """A sigmoid is a tanh of half the input, so one call serves all four gates."""
        stacked = np.stack([layers[f"{name}.{part}_l0{way}"].T for way in ("", "_reverse")])
        gates = stacked.reshape(2, -1, 4, stacked.shape[-1] // 4) * _HALVES
        return np.ascontiguousarray(gates.transpose(2, 0, 1, 3))

    # One product serves a step: each row holds its input, the last output, and a one for the bias.
    matrices = np.concatenate([both("weight_ih"), both("weight_hh"), both("bias_ih") + both("bias_hh")], 2)
    (steps, batch, width), size = x.shape, matrices.shape[3]
    rows = np.zeros((2, batch, width + size + 1), np.float32)
    rows[..., -1] = 1
    inputs, state = rows[..., :width], rows[..., width:-1]
    gates, cell = np.empty((4, 2, batch, size), np.float32), np.zeros((2, batch, size), np.float32)
    outputs = np.empty((steps, batch, 2, size), np.float32)
    admit, forget, new, emit = gates
    for step in range(steps):
        inputs[0], inputs[1] = x[step], x[-1 - step]
        np.tanh(np.matmul(rows, matrices, out=gates), out=gates)
        cell[:] = 0.5 * ((forget + 1) * cell + (admit + 1) * new)
        state[:] = (0.5 * emit + 0.5) * np.tanh(cell)
        outputs[step, :, 0], outputs[-1 - step, :, 1] = state
    return outputs.reshape(steps, batch, -1)


def _decoded(layers: Layers, name: str, codes: Floats, bands: Floats) -> Floats:
    cells = codes.reshape(*bands.shape[:2], -1, codes.shape[2])
    gated = cells * (1 + _linear(layers, f"{name}.gate", bands)[:, :, None])
    hidden = _rectified(
        gated.reshape(codes.shape) + _linear(layers, f"{name}.up", bands).reshape(codes.shape)
    )
    hidden += _rectified(_linear(layers, f"{name}.last", hidden))
    return OUTPUT_SCALE * _linear(layers, f"{name}.out", hidden)


def weigh(layers: Layers, features: Floats) -> Floats:
    """`(FEATURES, frames, CELLS)` to the candidates' weights, `(frames, CELLS, CANDIDATES)`."""
    frames, names = features.shape[1], [f"zones.{number}" for number in range(len(ZONES))]
    codes = [
        _encoded(layers, name, features[..., zone.cells].transpose(1, 2, 0))
        for name, zone in zip(names, ZONES, strict=True)
    ]
    gathered = [
        _linear(layers, f"{name}.down", each.reshape(frames, count, -1))
        for name, each, count in zip(names, codes, BAND_COUNTS, strict=True)
    ]
    bands = np.concatenate(gathered, 1) + layers["place"]
    for path in range(PATHS):
        bands += _linear(layers, f"paths.{path}.mix", _lstm(layers, f"paths.{path}.lstm", _normalised(bands)))
        bands = bands.swapaxes(0, 1)
    by_zone = np.split(_normalised(bands), np.cumsum(BAND_COUNTS[:-1]), 1)
    weights = np.empty((*features.shape[1:], len(layers["zones.0.out.bias"])), np.float32)
    for name, zone, cells, own in zip(names, ZONES, codes, by_zone, strict=True):
        for some in _batches(frames):
            weights[some, zone.cells] = _decoded(layers, name, cells[some], own[some])
    return weights
