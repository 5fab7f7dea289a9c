"""The WAVs of a recording, which are playable after every write, and turn into RF64 at 4 GiB.

libsndfile settles a header only on closing, and a recording must survive being killed.
"""

import os
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from ..core.samples import Audio, in_step
from ..core.stems import COLUMNS, PARTS, STORED_FLOATS, WEIGHT
from ..errors import UserError
from .formats.wav import Form, header
from .reader import Reader, read_audio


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


def _beside(path: Path, name: str) -> Path:
    return path.with_name(f"{path.stem}.stored-{name}.wav")


class StoredWavs:
    """The stored stems that came with the input at `path`, so that a replay needs neither track nor cache.

    They lie beside it, as `a-input.stored-drums.wav` and the like. A stem that never sounded has no file.
    """

    def __init__(self, path: Path, sample_rate: int) -> None:
        self._path, self._sample_rate, self._frames = path, sample_rate, 0
        self._files, self._cleanup = dict[str, GrowingWav](), ExitStack()

    def append(self, stored: Audio) -> None:
        for name, columns in COLUMNS.items():
            if (audio := stored[:, columns]).any():
                if name not in self._files:
                    file = GrowingWav(
                        _beside(self._path, name), self._sample_rate, audio.shape[1], self._frames
                    )
                    self._files[name] = self._cleanup.enter_context(closing(file))
                self._files[name].append(audio)
            elif name in self._files:
                self._files[name].skip(len(audio))
        self._frames += len(stored)

    def sync(self) -> None:
        for file in self._files.values():
            file.sync()

    def close(self) -> None:
        self._cleanup.close()


def with_stored(path: Path | None, reader: Reader, stack: ExitStack) -> Iterator[Audio]:
    """The blocks of the input at `path`, and in further columns any stored stems that lie beside it."""
    streams = {}
    for name in COLUMNS:
        if path and (file := _beside(path, name)).exists():
            stem = stack.enter_context(read_audio(file))
            # A part may come without its weight, as earlier releases recorded it. It then weighs 1.
            is_whole = stem.channels == WEIGHT + 1 or (stem.channels == WEIGHT and name in PARTS)
            if not is_whole or (stem.sample_rate, reader.channels) != (reader.sample_rate, 2):
                raise UserError(
                    f"{file} was not recorded with {path.name}; put the right one back, or move it away"
                )
            streams[name] = stem.blocks

    def joined(blocks: list[Audio]) -> Audio:
        stored = np.zeros((len(blocks[0]), STORED_FLOATS), np.float32)
        for name, block in zip(streams, blocks[1:], strict=True):
            stored[:, COLUMNS[name]] = 1
            stored[:, COLUMNS[name]][:, : block.shape[1]] = block
        return np.hstack([blocks[0], stored])

    return map(joined, in_step([reader.blocks, *streams.values()])) if streams else reader.blocks
