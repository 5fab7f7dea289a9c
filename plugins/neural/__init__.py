"""A small causal network, and a memory of the track that corrects it. See docs/model-card.md."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from rt_hpss.sdk import Separator, switch

WEIGHTS = Path(__file__).with_name("weights.npz")
TRUNK = ("encode", "local", "gather", "global", "scatter", "view")
COMBINER = ("first", "overview", "second", "out")
ACROSS_BINS = ("combiner.first", "combiner.second", "combiner.out")  # these take their weights as plain rows
HEADS = {"low": ("low", "quality"), "normal": ("normal", "quality"), "quality": ("normal", "quality")}


def packed(stored: Mapping[str, Any], setting: str) -> bytes:
    """The trunk, a prompt and a patient head, and the combiner, as neural.c reads them."""
    heads = [
        f"{head}.{layer}" for head in HEADS.get(setting, ("normal", "whole")) for layer in ("head", "out")
    ]
    parts = []
    for name in (*TRUNK, *heads, *(f"combiner.{layer}" for layer in COMBINER)):
        groups = zip(*(stored[f"{name}.{part}"] for part in ("scale", "bias", "weights")), strict=True)
        for scale, bias, weights in groups:
            if name in ACROSS_BINS:
                parts += [weights.T, scale, bias]
            else:
                parts += [weights.reshape(len(weights) // 4, 4, -1, 32).transpose(2, 0, 3, 1), scale, bias]
    return b"".join(part.tobytes() for part in parts)


@cache
def _shipped(setting: str) -> bytes:
    with np.load(WEIGHTS) as stored:
        return packed(stored, setting)


PLUGIN = Separator(
    name="neural",
    summary="a small causal network that learns the track as it plays; by far the cleanest",
    parameters=(switch("memory", "learn from the drums that the track repeats", on=True),),
    folder=Path(__file__).parent,
    prepare=lambda layout, dictionary: _shipped(layout.setting),
    whole_lookahead=4096,
)
