"""The stored stems that came with a deck's recorded input, so that a replay needs neither track nor cache.

They lie beside it, as `a-input.stored-drums.wav` and the like. A stem that never sounded has no file.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ..core.samples import Audio, in_step
from ..core.stems import COLUMNS, STORED_FLOATS
from ..errors import UserError
from .growing_wav import GrowingWav
from .reader import Reader, read_audio


def _beside(path: Path, name: str) -> Path:
    return path.with_name(f"{path.stem}.stored-{name}.wav")


class StoredWavs:
    """Is written like a `GrowingWav`. `path` is the input's."""

    def __init__(self, path: Path, sample_rate: int) -> None:
        self._path, self._sample_rate, self._frames = path, sample_rate, 0
        self._files, self._cleanup = dict[str, GrowingWav](), ExitStack()

    def append(self, stored: Audio) -> None:
        for name, columns in COLUMNS.items():
            if (audio := stored[:, columns]).any():
                self._file_for(name, audio.shape[1]).append(audio)
            elif name in self._files:
                self._files[name].skip(len(audio))
        self._frames += len(stored)

    def sync(self) -> None:
        for file in self._files.values():
            file.sync()

    def close(self) -> None:
        self._cleanup.close()

    def _file_for(self, name: str, channels: int) -> GrowingWav:
        if name not in self._files:
            self._files[name] = GrowingWav(
                _beside(self._path, name), self._sample_rate, channels, self._frames
            )
            self._cleanup.callback(self._files[name].close)
        return self._files[name]


def with_stored(path: Path | None, reader: Reader, stack: ExitStack) -> Iterator[Audio]:
    """The blocks of the input at `path`, and in further columns any stored stems that lie beside it."""
    streams = {}
    for name, columns in COLUMNS.items():
        if path and (file := _beside(path, name)).exists():
            stem, channels = stack.enter_context(read_audio(file)), columns.stop - columns.start
            if (stem.sample_rate, stem.channels, reader.channels) != (reader.sample_rate, channels, 2):
                raise UserError(
                    f"{file} was not recorded with {path.name}; put the right one back, or move it away"
                )
            streams[name] = stem.blocks

    def joined(blocks: list[Audio]) -> Audio:
        stored = np.zeros((len(blocks[0]), STORED_FLOATS), np.float32)
        for name, block in zip(streams, blocks[1:], strict=True):
            stored[:, COLUMNS[name]] = block
        return np.hstack([blocks[0], stored])

    return map(joined, in_step([reader.blocks, *streams.values()])) if streams else reader.blocks
