"""Moves weights between the PyTorch models and the plugin's file of small integers."""

from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from ...core.atomic import atomic_path
from ...errors import UserError
from .combiner import BASS, TREBLE, Memory, blank_memory
from .model import TAPS, Network


def _layers(network: Network, memory: Memory) -> Iterator[tuple[str, nn.Module]]:
    renamed = {"wide": "global"}  # The file's name for it is a keyword in Python.
    for prefix, model in (("", network), ("", memory[BASS]), ("treble.", memory[TREBLE])):
        for name, module in model.named_modules():
            if not list(module.children()):
                first, dot, rest = name.removeprefix("heads.").partition(".")
                yield prefix + renamed.get(first, first) + dot + rest, module


def _as_stack(layer: nn.Module) -> tuple[Tensor, Tensor]:
    """Weights (groups, inputs, outputs) and biases (groups, outputs). An LSTM's old output is an input."""
    p = dict(layer.named_parameters())
    if isinstance(layer, nn.LSTM):
        weights = torch.cat([p["weight_ih_l0"], p["weight_hh_l0"]], 1).T
        return weights[None].detach(), (p["bias_ih_l0"] + p["bias_hh_l0"])[None].detach()
    return p["weight"].detach(), p["bias"][:, 0].detach()


def _arrays(network: Network, memory: Memory) -> dict[str, Any]:
    arrays: dict[str, Any] = {}
    for name, layer in _layers(network, memory):
        weights, bias = _as_stack(layer)
        # AVX2 multiplies 7 bits faster than 8, but not in a combiner's first layer, whose input has signs.
        scale = weights.abs().amax(1).clamp(min=1e-12) / (127 if name.endswith(".first") else 63)
        arrays[f"{name}.weights"] = (weights / scale[:, None]).round().to(torch.int8).numpy()
        arrays[f"{name}.scale"], arrays[f"{name}.bias"] = scale.numpy(), bias.numpy()
    return arrays


def packed_for_heads(network: Network, memory: Memory) -> dict[str, bytes]:
    arrays, plugin = _arrays(network, memory), import_module("rt_hpss.plugins.neural")
    return {head: plugin.packed(arrays, head) for head in TAPS}


def save_weights(network: Network, memory: Memory, path: Path) -> None:
    with atomic_path(path) as partial, partial.open("wb") as file:
        np.savez_compressed(file, **_arrays(network, memory))


def load_weights(path: Path) -> tuple[Network, Memory]:
    """What the plugin runs, to check the plugin against or to train further."""
    network, memory = Network(), blank_memory()
    with np.load(path) as stored:
        if set(stored) != _arrays(network, memory).keys():
            raise UserError(f"{path} is not for this network; start from plugins/neural/weights.npz")
        for name, layer in _layers(network, memory):
            weights, scale, bias = (
                torch.from_numpy(stored[f"{name}.{part}"]) for part in ("weights", "scale", "bias")
            )
            weights = weights * scale[:, None]
            if isinstance(layer, nn.LSTM):
                state = {
                    "weight_ih_l0": weights[0, : layer.input_size].T,
                    "weight_hh_l0": weights[0, layer.input_size :].T,
                    "bias_ih_l0": bias[0],
                    "bias_hh_l0": 0 * bias[0],
                }
            else:
                state = {"weight": weights, "bias": bias[:, None]}
            layer.load_state_dict(state)
    return network, memory
