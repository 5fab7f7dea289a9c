"""Stores a whole-file network twice: as arrays to train further, and as the ONNX that the plugin runs."""

import logging
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import torch
from onnxruntime.quantization import QuantType, quantize_dynamic
from torch import Tensor, nn

from ...core.atomic import atomic_path
from ...errors import UserError
from .bands import BandNetwork, Design
from .rounds import Model


class _AsThePluginRunsIt(nn.Module):
    """From `(features, frames, cells)` to `(outputs, frames, cells)`, which is how NumPy works fastest."""

    def __init__(self, network: BandNetwork) -> None:
        super().__init__()
        self.network = network

    def forward(self, features: Tensor) -> Tensor:
        weights: Tensor = self.network(features.permute(1, 2, 0)[None])
        return weights[0].permute(2, 0, 1)


def save_arrays(network: nn.Module, path: Path) -> None:
    """Writes 16-bit floats."""
    with atomic_path(path) as partial, partial.open("wb") as file:
        np.savez_compressed(
            file, **{name: x.half().cpu().numpy() for name, x in network.state_dict().items()}
        )


def save_bands(network: BandNetwork, path: Path) -> None:
    """Writes `path`, and beside it the same name with `.onnx`."""
    save_arrays(network, path)
    export(path, network.design)


def export(path: Path, design: Design) -> None:
    example = torch.zeros(design.features, 8, sum(zone.cells for zone in design.zones))
    with (
        TemporaryDirectory() as folder,
        warnings.catch_warnings(action="ignore"),
        atomic_path(path.with_suffix(".onnx")) as partial,
    ):
        model, floats = _AsThePluginRunsIt(load_bands(path, design)).eval(), Path(folder, "floats.onnx")
        inputs: dict[str, Any] = {"input_names": ["features"], "dynamic_axes": {"features": {1: "frames"}}}
        torch.onnx.export(model, (example,), floats, opset_version=17, dynamo=False, **inputs)
        logging.disable(logging.WARNING)  # The quantiser advises a step that this graph does not need.
        # The LSTMs take most of the time. With 7 bits, no processor's integer products overflow.
        quantize_dynamic(
            floats, partial, ["LSTM"], per_channel=True, reduce_range=True, weight_type=QuantType.QInt8
        )
        logging.disable(logging.NOTSET)


def load_bands(path: Path, design: Design) -> BandNetwork:
    return load_arrays(BandNetwork(design), path)


def load_arrays(network: Model, path: Path) -> Model:
    try:
        with np.load(path) as stored:
            network.load_state_dict({name: torch.from_numpy(x) for name, x in stored.items()})
    except RuntimeError:
        raise UserError(f"{path} is not for this network; start from plugins/neural/weights.npz") from None
    return network
