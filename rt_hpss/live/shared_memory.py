"""The memory that the audio process shares with the controlling one. See native/stream.h."""

import mmap
import weakref
from contextlib import suppress
from multiprocessing import resource_tracker
from multiprocessing.shared_memory import SharedMemory
from typing import Any

import numpy as np

from ..core.samples import Audio
from ..native import ffi, lib

SIZE: int = ffi.sizeof("hpss_shared")
TAP_FRAMES: int = lib.HPSS_TAP_FRAMES
FEED_FRAMES: int = lib.HPSS_FEED_FRAMES
TAPS = ("master", *(f"{deck}.{part}" for deck in "ab" for part in ("input", "harmonic", "percussive")), "cue")


def load(struct: Any, counter: str) -> int:
    return int(lib.hpss_load(ffi.addressof(struct, counter)))


def store(struct: Any, counter: str, value: int) -> None:
    lib.hpss_store(ffi.addressof(struct, counter), value)


def view(array: Any) -> Audio:
    """NumPy's view of a C array of stereo frames."""
    return np.frombuffer(ffi.buffer(array), np.float32).reshape(-1, 2)


class _Memory(SharedMemory):
    def __del__(self) -> None:
        with suppress(BufferError, OSError):  # views of it may be the last to go
            self.close()


def _attach(name: str) -> _Memory:
    """Before Python 3.13, a process that only attaches would still have the memory removed when it ends."""
    tracker: Any = resource_tracker
    register, tracker.register = tracker.register, lambda name, kind: None
    try:
        return _Memory(name)
    finally:
        tracker.register = register


class Shared:
    def __init__(self, name: str | None = None) -> None:
        """New memory, or that of another process's `name`. Python removes it even after a kill."""
        memory = _attach(name) if name else _Memory(create=True, size=SIZE)
        self.name, self.pointer = memory.name, ffi.from_buffer("hpss_shared *", memory.buf)
        self.struct = self.pointer[0]
        self._taps = dict(zip(TAPS, map(view, self.struct.taps), strict=True))
        # Every page is touched now, so that the audio thread takes no fault on it.
        np.frombuffer(ffi.buffer(self.pointer), np.uint8)[:: mmap.PAGESIZE].sum()
        self._memory = memory
        self.close = weakref.finalize(self, memory.unlink if name is None else lambda: None)
        """Removes the name. Processes that have the memory open can go on using it."""

    def count(self, counter: str) -> int:
        return load(self.struct, counter)

    def tap(self, name: str, start: int, end: int) -> Audio:
        """A copy of those frames, which must be among the newest TAP_FRAMES. Before the first is silence."""
        return self._taps[name].take(np.arange(start, end) % TAP_FRAMES, axis=0)
