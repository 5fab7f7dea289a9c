"""Stereo samples in a temporary file, so that a long mix takes no more memory than a short song.

Child processes map the same file, so a track is decoded only once.
"""

import errno
import io
import mmap
import os
import shutil
import tempfile
import threading
from contextlib import ExitStack
from typing import IO, NamedTuple

import numpy as np

from ..core.children import Handle
from ..core.samples import Audio
from ..files.growing_wav import write_all

FRAME_BYTES = 8


class Samples(NamedTuple):
    """A sample file that is no longer written to, as any process that has inherited it can read it."""

    handle: Handle
    frames: int
    sample_rate: int
    channels: int
    """1 if the track is mono, though the file holds it on both sides."""

    def map(self, span: range) -> Audio:
        """Returns read-only frames that take up memory only for as long as they are kept."""
        skipped = span.start * FRAME_BYTES % mmap.ALLOCATIONGRANULARITY
        with ExitStack() as stack:
            if isinstance(descriptor := self.handle, str):  # Windows shares it only with this flag.
                descriptor = os.open(descriptor, os.O_RDONLY | getattr(os, "O_TEMPORARY", 0))
                stack.callback(os.close, descriptor)
            size, offset = skipped + len(span) * FRAME_BYTES, span.start * FRAME_BYTES - skipped
            memory = mmap.mmap(descriptor, size, access=mmap.ACCESS_READ, offset=offset)
        return np.frombuffer(memory, np.float32, offset=skipped).reshape(-1, 2)[:, : self.channels]


class SampleFile:
    """A temporary file of samples, for any thread. It reserves room for `frames`, or raises OSError.

    With None for `frames`, it stays empty and needs no disk.
    """

    def __init__(self, sample_rate: int, frames: int | None) -> None:
        self.sample_rate, self._lock = sample_rate, threading.Lock()
        self._file: IO[bytes] = io.BytesIO()
        if frames is not None:
            with ExitStack() as stack:
                self._file = stack.enter_context(tempfile.TemporaryFile(buffering=0))
                _reserve(self._file, frames * FRAME_BYTES)
                stack.pop_all()

    @property
    def handle(self) -> Handle:
        return self._file.name

    def write(self, start: int, audio: Audio) -> None:
        data = audio.tobytes()
        with self._lock:
            if not self._file.closed:
                self._file.seek(start * FRAME_BYTES)
                write_all(self._file.fileno(), data)

    def end_at(self, frames: int) -> None:
        """Gives back the room that was reserved and not needed."""
        with self._lock:
            if not self._file.closed:
                self._file.truncate(frames * FRAME_BYTES)

    def frames_from(self, start: int, count: int) -> Audio:
        """Returns stereo frames, which are silent wherever nothing was written."""
        audio, first = np.zeros((count, 2), np.float32), max(start, 0)
        with self._lock:
            if first < start + count and not self._file.closed:
                self._file.seek(first * FRAME_BYTES)
                data = self._file.read((start + count - first) * FRAME_BYTES)
                found = np.frombuffer(data, np.float32, len(data) // FRAME_BYTES * 2).reshape(-1, 2)
                audio[first - start :][: len(found)] = found
        return audio

    def close(self) -> None:
        with self._lock:
            self._file.close()


def _reserve(file: IO[bytes], size: int) -> None:
    """Takes the room now, so that another deck's track cannot use it up in the middle of this one."""
    if shutil.disk_usage(tempfile.gettempdir()).free < size:  # An attempt would fill the disk for a moment.
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    if size and hasattr(os, "posix_fallocate"):
        os.posix_fallocate(file.fileno(), 0, size)
    else:  # Windows and macOS take the room for what is written.
        file.writelines(bytes(min(size - at, 1 << 20)) for at in range(0, size, 1 << 20))
