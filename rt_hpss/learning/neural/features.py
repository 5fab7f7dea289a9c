"""The network's input, computed by the plugin's own C."""

import numpy as np
from numpy.typing import NDArray

from ... import native
from ...core.samples import Audio
from ...hosting.lookup import find_separator

RATE, FFT_SIZE, HOP = 44100, 2048, 256
BANDS, FEATURES, HEARD_BINS = 96, 14, 768
PLUGIN_FOLDER = find_separator("neural").folder
assert PLUGIN_FOLDER

native.declare(PLUGIN_FOLDER / "training.h")
_lib = native.load(PLUGIN_FOLDER / native.LIBRARY_NAME)


def band_edges() -> NDArray[np.int32]:
    """Single bins where kicks and bass notes meet, then bands that widen in step with frequency."""
    edges = [0]
    for left in range(BANDS, 0, -1):
        even_step = edges[-1] * (HEARD_BINS / max(edges[-1], 1)) ** (1 / left)
        edges.append(max(edges[-1] + 1, round(even_step)))
    return np.array(edges, np.int32)


def band_spread() -> NDArray[np.float32]:
    """(bands, bins): interpolates a mask from the bands' centres to every bin."""
    edges = band_edges()
    centres, bins = (edges[:-1] + edges[1:] - 1) / 2, np.arange(FFT_SIZE // 2 + 1)
    return np.array([np.interp(bins, centres, unit) for unit in np.eye(BANDS)], np.float32)


class Ears:
    """Hears one stream, piece by piece."""

    def __init__(self, channels: int) -> None:
        ears = _lib.neural_ears_create(FFT_SIZE, channels, band_edges().tolist())
        self._ears = native.ffi.gc(ears, _lib.neural_ears_destroy)

    def listen(self, audio: Audio) -> NDArray[np.float32]:
        """(frames, FEATURES, BANDS) for each whole window in `(channels, samples)`."""
        frames = (audio.shape[1] - FFT_SIZE) // HOP + 1
        features = np.empty((frames, FEATURES, BANDS), np.float32)
        left, right = (native.floats(np.ascontiguousarray(audio[c], np.float32)) for c in (0, -1))
        _lib.neural_ears_listen(self._ears, left, right, frames, native.floats(features))
        return features
