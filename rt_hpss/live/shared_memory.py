"""The memory that the audio process shares with the controlling one. See native/stream.h."""

import mmap
import os
import shutil
import sys
import weakref
from collections.abc import Collection
from importlib import import_module
from typing import Any

import numpy as np

from ..core.children import Handle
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


def _create(size: int) -> Handle:
    """The memory has no name that could outlast its processes, however they end."""
    name = f"rt-hpss-{os.urandom(8).hex()}"
    if sys.platform == "win32":
        return name
    # Linux grants more than it has room for, and then kills the process that touches it.
    if os.path.isdir(LINUX_FOLDER):
        room = shutil.disk_usage(LINUX_FOLDER)
        if room.total and room.free < size:  # With no limit, it states no total.
            raise UserError(
                f"{LINUX_FOLDER} has only {room.free // 10**6} MB free, and a set needs {size / 1e6:.0f}; "
                "free some, or give a container a larger --shm-size"
            )
    posix = import_module("_posixshmem")  # `multiprocessing.shared_memory` would not give up the descriptor.
    descriptor: int = posix.shm_open(f"/{name}", os.O_CREAT | os.O_EXCL | os.O_RDWR, 0o600)
    posix.shm_unlink(f"/{name}")
    os.ftruncate(descriptor, size)
    return descriptor


def _mapped(handle: Handle, taps: int) -> mmap.mmap:
    """Maps the memory with room for so many of `STORED_TAPS`."""
    if sys.platform == "win32":
        return mmap.mmap(-1, SIZE + taps * STORED_TAP_SIZE, str(handle))
    return mmap.mmap(int(handle), SIZE + taps * STORED_TAP_SIZE)


class Shared:
    """Its pointers and views last only as long as it does."""

    def __init__(self, handle: Handle | None = None, taps: Collection[str] = ()) -> None:
        """Opens the memory with this `handle`, or else makes new memory with room for `taps` too."""
        if handle is None:
            count = max((number for number, tap in enumerate(STORED_TAPS, 1) if tap in taps), default=0)
            handle = _create(SIZE + count * STORED_TAP_SIZE)
            if isinstance(handle, int):
                weakref.finalize(self, os.close, handle)
        else:
            head = ffi.from_buffer("hpss_shared *", _mapped(handle, 0))
            count = head.stored_tap_count
        self.handle, self._memory = handle, _mapped(handle, count)
        # Only the address is kept: before Python 3.12.7, collecting a memoryview that is lent out can crash.
        self.pointer = ffi.cast("hpss_shared *", ffi.from_buffer(self._memory))
        self.struct = self.pointer[0]
        self._taps = dict(zip(TAPS, map(view, self.struct.taps), strict=True))
        self.struct.stored_tap_count = count
        everything = np.frombuffer(ffi.buffer(self.pointer, SIZE + count * STORED_TAP_SIZE), np.uint8)
        stored = everything[ffi.offsetof("hpss_shared", "stored_taps") :][: count * STORED_TAP_SIZE]
        rings = stored.view(np.float32).reshape(count, lib.HPSS_STORED_TAP_FRAMES, STORED_FLOATS)
        self._taps |= zip(STORED_TAPS, rings, strict=False)
        # Every page is touched now, so that the audio thread takes no fault on it.
        everything[:: mmap.PAGESIZE].sum()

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
