"""Keeps the drums that were separated ahead, and drops those that were played longest ago.

An entry is a folder with a file for each block of a track. Each file has a checksum, so a damaged one is
only made again.
"""

import hashlib
import math
import os
import shutil
import zlib
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np
from platformdirs import user_cache_path, user_config_path

from ...core.documents import FAULTS, read_document, write_document
from ...core.parameters import Parameter
from ...core.samples import Audio
from ...core.system import try_lock
from ...errors import UserError
from ...hosting.lookup import Separator, find_separator
from ...offline.library.stamps import digest

VERSION = 1
"""It is part of each key, so raising it has every track separated again."""
SETTINGS_VERSION = 1
BLOCK, OVERLAP = 1 << 17, 512  # frames; each block also holds the start of the next, to fade into it
FRAME_BYTES, HEADER_BYTES, STEPS = 4, 8, 32767
SPARE_BYTES = 500_000_000  # that are left free, since a recording may share the disk
LIMIT = Parameter("--stem-cache", 0, 1e6, 10, "GB", "room for stems that are separated ahead")


@dataclass(frozen=True)
class Recipe:
    """A method whose whole-file form builds on its live one, and a number for each of its parameters."""

    method: str
    settings: dict[str, float]


def recipe_for(separator: Separator, get: Callable[[str], float]) -> Recipe | None:
    """Returns None for a method that a deck runs only live. `get` takes an id within the deck."""
    settings = {p.id: get(f"{separator.name}.{p.id}") for p in separator.parameters}
    return Recipe(separator.name, settings) if separator.refine else None


def _settings_path() -> Path:
    return user_config_path("rt-hpss", appauthor=False) / "stem-cache.json"


def _folder() -> Path:
    return user_cache_path("rt-hpss", appauthor=False) / "stems"


def limit() -> float:
    """In bytes."""
    with suppress(UserError, *FAULTS):
        return 1e9 * LIMIT.parse(read_document(_settings_path(), SETTINGS_VERSION)["gigabytes"])
    return 1e9 * LIMIT.default


def set_limit(gigabytes: float) -> None:
    """For later runs too."""
    write_document(_settings_path(), SETTINGS_VERSION, {"gigabytes": gigabytes})
    _trim()


@cache
def _weights_of(folder: Path) -> list[str]:
    return [hashlib.sha256(path.read_bytes()).hexdigest() for path in sorted(folder.glob("*.npz"))]


def _bytes_in(entry: Path) -> int:
    return sum(file.stat().st_size for file in os.scandir(entry))


def _is_in_use(entry: Path) -> bool:
    with suppress(OSError), (entry / ".lock").open("rb+") as lock:
        return not try_lock(lock.fileno())
    return False


def _trim() -> float:
    """Returns the bytes by which the entries in use are still over the limit. Those count as if whole."""
    idle, excess = [], -limit()
    for entry in _folder().glob("*-*"):
        with suppress(OSError, ValueError):  # another program may be trimming too
            if _is_in_use(entry):
                excess += int(entry.name.rpartition("-")[2])
            else:
                idle.append((entry.stat().st_mtime_ns, size := _bytes_in(entry), entry))
                excess += size
    for _, size, entry in sorted(idle):
        if excess > 0:
            shutil.rmtree(entry, ignore_errors=True)
            excess -= size
    return excess


class Damaged(Exception):
    """A block was, and has been removed."""


class Entry:
    """A track's drums. Inside a `with` block it is in use, and is not dropped. Methods may raise OSError."""

    def __init__(self, folder: Path, frames: int) -> None:
        self.folder, self.frames, self._cleanup = folder, frames, ExitStack()
        self.blocks = range(math.ceil(frames / BLOCK))

    @classmethod
    def of(cls, sound: str, frames: int, recipe: Recipe) -> Self:
        """`sound` is a digest of all of the track."""
        home = find_separator(recipe.method).folder
        settings = {id: float(number) for id, number in recipe.settings.items()}
        key = digest(VERSION, sound, recipe.method, settings, home and _weights_of(home))
        return cls(_folder() / f"{key}-{cls._size_for(frames)}", frames)

    @staticmethod
    def _size_for(frames: int) -> int:
        return frames * FRAME_BYTES + math.ceil(frames / BLOCK) * (HEADER_BYTES + OVERLAP * FRAME_BYTES)

    def __enter__(self) -> Self:
        with suppress(OSError):  # a cache that cannot be written can still be read
            self.folder.mkdir(parents=True, exist_ok=True)
            try_lock(self._cleanup.enter_context((self.folder / ".lock").open("ab")).fileno())
            os.utime(self.folder)
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def span_of(self, block: int) -> range:
        return range(block * BLOCK, min((block + 1) * BLOCK + OVERLAP, self.frames))

    def make_room(self) -> None:
        """For all of its blocks. Raises UserError if there is none to be had."""
        if (size := self._size_for(self.frames)) > limit() or _trim() > 0:
            raise UserError(f"the cache may hold only {limit() / 1e9:g} GB; raise that with --stem-cache")
        self.folder.mkdir(parents=True, exist_ok=True)
        if shutil.disk_usage(self.folder).free < size - _bytes_in(self.folder) + SPARE_BYTES:
            raise UserError(f"the disk is nearly full; free some space in {_folder()}")

    def read(self, block: int) -> Audio | None:
        """Stereo, or None if it has not been made. Raises Damaged."""
        try:
            data = self._path(block).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None
        body, size = data[4:], HEADER_BYTES + len(self.span_of(block)) * FRAME_BYTES
        if len(data) != size or data[:4] != self._checksum(block, body):
            self._path(block).unlink(missing_ok=True)
            raise Damaged
        step = np.frombuffer(body, "<f4", 1)
        return np.asarray(np.frombuffer(body, "<i2", offset=4).reshape(-1, 2) * step, np.float32)

    def write(self, block: int, drums: Audio) -> None:
        """In 16 bits of the block's own peak."""
        step = np.array([abs(drums).max() / STEPS + 1e-30], "<f4")
        body = step.tobytes() + np.rint(drums / step).astype("<i2").tobytes()
        partial = self.folder / f"{os.getpid()}.partial"
        self.folder.mkdir(parents=True, exist_ok=True)  # the cache may have been cleared meanwhile
        try:
            partial.write_bytes(self._checksum(block, body) + body)
            partial.replace(self._path(block))
        finally:
            partial.unlink(missing_ok=True)

    def _path(self, block: int) -> Path:
        return self.folder / f"{block}.drums"

    def _checksum(self, block: int, body: bytes) -> bytes:
        """It covers where the block belongs, too."""
        return zlib.crc32(body, zlib.crc32(f"{self.folder.name}/{block}".encode())).to_bytes(4)
