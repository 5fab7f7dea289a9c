"""The tag in every stem that says what it was made from, and how.

It is written with the audio, so no crash can leave one without the other.
"""

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import astuple, dataclass
from pathlib import Path

from ...core.documents import is_readable
from ...errors import UserError
from ...files.formats.tags import STAMP
from ...files.reader import describe

VERSION = 1


@dataclass(frozen=True)
class Stamp:
    place: str
    """A digest of the input's path, size and time, which spares reading a whole library again to resume."""
    content: str
    settings: str
    release: str
    """The version of rt-hpss, and the revision of the method."""

    def __str__(self) -> str:
        return " ".join([str(VERSION), *astuple(self)])


def stamp_in(path: Path) -> Stamp | None:
    """Returns a file's stamp, or None for a file that `separate` did not write."""
    words = describe(path)[0].get(STAMP, "").split()
    return Stamp(*words[1:]) if len(words) == 5 and is_readable(words[0], VERSION) else None


def digest(*things: object) -> str:
    return hashlib.sha256(json.dumps(things, sort_keys=True).encode()).hexdigest()[:16]


def place_of(path: Path) -> str:
    status = path.stat()
    return digest(os.path.realpath(path), status.st_size, status.st_mtime_ns)


def content_of(path: Path) -> str:
    if not path.is_file():  # a pipe can be read only once, and is never the same again
        return os.urandom(8).hex()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


@contextmanager
def unchanged(paths: Iterable[Path | None]) -> Iterator[Callable[[], None]]:
    """Gives a check that fails once any of the files has changed. Call it before an output takes its name.

    A fault within the block is checked too, since a file that is being written seems to be cut short.
    """
    places = {path: place_of(path) for path in paths if path and os.path.isfile(path)}

    def check() -> None:
        for path, place in places.items():
            with suppress(OSError):
                if place_of(path) == place:
                    continue
            raise UserError(f"{path} changed while it was being read; run this again") from None

    try:
        yield check
    except UserError:
        check()
        raise
