"""Keeps the stems that were separated ahead, and drops those that were played longest ago.

An entry is a folder with a file for each block of a track. Each file has a checksum, so a damaged one is
only made again. A block is shaped `(frames, 2 * stems)`: its stereo stems lie side by side.
"""

import io
import os
import shutil
import zlib
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Self

import numpy as np
import soundfile
from platformdirs import user_cache_path, user_config_path

from ...core.documents import FAULTS, read_document, write_document
from ...core.locks import locked
from ...core.parameters import Parameter
from ...core.samples import Audio
from ...core.stems import STORED
from ...errors import UserError
from ...hosting.lookup import Separator, find_separator, revision_of
from ...offline.cutter import Cutter
from ...offline.library.stamps import digest
from ...offline.splitting import Splitting
from ...offline.whole_file import WholeFileRun
from ..sample_file import Samples

VERSION = 3
"""The version of the blocks' format. It is part of each key."""
SETTINGS_VERSION = 1
STEPS, HEADER_BYTES = 32767, 500
FRAME_BYTES = 6.8  # No block takes more, so 10 GB hold 100 five-minute tracks at up to 48 kHz.
SPARE_BYTES = 500_000_000  # This much is left free, since a recording may share the disk.
LIMIT = Parameter("--stem-cache", 0, 1e6, 10, "GB", "room for stems that are separated ahead")


@dataclass(frozen=True)
class Recipe:
    """The method that makes a track's stems, and numbers for its parameters."""

    method: str
    settings: dict[str, float]

    @property
    def stems(self) -> tuple[str, ...]:
        form = find_separator(self.method).whole
        return tuple(name for name in STORED if form and name in form.stems)

    def run_on(self, samples: Samples) -> WholeFileRun:
        how = Splitting(self.method, whole_file=True, options=self.settings, stems=self.stems)
        return WholeFileRun(how, samples.sample_rate, samples.channels)


def recipe_for(separator: Separator, get: Callable[[str], float]) -> Recipe | None:
    """Returns a deck's recipe, or None for a live method whose whole-file form has controls of its own.

    `get` returns a control's value by its id within the deck.
    """
    if not separator.live:
        return Recipe(separator.name, {})
    settings = {p.id: get(f"{separator.name}.{p.id}") for p in separator.parameters}
    shares_controls = separator.whole and separator.whole.parameters is None
    return Recipe(separator.name, settings) if shares_controls else None


def _settings_path() -> Path:
    return user_config_path("rt-hpss", appauthor=False) / "stem-cache.json"


def _folder() -> Path:
    return user_cache_path("rt-hpss", appauthor=False) / "stems"


def limit() -> float:
    """Returns how many bytes the cache may hold."""
    with suppress(UserError, *FAULTS):
        return 1e9 * LIMIT.parse(read_document(_settings_path(), SETTINGS_VERSION)["gigabytes"])
    return 1e9 * LIMIT.default


def set_limit(gigabytes: float) -> None:
    """Sets the limit for this run and for later ones."""
    write_document(_settings_path(), SETTINGS_VERSION, {"gigabytes": gigabytes})
    _trim(limit())


def empty() -> bool:
    """Deletes every entry that is not in use, and returns True if any is left."""
    _trim(0)
    return any(_folder().glob("*-*"))


def _bytes_in(entry: Path) -> int:
    return sum(file.stat().st_size for file in os.scandir(entry))


def _is_in_use(entry: Path) -> bool:
    with suppress(OSError), locked(entry / ".lock") as is_free:
        return not is_free
    return False


def _trim(room: float) -> float:
    """Drops the oldest idle entries until the rest fit in `room` bytes, and returns by how many they do not.

    An entry in use counts at the size that it will have when it is whole.
    """
    idle, excess = [], -room
    for entry in _folder().glob("*-*"):
        with suppress(OSError, ValueError):  # another program may be trimming too
            used = entry.stat().st_mtime_ns
            if _is_in_use(entry):
                excess += int(entry.name.rpartition("-")[2])
            else:
                os.utime(entry, ns=(used, used))  # On Windows, trying the lock changes the folder.
                idle.append((used, size := _bytes_in(entry), entry))
                excess += size
    for _, size, entry in sorted(idle):
        if excess > 0 or not room:
            shutil.rmtree(entry, ignore_errors=True)
            excess -= size
    return excess


def _most_bytes(frames: int) -> int:
    return HEADER_BYTES + int(frames * FRAME_BYTES)


