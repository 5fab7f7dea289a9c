"""The tracks that files, folders and playlists name."""

import codecs
import json
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from ..errors import UserError
from .folders import Search, check_size
from .foreign_paths import Finder
from .formats import AUDIO
from .formats.tags import as_text

MOST_BYTES, MOST_ENTRIES = 32_000_000, 100_000
# What a line that is not UTF-8 may be in. The one that names a file is the right one.
ENCODINGS = ("cp1252", "mac_roman", "cp850", "cp1250", "cp1251", "cp932", "gbk", "cp949", "cp950")
VIDEOS = (".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi")
PLS_ENTRY = re.compile(rb"file(\d{1,9})\s*=\s*(.+)", re.IGNORECASE)
STREAM = re.compile(r"(?!file:)[a-z][a-z0-9+.-]+://", re.IGNORECASE)


def is_playlist(path: Path) -> bool:
    return path.suffix.lower() in (".m3u", ".m3u8", ".pls")


def _lines(playlist: Path) -> list[bytes]:
    """Still encoded, since lists that were joined or edited mix their encodings."""
    try:
        with playlist.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise UserError(f"cannot read {playlist}: {error.strerror}; check its name and rights") from None
    if len(data) > MOST_BYTES:
        raise UserError(f"{playlist} is over {MOST_BYTES // 10**6} MB; split it into shorter lists")
    if not (encoding := json.detect_encoding(data)).startswith("utf-8"):
        data = data.decode(encoding, errors="replace").encode()
    lines = data.replace(b"\0", b"").replace(codecs.BOM_UTF8, b"").splitlines()
    return list(filter(None, map(bytes.strip, lines)))


def _is_entry(line: bytes) -> bool:
    """A track's name may start with # too."""
    if not line.startswith(b"#"):
        return True
    is_directive = re.match(rb"#(EXT[A-Z0-9-]+|PLAYLIST|CURTRACK)\b", line)
    ending = line[-12:].decode("latin-1").lower()
    return not is_directive and bool(AUDIO.search(ending) or ending.endswith(VIDEOS))


def _entries(playlist: Path) -> list[bytes]:
    lines = _lines(playlist)
    if playlist.suffix.lower() == ".pls" or (lines and lines[0].lower() == b"[playlist]"):
        numbered = filter(None, map(PLS_ENTRY.fullmatch, lines))
        entries = [each[2] for each in sorted(numbered, key=lambda each: int(each[1]))]
    else:
        entries = list(filter(_is_entry, lines))
    if len(entries) > MOST_ENTRIES:
        raise UserError(f"{playlist} has over {MOST_ENTRIES:,} entries; split it into shorter lists")
    return entries


def _readings(entry: bytes) -> Iterator[str]:
    try:
        yield entry.decode()
    except UnicodeDecodeError:
        for encoding in ENCODINGS:
            with suppress(UnicodeDecodeError):
                yield entry.decode(encoding)
        yield entry.decode(errors="surrogateescape")


def _tracks_on(playlist: Path, search: Search) -> Iterator[Path]:
    finder = Finder(playlist.parent)
    for entry in _entries(playlist):
        if path := next(filter(None, map(finder.find, _readings(entry))), None):
            yield path
        elif STREAM.match(text := as_text(entry)):
            search.leave_out(text, f"in {playlist.name} that cannot be played from a network")
        else:
            search.leave_out(re.split(r"[/\\](?=.)", text)[-1], f"in {playlist.name} that cannot be found")


def tracks_in(paths: Iterable[Path], search: Search) -> Iterator[Path]:
    """As they are found, in order. A file that was named is passed on, whatever it holds."""
    for path in paths:
        try:
            if os.path.isdir(path):
                check_size(path)
                yield from (song.path for song in search.songs_in(path, join_stems=True))
            else:
                yield from _tracks_on(path, search) if is_playlist(path) else [path]
        except UserError as error:
            search.complain(error)


def no_tracks(paths: Sequence[Path], search: Search) -> UserError:
    cause = f", having {summary}" if (summary := search.summary()) else ""
    cure = "put the list beside its music" if any(map(is_playlist, paths)) else "give another folder"
    return UserError(f"there are no tracks in {', '.join(map(str, paths))}{cause}; {cure}")
