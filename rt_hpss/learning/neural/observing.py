"""Plays songs through the plugin's own C, with any weights, and notes what its combiner is shown."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.layout import Layout, layout_for
from ...core.samples import Audio
from ...engine.deck import Deck, Method
from ...hosting.declarations import Separator
from ...native import ffi, floats, lib
from .combiner import CANDIDATES, CLUES, TAPE_BINS
from .features import HOP, LOOKAHEADS, PLUGIN_FOLDER, RATE


class Notes(NamedTuple):
    drums: Audio
    """As the plugin split them: (channels, samples), aligned with the song."""
    ends: NDArray[np.intp]
    """The sample at which each noted frame ends."""
    clues: NDArray[np.int8]
    """(notes, bins, CLUES)"""
    candidates: NDArray[np.float32]
    """(notes, CANDIDATES, left and right of real and imaginary, bins)"""


def _layout(head: str, channels: int, samples: int) -> Layout:
    if head != "whole":
        return layout_for(RATE, channels, head)
    return replace(layout_for(RATE, channels, "quality"), lookahead=samples // HOP + 4 * LOOKAHEADS[head])


def observe(weights: bytes, mixture: Audio, head: str, stride: int) -> Notes:
    """`weights` are packed for this head. Every `stride`th hop is noted."""
    channels, samples = mixture.shape
    layout = _layout(head, channels, samples)
    ends = np.arange(layout.hop, samples + 1, stride * layout.hop)
    clues = np.empty((len(ends), TAPE_BINS, CLUES), np.int8)
    candidates = np.empty((len(ends), CANDIDATES, 4, TAPE_BINS), np.float32)
    buffers = {"weights": ffi.from_buffer(weights), "clues": ffi.from_buffer("int8_t[]", clues)}
    sizes = {"bytes": len(weights), "stride": stride, "room": len(ends), "hops": -layout.lookahead}
    notes = ffi.new("neural_notes *", buffers | sizes | {"candidates": floats(candidates)})
    address = bytes(ffi.buffer(ffi.new("neural_notes **", notes)))
    observed = Separator(name="observed", summary="", folder=PLUGIN_FOLDER, prepare=lambda *_: address)
    engine = Deck(layout).create(Method(observed), {})
    audio = np.pad(mixture.T, ((0, layout.latency), (0, 0))).copy(order="C")
    rest, drums = np.empty_like(audio), np.empty_like(audio)
    lib.hpss_engine_process(engine, floats(audio), ffi.NULL, floats(rest), floats(drums), len(audio))
    return Notes(drums[layout.latency :].T, ends, clues, candidates)
