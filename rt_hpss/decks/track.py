"""A file that is decoded once, in the background, and can then be read at any place and speed."""

import errno
import io
import math
import os
import shutil
import tempfile
import threading
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..core.samples import Audio, as_stereo
from ..errors import UserError
from ..files.growing_wav import write_all
from ..files.reader import Reader, read_audio

PHASES, FRAME_BYTES, EXACT = 512, 8, 1e-5
LEAD_SECONDS = 2.5  # of the track, which fill the feed and what key lock reads beyond it


class NoRoom(UserError):
    def __init__(self, name: str, error: OSError) -> None:
        super().__init__(
            f"cannot decode {name}: {error.strerror}; free some space in {tempfile.gettempdir()}"
        )


@cache
def sinc_table(step: float) -> Audio:
    """Interpolation kernels, (PHASES + 1, taps), for reading `step` frames of the file a frame."""
    narrowing = max(step, 1)
    reach = int(24 * narrowing)
    offsets = np.arange(1 - reach, reach + 1) - np.linspace(0, 1, PHASES + 1)[:, None]
    kernels = np.sinc(0.95 * offsets / narrowing) * np.i0(9 * np.sqrt(1 - (offsets / reach) ** 2))
    return np.asarray(kernels / kernels.sum(axis=1, keepdims=True), np.float32)


def _temporary_file(size: int) -> IO[bytes]:
    """Raises OSError now if so many bytes will not fit, and not in the middle of the track."""
    if shutil.disk_usage(tempfile.gettempdir()).free < size:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    with ExitStack() as stack:
        file = stack.enter_context(tempfile.TemporaryFile(buffering=0))
        file.truncate(size)
        stack.pop_all()
    return file


class Track:
    """The samples wait in a temporary file, so that a long mix takes no more memory than a short song."""

    def __init__(
        self,
        path: Path | None,
        notify: Callable[[str], None],
        hear: Callable[[Audio, int], None] = lambda block, sample_rate: None,
    ) -> None:
        """With no path it is empty. `hear` is given all of its sound in turn, on the decoder's thread."""
        self.name, self.frames, self.whole = path.name if path else "no track", 0, False
        self.fault: UserError | None = None
        """Why it ends early."""
        self.is_read_through = False
        """Whether `hear` has had all of the file, even if the disk has not."""
        self._lock, self._closing, self._hear = threading.Condition(), False, hear
        with ExitStack() as stack:
            reader = (
                stack.enter_context(read_audio(path, warn=notify)) if path else Reader(48000, 2, iter(()))
            )
            self.sample_rate, self.tags = reader.sample_rate, reader.metadata.tags
            self.stated_seconds = reader.frames / self.sample_rate if reader.frames else None
            self._expected = reader.frames or reader.guessed_frames or 0
            try:
                self._store = _temporary_file(self._expected * FRAME_BYTES) if path else io.BytesIO()
            except OSError as error:
                raise NoRoom(self.name, error) from None
            self._decoder = threading.Thread(target=self._decode, args=(reader, stack.pop_all()), daemon=True)
        self._decoder.start()

    @property
    def seconds(self) -> float:
        """That have been decoded."""
        return self.frames / self.sample_rate

    @property
    def expected_seconds(self) -> float:
        return self.seconds if self.whole else max(self.seconds, self._expected / self.sample_rate)

    @property
    def fatal_fault(self) -> UserError | None:
        """One that makes it not worth loading. A file that breaks off later is played as far as it goes."""
        return self.fault if isinstance(self.fault, NoRoom) or self.seconds < LEAD_SECONDS else None

    def can_play(self, seconds: float) -> bool:
        """Whether enough is decoded to play from there."""
        return self.whole or self.seconds >= seconds + LEAD_SECONDS

    def wait(self, seconds: float = math.inf, timeout: float | None = None) -> bool:
        """Until so much is decoded, or the file has ended. False if it was closed first."""
        with self._lock:
            self._lock.wait_for(lambda: self.whole or self.seconds >= seconds, timeout)
            return not self._closing

    def frames_from(self, start: int, count: int) -> Audio:
        """Stereo, and silent outside the track."""
        audio = np.zeros((count, 2), np.float32)
        first, last = max(start, 0), min(start + count, self.frames)
        with self._lock:
            if first < last and not self._store.closed:
                self._store.seek(first * FRAME_BYTES)
                data = self._store.read((last - first) * FRAME_BYTES)
                audio[first - start : last - start] = np.frombuffer(data, np.float32).reshape(-1, 2)
        return audio

    def at(self, positions: NDArray[np.floating], output_rate: float) -> Audio:
        """The sound at rising positions, counted in the file's frames."""
        first = round(positions[0])
        if abs(positions[0] - first) < EXACT > abs(positions[-1] - first - len(positions) + 1):
            return self.frames_from(first, len(positions))
        below = np.floor(positions).astype(int)
        table = sinc_table(self.sample_rate / output_rate)
        taps = table.shape[1]
        source = self.frames_from(below[0] + 1 - taps // 2, below[-1] - below[0] + taps)
        phase, blend = np.divmod((positions - below) * PHASES, 1)
        lower, upper = table[phase.astype(int)], table[phase.astype(int) + 1]
        kernels = lower + blend.astype(np.float32)[:, None] * (upper - lower)
        windows = sliding_window_view(np.ascontiguousarray(source.T), taps, axis=1)[:, below - below[0]]
        return np.asarray(np.einsum("cft,ft->fc", windows, kernels))

    def close(self) -> None:
        self._closing = True
        self._decoder.join(0.5)
        with self._lock:
            self._store.close()

    def _decode(self, reader: Reader, opened: ExitStack) -> None:
        try:
            with opened:
                for block in reader.blocks:
                    self._hear(audio := as_stereo(block), self.sample_rate)
                    with self._lock:
                        if self._closing:
                            return
                        if not self.fault:
                            self._append(audio)
                        self._lock.notify_all()
                self.is_read_through = True
        except UserError as error:
            self.fault = self.fault or error
        finally:
            with self._lock:
                self.whole = True
                self._lock.notify_all()

    def _append(self, audio: Audio) -> None:
        try:
            self._store.seek(self.frames * FRAME_BYTES)
            write_all(self._store.fileno(), audio.tobytes())
            self.frames += len(audio)
        except OSError as error:
            self.fault = NoRoom(self.name, error)
