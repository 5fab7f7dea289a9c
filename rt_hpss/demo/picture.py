"""A spectrogram in two colours: blue for the harmonic stem, orange for the percussive."""

import struct
import zlib

import numpy as np
from numpy.typing import NDArray

from ..core.samples import Audio
from ..core.spectrogram import column_levels

WIDTH, HEIGHT = 1400, 480
BLUE, ORANGE, GROUND = np.array([40, 160, 255]), np.array([255, 130, 30]), np.array([10, 12, 18])


def png(pixels: NDArray[np.uint8]) -> bytes:
    """From (height, width, 3)."""

    def chunk(kind: bytes, body: bytes) -> bytes:
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))

    height, width, _ = pixels.shape
    rows = np.pad(pixels.reshape(height, -1), ((0, 0), (1, 0)))  # each starts with its filter: none
    head = chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0))
    return b"\x89PNG\r\n\x1a\n" + head + chunk(b"IDAT", zlib.compress(rows.tobytes())) + chunk(b"IEND", b"")


def draw_split(harmonic: Audio, percussive: Audio, rate: float) -> bytes:
    """A PNG. Time runs right, and frequency climbs from 40 Hz to 16 kHz by equal octaves."""
    hop = len(harmonic) // WIDTH
    blue, orange = (
        column_levels(stem, rate, hop, HEIGHT).T[::-1, :, None] for stem in (harmonic, percussive)
    )
    # The louder stem sets the brightness. The hue turns over the 12 dB either side of a tie.
    share = np.clip(0.5 + (orange - blue) * 2.5, 0, 1)
    light = np.maximum(blue, orange) ** 1.8 * (share * ORANGE + (1 - share) * BLUE)
    return png(np.clip(GROUND + 1.3 * light, 0, 255).astype(np.uint8))
