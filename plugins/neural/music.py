"""Packs the live network for the vocals and the bass, in the order that music.c reads it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

ZONES, DEPTH, TILE = 3, 3, 32


def tiled(weights: Any) -> Any:
    """Lays `(inputs, outputs)` out as integers.h multiplies it."""
    return weights.reshape(len(weights) // 4, 4, -1, TILE).transpose(2, 0, 3, 1)


def _rounded(weights: Any, bias: Any) -> list[Any]:
    """A layer of 7-bit weights, from `(outputs, inputs)`. Its outputs are padded to whole tiles."""
    more = -len(bias) % TILE
    weights, bias = np.pad(weights, ((0, more), (0, 0))), np.pad(bias, (0, more))
    scale = abs(weights).max(axis=1).clip(1e-12) / 63
    return [tiled((weights.T / scale).round().astype(np.int8)), scale, bias]


def _arrays(stored: Mapping[str, Any]) -> Iterator[Any]:
    def linear(*names: str) -> list[Any]:
        return [np.concatenate([stored[f"{name}.{kind}"] for name in names]) for kind in ("weight", "bias")]

    def lstm(name: str) -> list[Any]:
        weights = np.hstack([stored[f"{name}.weight_{kind}_l0"] for kind in ("ih", "hh")])
        return [weights, stored[f"{name}.bias_ih_l0"] + stored[f"{name}.bias_hh_l0"]]

    for zone in (f"zones.{number}" for number in range(ZONES)):
        near, near_bias = linear(f"{zone}.near")
        yield from (stored[f"{zone}.first.weight"], stored[f"{zone}.place"].T, near[:, :, 0].swapaxes(1, 2))
        yield from (near_bias, *linear(f"{zone}.last"), *linear(f"{zone}.out"))
        yield from (*_rounded(*linear(f"{zone}.down")), *_rounded(*linear(f"{zone}.up", f"{zone}.gate")))
    yield stored["place"]
    for block in (f"blocks.{number}" for number in range(DEPTH)):
        for name in ("along", "mix_along", "falling", "rising", "mix_across"):
            yield from _rounded(*(linear if name.startswith("mix") else lstm)(f"{block}.{name}"))


def packed_music(stored: Mapping[str, Any]) -> bytes:
    """`stored` holds the PyTorch network's arrays."""
    return b"".join(x.tobytes() for x in _arrays({name: np.float32(x) for name, x in stored.items()}))