def _packed(stems: Audio) -> bytes:
    """Returns the size of a step, and then the stems one after another, as FLAC.

    The loudest has 16 bits. Sound that is too noisy to fit loses a bit at a time.
    """
    in_turn = np.concatenate(np.hsplit(stems, stems.shape[1] // 2))
    step = np.array([abs(stems).max() / STEPS + 1e-30], "<f4")
    while True:
        flac = io.BytesIO()
        soundfile.write(flac, np.rint(in_turn / step).astype(np.int16), 48000, "PCM_16", format="FLAC")
        if len(body := step.tobytes() + flac.getvalue()) + 4 <= _most_bytes(len(stems)):
            return body
        step *= 2


def _unpacked(body: bytes, frames: int) -> Audio:
    in_turn = soundfile.read(io.BytesIO(body[4:]), dtype="int16")[0] * np.frombuffer(body, "<f4", 1)
    return np.hstack(np.split(in_turn, len(in_turn) // frames))


class Damaged(Exception):
    """A block failed its checksum, and was deleted."""


class Entry:
    """A track's stems. Inside a `with` block it is in use, and is not dropped. Methods may raise OSError."""

    def __init__(self, folder: Path, frames: int, cutter: Cutter) -> None:
        self.folder, self.frames, self.cutter, self._cleanup = folder, frames, cutter, ExitStack()
        self.blocks = cutter.blocks(frames)

    @classmethod
    def of(cls, sound: str, samples: Samples, recipe: Recipe) -> Self:
        """Finds the entry under all that makes its stems. `sound` is a digest of all of the track."""
        cutter, revision = recipe.run_on(samples).cutter, revision_of(find_separator(recipe.method))
        settings = {id: float(number) for id, number in recipe.settings.items()}
        key = digest(VERSION, sound, samples.channels, recipe.method, settings, revision, astuple(cutter))
        return cls(_folder() / f"{key}-{cls._size_for(samples.frames, cutter)}", samples.frames, cutter)

    @staticmethod
    def _size_for(frames: int, cutter: Cutter) -> int:
        """Returns the most bytes that it can take."""
        return sum(_most_bytes(len(cutter.span_of(block, frames))) for block in cutter.blocks(frames))

    def __enter__(self) -> Self:
        with suppress(OSError):  # a cache that cannot be written can still be read
            self._cleanup.enter_context(locked(self.folder / ".lock"))
            os.utime(self.folder)
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def span_of(self, block: int) -> range:
        return self.cutter.span_of(block, self.frames)

    def section_of(self, block: int) -> range:
        return self.cutter.section_of(block, self.frames)

    def has(self, block: int) -> bool:
        with suppress(Damaged):
            return self.read(block) is not None
        return False

    def make_room(self) -> None:
        """Makes room for all of its blocks. Raises UserError if there is none to be had."""
        if (size := self._size_for(self.frames, self.cutter)) > limit() or _trim(limit()) > 0:
            raise UserError(f"the cache may hold only {limit() / 1e9:g} GB; raise that with --stem-cache")
        self.folder.mkdir(parents=True, exist_ok=True)
        if shutil.disk_usage(self.folder).free < size - _bytes_in(self.folder) + SPARE_BYTES:
            raise UserError(f"the disk is nearly full; free some space in {_folder()}")

    def read(self, block: int) -> Audio | None:
        """Returns a block, or None if it has not been made. Raises Damaged."""
        try:
            data = self._path(block).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None
        if data[:4] != self._checksum(block, data[4:]):
            self._path(block).unlink(missing_ok=True)
            raise Damaged
        return _unpacked(data[4:], len(self.span_of(block)))

    def write(self, block: int, stems: Audio) -> None:
        body = _packed(stems)
        partial = self.folder / f"{os.getpid()}.partial"
        self.folder.mkdir(parents=True, exist_ok=True)  # the cache may have been cleared meanwhile
        try:
            partial.write_bytes(self._checksum(block, body) + body)
            partial.replace(self._path(block))
        finally:
            partial.unlink(missing_ok=True)

    def _path(self, block: int) -> Path:
        return self.folder / f"{block}.stems"

    def _checksum(self, block: int, body: bytes) -> bytes:
        """Returns a checksum of a block and of where it belongs, so that a moved file fails it."""
        return zlib.crc32(body, zlib.crc32(f"{self.folder.name}/{block}".encode())).to_bytes(4)
