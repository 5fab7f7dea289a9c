"""Plays songs through the plugin's own C, with any weights, and notes what a combiner is shown."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rt_hpss.plugins.neural.whole.live import live_drums

from ...core.layout import layout_for
from ...core.samples import Audio
from ...native import ffi, floats
from .combiner import COLUMNS, TREBLE, Band
from .features import RATE


class Notes(NamedTuple):
    drums: Audio
    """As the plugin split them: (channels, samples), aligned with the song."""
    ends: NDArray[np.intp]
    """The sample at which each noted frame ends."""
    features: NDArray[np.int8]
    """(notes, COLUMNS, features)"""
    candidates: NDArray[np.float32]
    """(notes, candidates, left and right of real and imaginary, bins)"""


def split(weights: bytes, mixture: Audio, head: str, memory: bool = True) -> Audio:
    """Returns the drums in `(channels, samples)`, by `weights` that are packed for this head."""
    return np.hstack(list(live_drums(mixture, layout_for(RATE, len(mixture), head), weights, memory))).copy()


def observe(weights: bytes, mixture: Audio, head: str, band: Band, stride: int) -> Notes:
    """`weights` are packed for this head. Every `stride`th hop is noted."""
    channels, samples = mixture.shape
    layout = layout_for(RATE, channels, head)
    ends = np.arange(layout.hop, samples + 1, stride * layout.hop)
    features = np.empty((len(ends), COLUMNS, band.features), np.int8)
    candidates = np.empty((len(ends), band.candidates, 4, band.bins), np.float32)
    buffers = {"weights": ffi.from_buffer(weights), "features": ffi.from_buffer("int8_t[]", features)}
    sizes = {"bytes": len(weights), "stride": stride, "capacity": len(ends), "hops": -layout.lookahead}
    sizes["is_treble"] = band == TREBLE
    notes = ffi.new("neural_notes *", buffers | sizes | {"candidates": floats(candidates)})
    address = bytes(ffi.buffer(ffi.new("neural_notes **", notes)))
    return Notes(
        np.hstack(list(live_drums(mixture, layout, address, True, "observed"))), ends, features, candidates
    )
