"""Writes sounds at one gain, lowered by the least that keeps each from clipping in its format."""

import math
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import IO

import numpy as np

from ..core.samples import BLOCK_FRAMES, Audio
from .formats import mp3, sndfile, stems_file
from .formats.encoders import Write

Encoder = Callable[[IO[bytes], int, float], AbstractContextManager[Write]]
"""Opens the encoder of one of the sounds, given its file, its number and the gain in dB."""

# These are in dB. Decoders differ a little, and a lossy format's peaks move with each encoding.
DECODERS_MARGIN, ENCODER_MARGIN = 0.02, 0.25


def peak_of(blocks: Iterable[Audio]) -> float:
    return max((float(abs(block).max(initial=0)) for block in blocks), default=0)


def over_full_scale(peak: float, gain: float = 0) -> float:
    """In dB, rounded up to a hundredth. It is negative for a peak that has room."""
    return math.ceil(100 * (20 * math.log10(max(peak, 1e-9)) + gain)) / 100


class Spool:
    """Holds sounds as floats in temporary files, since their gain is known only once they have ended."""

    def __init__(self, count: int, channels: int, folder: Path | None, stack: ExitStack) -> None:
        self._folder, self._channels = folder, channels
        self._sounds = [stack.enter_context(self._scratch()) for _ in range(count)]

    def write(self, blocks: Sequence[Audio]) -> None:
        for sound, block in zip(self._sounds, blocks, strict=True):
            sound.write(np.asarray(block, np.float32).tobytes())

    def encode(self, files: Sequence[IO[bytes]], encoder: Encoder, gain: float) -> None:
        for number, (file, sound) in enumerate(zip(files, self._sounds, strict=True)):
            sound.seek(0)
            with encoder(file, number, gain) as write:
                while data := sound.read(4 * self._channels * BLOCK_FRAMES):
                    write(np.frombuffer(data, np.float32).reshape(-1, self._channels))

    def encode_lossy(
        self, files: Sequence[IO[bytes]], encoder: Encoder, gain: float, may_lower: bool
    ) -> tuple[float, float]:
        """A lossy format adds peaks of its own, so each try is decoded.

        Returns the gain that was used, and by how much the files pass full scale.
        """
        while True:
            with ExitStack() as stack:
                tries = [stack.enter_context(self._scratch()) for _ in files]
                self.encode(tries, encoder, gain)
                over = over_full_scale(max(peak_of(_decoded(each)) for each in tries), DECODERS_MARGIN)
                if over <= 0 or not may_lower:
                    for file, each in zip(files, tries, strict=True):
                        each.seek(0)
                        shutil.copyfileobj(each, file)
                    return gain, over
            gain = round(gain - over - ENCODER_MARGIN, 2)

    def _scratch(self) -> IO[bytes]:
        return tempfile.TemporaryFile(prefix=".", dir=self._folder)


def _decoded(file: IO[bytes]) -> Iterator[Audio]:
    file.seek(4)
    if file.read(4) == b"ftyp":
        yield from stems_file.decoded(file)
        return
    decode = mp3.decode if mp3.is_mp3(file) else sndfile.decode
    file.flush()
    os.lseek(file.fileno(), 0, os.SEEK_SET)  # libsndfile reads from where the descriptor stands.
    with decode(file) as reader:
        yield from reader.blocks
