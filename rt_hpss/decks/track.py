"""A file that is decoded once, in the background, and can then be read at any place and speed."""

import math
import tempfile
import threading
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..core.samples import Audio, as_stereo
from ..errors import UserError
from ..files.reader import Reader, read_audio

PHASES, FRAME_BYTES, EXACT = 512, 8, 1e-5


@cache
def sinc_table(step: float) -> Audio:
    """Interpolation kernels, (PHASES + 1, taps), for reading `step` frames of the file a frame."""
    narrowing = max(step, 1)
    reach = int(24 * narrowing)
    offsets = np.arange(1 - reach, reach + 1) - np.linspace(0, 1, PHASES + 1)[:, None]
    kernels = np.sinc(0.95 * offsets / narrowing) * np.i0(9 * np.sqrt(1 - (offsets / reach) ** 2))
    return np.asarray(kernels / kernels.sum(axis=1, keepdims=True), np.float32)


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
        self._lock, self._closing, self._hear = threading.Condition(), False, hear
        with ExitStack() as stack:
            reader = (
                stack.enter_context(read_audio(path, warn=notify)) if path else Reader(48000, 2, iter(()))
            )
            self.sample_rate, self._stated = reader.sample_rate, reader.frames or reader.guessed_frames or 0
            self._store = tempfile.TemporaryFile()  # noqa: SIM115 (closed in `close`)
            self._decoder = threading.Thread(
                target=self._decode, args=(reader, stack.pop_all(), notify), daemon=True
            )
        self._decoder.start()

    @property
    def seconds(self) -> float:
        """That have been decoded."""
        return self.frames / self.sample_rate

    @property
    def expected_seconds(self) -> float:
        return self.seconds if self.whole else max(self.seconds, self._stated / self.sample_rate)

    def wait(self, seconds: float = math.inf) -> bool:
        """Until so much is decoded, or all of it. False if it was closed first."""
        with self._lock:
            self._lock.wait_for(lambda: self.whole or self.seconds >= seconds)
            return not self._closing

    def frames_from(self, start: int, count: int) -> Audio:
        """Stereo, and silent outside the track."""
        audio = np.zeros((count, 2), np.float32)
        first, last = max(start, 0), min(start + count, self.frames)
        with self._lock:
            if first < last and not self._store.closed:
                self._store.seek(first * FRAME_BYTES)
                self._store.readinto(audio[first - start : last - start].data)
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

    def _decode(self, reader: Reader, opened: ExitStack, notify: Callable[[str], None]) -> None:
        try:
            with opened:
                for block in reader.blocks:
                    self._hear(audio := as_stereo(block), self.sample_rate)
                    with self._lock:
                        if self._closing:
                            return
                        self._store.seek(self.frames * FRAME_BYTES)
                        self._store.write(audio.tobytes())
                        self._store.flush()
                        self.frames += len(block)
                        self._lock.notify_all()
        except UserError as error:
            notify(f"{self.name} ends early: {error}")
        except OSError as error:
            notify(f"{self.name} ends early: {error.strerror}; free some space in {tempfile.gettempdir()}")
        finally:
            with self._lock:
                self.whole = True
                self._lock.notify_all()
