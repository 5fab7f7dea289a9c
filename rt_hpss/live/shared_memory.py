"""The memory that the audio process shares with the controlling one. See native/stream.h."""

import mmap
import os
import tempfile
from typing import Any

import numpy as np

from ..core.samples import Audio
from ..native import ffi, lib

SIZE: int = ffi.sizeof("hpss_shared")
TAP_FRAMES: int = lib.HPSS_TAP_FRAMES
FEED_FRAMES: int = lib.HPSS_FEED_FRAMES
TAPS = ("master", *(f"{deck}.{part}" for deck in "ab" for part in ("input", "harmonic", "percussive")))


def load(struct: Any, counter: str) -> int:
    return int(lib.hpss_load(ffi.addressof(struct, counter)))


def store(struct: Any, counter: str, value: int) -> None:
    lib.hpss_store(ffi.addressof(struct, counter), value)


def view(array: Any) -> Audio:
    """NumPy's view of a C array of stereo frames."""
    return np.frombuffer(ffi.buffer(array), np.float32).reshape(-1, 2)


def _new_handle() -> int:
    """The memory has no name in any folder, so even a killed program leaves nothing behind."""
    if hasattr(os, "memfd_create"):
        descriptor = os.memfd_create("rt-hpss")
    else:
        with tempfile.TemporaryFile() as file:
            descriptor = os.dup(file.fileno())
    os.ftruncate(descriptor, SIZE)
    return descriptor


class Shared:
    def __init__(self, handle: int | None = None) -> None:
        """New memory, or that of another process's `handle`."""
        self.handle = _new_handle() if handle is None else handle
        memory = mmap.mmap(self.handle, SIZE)
        self.pointer = ffi.from_buffer("hpss_shared *", memory)
        self.struct = self.pointer[0]
        self._taps = dict(zip(TAPS, map(view, self.struct.taps), strict=True))
        # Every page is touched now, so that the audio thread takes no fault on it.
        np.frombuffer(memory, np.uint8)[:: mmap.PAGESIZE].sum()

    def count(self, counter: str) -> int:
        return load(self.struct, counter)

    def tap(self, name: str, start: int, end: int) -> Audio:
        """A copy of those frames, which must be among the newest TAP_FRAMES. Before the first is silence."""
        return self._taps[name].take(np.arange(start, end) % TAP_FRAMES, axis=0)

    def close(self) -> None:
        os.close(self.handle)
