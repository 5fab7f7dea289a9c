"""A small causal network, and a memory of the track that corrects it. See docs/model-card.md."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from rt_hpss.core.layout import layout_for
from rt_hpss.core.stems import DRUMS
from rt_hpss.methods.whole.form import Read
from rt_hpss.sdk import Section, Separator, WholeFile, switch

from .music import packed_music, tiled

WEIGHTS, MUSIC_WEIGHTS = Path(__file__).with_name("weights.npz"), Path(__file__).with_name("music.npz")
TRUNK = ("encode", "local", "gather", "global", "scatter", "view")
# For each setting: the head for the newest frame, the head for the history, and the combiners.
PARTS = {
    "low": ("low", "quality", "causal"),
    "normal": ("normal", "quality", "causal"),
    "quality": ("normal", "quality", "lookahead"),
}


def _layer(stored: Mapping[str, Any], name: str, is_tiled: bool = True) -> bytes:
    """Each group's weights, as integers.h multiplies them, then its scales and its biases."""
    parts = []
    for weights, *more in zip(
        *(stored[f"{name}.{part}"] for part in ("weights", "scale", "bias")), strict=True
    ):
        parts += [tiled(weights) if is_tiled else weights.T, *more]
    return b"".join(part.tobytes() for part in parts)


def packed(stored: Mapping[str, Any], setting: str) -> bytes:
    """All that one setting needs, in the order that neural.c reads it."""
    *heads, combiner = PARTS[setting]
    names = [*TRUNK, *(f"{head}.{layer}" for head in heads for layer in ("head", "out"))]
    return b"".join(_layer(stored, name) for name in names) + b"".join(
        _layer(stored, f"{band}{combiner}.{name}", is_tiled=name == "overview")
        for band in ("", "treble.")
        for name in ("first", "overview", "second", "out")
    )


@cache
def _shipped(setting: str) -> bytes:
    with np.load(WEIGHTS) as stored:
        return packed(stored, setting)


@cache
def _shipped_music() -> bytes:
    with np.load(MUSIC_WEIGHTS) as stored:
        return packed_music(stored)


def _open(section: Section) -> Read:
    from .whole import open_section  # A live set has no need of it.

    layout = layout_for(section.sample_rate, section.audio.shape[1], "quality")
    refiner = open_section(section, layout, _shipped(layout.setting))
    if section.stems == (DRUMS,):
        return refiner.read
    from .parts.splitter import Splitter

    return Splitter(refiner, section.threads).read


PLUGIN = Separator(
    name="neural",
    summary="a small causal network that learns the track as it plays; by far the cleanest",
    parameters=(switch("memory", "learn from the drums that the track repeats", on=True),),
    folder=Path(__file__).parent,
    prepare=lambda layout, dictionary: _shipped(layout.setting) + _shipped_music(),
    has_parts=True,
    whole=WholeFile(open=_open, stems=(DRUMS, "bass", "vocals"), seconds=340, margin=20),
)
