"""What each audio file format needs, and what its readers share."""

import os
import threading
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import IO

from ...core.samples import Audio

BLOCK_FRAMES = 1 << 15
_seeking = threading.Lock()


@dataclass(frozen=True)
class Reader:
    sample_rate: int
    channels: int
    blocks: Iterator[Audio]
    """Contiguous float32, shaped (frames, channels)."""
    frames: int | None = None
    """Roughly how many will come, if that is known. It is for showing progress."""
    tags: Mapping[str, str] = field(default_factory=dict)
    """By the names in `tags.FIELDS`."""


class Unreadable(Exception):
    """A file's fault, as `cause; cure`. Whoever knows the file's name adds it."""


class Foreign(Unreadable):
    """This decoder does not know the format, but the next one might."""


def read_at(file: IO[bytes], count: int, place: int) -> bytes:
    """Leaves the file where it was, for any thread."""
    with _seeking:
        before = os.lseek(file.fileno(), 0, os.SEEK_CUR)
        try:
            os.lseek(file.fileno(), place, os.SEEK_SET)
            return os.read(file.fileno(), count)
        finally:
            os.lseek(file.fileno(), before, os.SEEK_SET)


def cut_short() -> Unreadable:
    return Unreadable("it is cut short; copy or download it again")


def damaged(cause: str) -> Unreadable:
    return Unreadable(f"it is damaged ({cause}); copy or export it again")


def not_audio() -> Foreign:
    return Foreign("it is not audio of a known kind; give a WAV, AIFF, FLAC, Ogg, Opus, MP3 or M4A file")
