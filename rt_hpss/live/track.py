"""A file that is decoded once, in the background, and can then be read at any place and speed."""

import tempfile
import threading
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..core.samples import Audio
from ..errors import UserError
from ..files.reader import Reader, read_audio

PHASES, FRAME_BYTES = 512, 8


@cache
def sinc_table(step: float) -> Audio:
    """Interpolation kernels, (PHASES + 1, taps), for reading `step` frames of the file a frame."""
    narrowing = max(step, 1)
    reach = int(24 * narrowing)
    offsets = np.arange(1 - reach, reach + 1) - np.linspace(0, 1, PHASES + 1)[:, None]
    kernels = np.sinc(0.95 * offsets / narrowing) * np.i0(9 * np.sqrt(1 - (offsets / reach) ** 2))
    return np.asarray(kernels / kernels.sum(axis=1, keepdims=True), np.float32)


def as_stereo(block: Audio) -> Audio:
    """Mono goes to both sides. More channels go left and right by turns."""
    if block.shape[1] <= 2:
        return block[:, [0, -1]]
    return np.stack([block[:, 0::2].mean(axis=1), block[:, 1::2].mean(axis=1)], axis=1)


class Track:
    """The samples wait in a temporary file, so that a long mix takes no more memory than a short song."""

    def __init__(self, path: Path, notify: Callable[[str], None]) -> None:
        self.name, self.frames, self.whole = path.name, 0, False
        self._lock, self._closing = threading.Lock(), False
        with ExitStack() as stack:
            reader = stack.enter_context(read_audio(path))
            self.sample_rate = reader.sample_rate
            self._store = tempfile.TemporaryFile()  # noqa: SIM115 (closed in `close`)
            self._decoder = threading.Thread(
                target=self._decode, args=(reader, stack.pop_all(), notify), daemon=True
            )
        self._decoder.start()

    def frames_from(self, start: int, count: int) -> Audio:
        """Stereo, and silent outside the track."""
        audio = np.zeros((count, 2), np.float32)
        first, last = max(start, 0), min(start + count, self.frames)
        if first < last:
            with self._lock:
                self._store.seek(first * FRAME_BYTES)
                self._store.readinto(audio[first - start : last - start].data)
        return audio

    def at(self, positions: NDArray[np.float64], output_rate: float) -> Audio:
        """The sound at rising positions, counted in the file's frames."""
        below = np.floor(positions).astype(int)
        if np.array_equal(positions, below[0] + np.arange(len(below))):
            return self.frames_from(below[0], len(below))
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
                    audio = np.nan_to_num(as_stereo(block), posinf=0, neginf=0).tobytes()
                    with self._lock:
                        if self._closing:
                            return
                        self._store.seek(self.frames * FRAME_BYTES)
                        self._store.write(audio)
                        self._store.flush()
                    self.frames += len(block)
        except UserError as error:
            notify(f"{self.name} ends early: {error}")
        except OSError as error:
            notify(f"{self.name} ends early: {error.strerror}; free some space in {tempfile.gettempdir()}")
        finally:
            self.whole = True
