"""The memory that the audio process shares with the controlling one. See native/stream.h."""

import mmap
import os
import shutil
import weakref
from collections.abc import Collection
from multiprocessing import resource_tracker
from multiprocessing.shared_memory import SharedMemory
from typing import Any

import numpy as np

from ..core.samples import Audio
from ..core.stems import STORED_FLOATS
from ..errors import UserError
from ..native import ffi, lib

LINUX_FOLDER = "/dev/shm"
SIZE: int = ffi.sizeof("hpss_shared")
STORED_TAP_SIZE: int = lib.HPSS_STORED_TAP_FRAMES * ffi.sizeof("hpss_stored")
TAP_FRAMES: int = lib.HPSS_TAP_FRAMES
FEED_FRAMES: int = lib.HPSS_FEED_FRAMES
TAPS = ("master", *(f"{deck}.{part}" for deck in "ab" for part in ("input", "harmonic", "percussive")), "cue")
STORED_TAPS = ("a.stored", "b.stored")
"""The stored stems that came with a file deck's input. Only a set that records them has room for them."""


def load(struct: Any, counter: str) -> int:
    return int(lib.hpss_load(ffi.addressof(struct, counter)))


def store(struct: Any, counter: str, value: int) -> None:
    lib.hpss_store(ffi.addressof(struct, counter), value)


def view(array: Any, floats: int = 2) -> Audio:
    """NumPy's view of a C array of frames."""
    return np.frombuffer(ffi.buffer(array), np.float32).reshape(-1, floats)


def _create(size: int) -> SharedMemory:
    """Linux grants more than it has room for, and then kills the process that touches it."""
    if os.path.isdir(LINUX_FOLDER):
        room = shutil.disk_usage(LINUX_FOLDER)
        if room.total and room.free < size:  # with no limit, it states no total
            raise UserError(
                f"{LINUX_FOLDER} has only {room.free // 10**6} MB free, and a set needs {size / 1e6:.0f}; "
                "free some, or give a container a larger --shm-size"
            )
    return SharedMemory(create=True, size=size)


def _attach(name: str) -> SharedMemory:
    """Before Python 3.13, a process that only attaches would still have the memory removed when it ends."""
    tracker: Any = resource_tracker
    register, tracker.register = tracker.register, lambda name, kind: None
    try:
        return SharedMemory(name)
    finally:
        tracker.register = register


class Shared:
    """Its pointers and views last only as long as it does."""

    def __init__(self, name: str | None = None, taps: Collection[str] = ()) -> None:
        """New memory with room for `taps` too, or that of another process's `name`. Python removes it even
        after a kill."""
        count = max((number for number, tap in enumerate(STORED_TAPS, 1) if tap in taps), default=0)
        memory = _attach(name) if name else _create(SIZE + count * STORED_TAP_SIZE)
        # Only the address is kept: before Python 3.12.7, collecting a memoryview that is lent out can crash.
        self.name, self.pointer = memory.name, ffi.cast("hpss_shared *", ffi.from_buffer(memory.buf))
        self.struct = self.pointer[0]
        self._taps = dict(zip(TAPS, map(view, self.struct.taps), strict=True))
        self.struct.stored_tap_count = count = count or self.struct.stored_tap_count
        everything = np.frombuffer(ffi.buffer(self.pointer, SIZE + count * STORED_TAP_SIZE), np.uint8)
        stored = everything[ffi.offsetof("hpss_shared", "stored_taps") :][: count * STORED_TAP_SIZE]
        rings = stored.view(np.float32).reshape(count, lib.HPSS_STORED_TAP_FRAMES, STORED_FLOATS)
        self._taps |= zip(STORED_TAPS, rings, strict=False)
        # Every page is touched now, so that the audio thread takes no fault on it.
        everything[:: mmap.PAGESIZE].sum()
        self._memory = memory
        self.close = weakref.finalize(self, memory.unlink if name is None else lambda: None)
        """Removes the name. Processes that have the memory open can go on using it."""

    def count(self, counter: str) -> int:
        return load(self.struct, counter)

    def tap(self, name: str, start: int, end: int) -> Audio:
        """A copy of those frames, which must be among the newest `length_of`. Before the first is silence."""
        return self._taps[name].take(np.arange(start, end) % self.length_of(name), axis=0)

    def length_of(self, tap: str) -> int:
        return len(self._taps[tap])

    def peak(self, deck: int, start: int, end: int) -> float:
        """Of a deck ahead of its volume, over about those frames."""
        rows = np.arange(start // lib.HPSS_PEAK_FRAMES, end // lib.HPSS_PEAK_FRAMES) % lib.HPSS_PEAKS
        return float(view(self.struct.peaks)[rows, deck].max(initial=0))
