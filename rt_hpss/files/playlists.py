"""The tracks that files, folders and M3U playlists name."""

import json
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from urllib.parse import unquote, urlsplit

from ..errors import UserError
from .folders import Search
from .formats.tags import as_text

MOST_BYTES = 32_000_000


def is_playlist(path: Path) -> bool:
    return path.suffix.lower() in (".m3u", ".m3u8")


def path_in(text: str) -> Path:
    """A path, or a file's URL."""
    if not text.lower().startswith("file:"):
        return Path(text)
    from urllib.request import url2pathname  # slow to load

    return Path(url2pathname(urlsplit(text).path))


def _entries(playlist: Path, complain: Callable[[UserError], None]) -> Iterator[Path]:
    try:
        with playlist.open("rb") as file:
            data = file.read(MOST_BYTES)
    except OSError as error:
        complain(UserError(f"cannot read {playlist}: {error.strerror}; check its name and rights"))
        return
    encoding = json.detect_encoding(data)
    text = as_text(data) if encoding == "utf-8" else data.decode(encoding, errors="replace")
    for line in map(str.strip, text.replace("\0", "").splitlines()):
        if line and not line.startswith("#"):
            # Other systems write the other slash, and some programs escape as in a URL.
            readings = [
                playlist.parent / path_in(each) for each in (line, line.replace("\\", "/"), unquote(line))
            ]
            yield next(filter(os.path.exists, readings), readings[0])


def tracks_in(paths: Iterable[Path], search: Search) -> Iterator[Path]:
    """As they are found, in order. A file that was named is passed on, whatever it holds."""
    for path in paths:
        if os.path.isdir(path):
            yield from (song.path for song in search.songs_in(path))
        elif is_playlist(path):
            for entry in _entries(path, search.complain):
                if os.path.isfile(entry):
                    yield entry
                else:
                    search.leave_out(entry, f"in {path.name} that cannot be found")
        else:
            yield path
