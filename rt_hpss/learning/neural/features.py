"""The network's input, computed by the plugin's own C."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import native
from ...core.layout import layout_for
from ...core.samples import Audio
from ...hosting.lookup import find_separator

RATE, FFT_SIZE, HOP = 44100, 2048, 256
BINS = FFT_SIZE // 2 + 1
BANDS, FEATURES = 96, 14
BAND_WIDTHS = np.repeat([1, 1, 2, 4, 8, 32], 16)
# How many hops each of the network's heads sees beyond the frame that it splits.
LOOKAHEADS = {"low": 0, "normal": 0, "quality": 4}
PLUGIN_FOLDER = find_separator("neural").folder
assert PLUGIN_FOLDER

native.declare(PLUGIN_FOLDER / "training.h")
lib = native.load(native.library_in(PLUGIN_FOLDER))


def band_spread() -> NDArray[np.float32]:
    """(bands, bins): interpolates a mask from the bands' centres to every bin."""
    centres = np.cumsum(BAND_WIDTHS) - (BAND_WIDTHS + 1) / 2
    return np.array([np.interp(np.arange(BINS), centres, unit) for unit in np.eye(BANDS)], np.float32)


def synthesis_length(head: str) -> int:
    return layout_for(RATE, 1, head).synthesis


class Extracted(NamedTuple):
    features: NDArray[np.float32]
    """(frames, FEATURES, BANDS)"""
    parts: NDArray[np.complex64]
    """What a head's masks act on: (mid and, in stereo, side; frames less its look-ahead; channels; BINS)."""


class FeatureExtractor:
    """For one stream, piece by piece."""

    def __init__(self, channels: int) -> None:
        self._extractor = native.ffi.gc(
            lib.neural_extractor_create(FFT_SIZE, channels), lib.neural_extractor_destroy
        )

    def run(self, audio: Audio, head: str) -> Extracted:
        """Each whole window in `(channels, samples)`."""
        channels, frames = len(audio), (audio.shape[1] - FFT_SIZE) // HOP + 1
        features = np.empty((frames, FEATURES, BANDS), np.float32)
        parts = np.empty((channels, frames - LOOKAHEADS[head], channels, BINS), np.complex64)
        sides = [native.floats(np.ascontiguousarray(audio[c], np.float32)) for c in (0, -1)]
        frame = synthesis_length(head) // 2, LOOKAHEADS[head]
        lib.neural_extractor_run(
            self._extractor, *sides, frames, *frame, native.floats(features), native.floats(parts)
        )
        return Extracted(features, parts)
