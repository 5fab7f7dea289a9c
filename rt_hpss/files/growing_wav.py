"""A float WAV that is playable after every write, and turns into RF64 at 4 GiB.

libsndfile settles a header only on closing, and a recording must survive being killed.
"""

import os
from pathlib import Path

from ..core.samples import Audio
from .formats.wav import Form, header


def write_all(descriptor: int, data: bytes) -> None:
    rest = memoryview(data)
    while rest:
        rest = rest[os.write(descriptor, rest) :]


class GrowingWav:
    def __init__(self, path: Path, sample_rate: int, channels: int = 2, silence: int = 0) -> None:
        """It opens with so many frames of `silence`, which most file systems need no room for."""
        self._file = path.open("xb", buffering=0)
        self._form, self.frames = Form(sample_rate, channels, width=4, floating=True), silence
        self._file.truncate(self._end())
        self._write_header()

    def append(self, audio: Audio) -> None:
        """The header follows the audio, so it never promises more than the file holds."""
        self._file.seek(self._end())
        write_all(self._file.fileno(), audio.astype("<f4").tobytes())
        self.frames += len(audio)
        self._write_header()

    def skip(self, frames: int) -> None:
        """Appends silence, likewise."""
        self.frames += frames
        self._file.truncate(self._end())
        self._write_header()

    def sync(self) -> None:
        os.fsync(self._file.fileno())

    def close(self) -> None:
        with self._file:
            self._file.truncate(self._end())  # what a failed write left

    def _end(self) -> int:
        return len(header(self._form, 0)) + self.frames * self._form.channels * self._form.width

    def _write_header(self) -> None:
        self._file.seek(0)
        write_all(self._file.fileno(), header(self._form, self.frames))
