"""Stereo samples in a temporary file, so that a long mix takes no more memory than a short song."""

import errno
import io
import os
import shutil
import tempfile
import threading
from contextlib import ExitStack
from typing import IO

import numpy as np

from ..core.samples import Audio
from ..files.growing_wav import write_all

FRAME_BYTES = 8


def check_room(frames: int) -> None:
    """Raises OSError now if so many will not fit, and not in the middle of the track."""
    if shutil.disk_usage(tempfile.gettempdir()).free < frames * FRAME_BYTES:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


class SampleFile:
    """For any thread. With None for its expected `frames`, it stays empty and needs no disk."""

    def __init__(self, sample_rate: int, frames: int | None) -> None:
        self.sample_rate, self._lock = sample_rate, threading.Lock()
        self._file: IO[bytes] = io.BytesIO()
        if frames is not None:
            with ExitStack() as stack:
                self._file = stack.enter_context(tempfile.TemporaryFile(buffering=0))
                self._file.truncate(frames * FRAME_BYTES)
                stack.pop_all()

    def write(self, start: int, audio: Audio) -> None:
        data = audio.tobytes()
        with self._lock:
            if not self._file.closed:
                self._file.seek(start * FRAME_BYTES)
                write_all(self._file.fileno(), data)

    def frames_from(self, start: int, count: int) -> Audio:
        """Silent wherever nothing was written."""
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
