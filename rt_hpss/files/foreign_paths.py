"""Finds the file that another computer, or another program, meant by a path."""

import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import takewhile
from pathlib import Path
from urllib.parse import unquote_to_bytes

from ..core.text import decoded
from .own_stems import is_track

# A drive, a home folder, or the top of a disk. What follows it may be on this disk too.
ROOT = re.compile(r"[a-z][:|]|~(?=[/\\])|[/\\]", re.IGNORECASE)
FILE_URL = re.compile(r"file:(//(localhost(?=/))?)?(/(?=[a-z][:|]))?", re.IGNORECASE)
QUOTES = ('""', "''", "\u201c\u201d", "\u2018\u2019")
LONGEST = 4096


def spellings(text: str) -> list[str]:
    """The paths that a text may stand for: it may be quoted, and a URL may be escaped or raw."""
    bare = text[1:-1] if text[:1] + text[-1:] in QUOTES else text
    path = bare[url.end() :] if (url := FILE_URL.match(bare)) else bare
    paths = [path, *[f"//{path}"] * bool(url and not ROOT.match(path))]  # it may begin with a computer's name
    unescaped = (decoded(unquote_to_bytes(os.fsencode(each))).text for each in paths if "%" in each)
    return [each for each in dict.fromkeys([text, *paths, *unescaped]) if "\0" not in each]


def _folded(name: str) -> str:
    """As Windows and macOS compare names."""
    return unicodedata.normalize("NFD", name).casefold()


def _names_in(folder: Path) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    with suppress(OSError):
        for name in sorted(os.listdir(folder)):
            names.setdefault(_folded(name), []).append(name)
    return names


class Finder:
    """For the entries of a list in `folder`."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._names_in = folder, cache(_names_in)
        whole = Path(os.path.abspath(folder))
        # The top of its disk may lie above the list.
        inner = takewhile(lambda each: not os.path.ismount(each), [whole, *whole.parents])
        self._above = [each.parent for each in inner]

    def find(self, text: str) -> Path | None:
        texts = spellings(text) if len(text) <= LONGEST else []
        exact = (self._folder / os.path.expanduser(each) for each in texts)
        near = (path for each in texts for path in self._near(each))
        return next(filter(is_track, exact), None) or next(filter(is_track, near), None)

    def _near(self, text: str) -> Iterator[Path]:
        """A whole path loses its start, a part at a time, since the disk was mounted elsewhere."""
        is_whole = bool(root := ROOT.match(text))
        rest = text[root.end() :] if root else text
        parts = [part for part in re.split(r"[/\\]", rest) if part not in ("", ".")]
        if is_whole:
            yield from self._under(Path(os.path.abspath(os.sep)), parts)
        for start in range(len(parts) if is_whole else 1):
            # A bare name is too little to go by, anywhere but beside the list.
            is_telling = not start or len(parts) - start > 1
            for folder in (self._folder, *self._above * is_telling):
                yield from self._under(folder, parts[start:])

    def _under(self, folder: Path, parts: Sequence[str]) -> list[Path]:
        paths = [folder]
        for part in parts:
            paths = [path / name for path in paths for name in self._like(path, part)]
            if not paths:
                break
        return paths

    def _like(self, folder: Path, name: str) -> list[str]:
        return [name] if name == ".." else self._names_in(folder).get(_folded(name), [])
