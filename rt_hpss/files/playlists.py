"""The tracks that files, folders and playlists name."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from ..core.documents import read_up_to
from ..core.text import decoded
from ..errors import UserError
from .folders import Search, check_size
from .foreign_paths import Finder
from .formats import AUDIO, PLAYLISTS

MOST_BYTES, MOST_ENTRIES = 32_000_000, 100_000
SAVE_AGAIN = "so save it as UTF-8"
VIDEOS = (".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi")
PLS_ENTRY = re.compile(r"file(\d{1,9})\s*=\s*(.+)", re.IGNORECASE)
STREAM = re.compile(r"(?!file:)[a-z][a-z0-9+.-]+://", re.IGNORECASE)


def is_playlist(path: Path) -> bool:
    return path.suffix.lower() in PLAYLISTS


def _is_entry(line: str) -> bool:
    """A track's name may start with # too."""
    if not line.startswith("#"):
        return True
    is_directive = re.match(r"#(EXT[A-Z0-9-]+|PLAYLIST|CURTRACK)\b", line)
    ending = line[-12:].lower()
    return not is_directive and bool(AUDIO.search(ending) or ending.endswith(VIDEOS))


def _entries(playlist: Path, text: str) -> list[str]:
    # Lists that were joined have a byte-order mark at each join.
    lines = re.split(r"[\r\n]+", text.replace("\0", "").replace("\ufeff", ""))
    lines = list(filter(None, (line.strip(" \t") for line in lines)))
    if playlist.suffix.lower() == ".pls" or (lines and lines[0].lower() == "[playlist]"):
        numbered = filter(None, map(PLS_ENTRY.fullmatch, lines))
        entries = [each[2] for each in sorted(numbered, key=lambda each: int(each[1]))]
    else:
        entries = list(filter(_is_entry, lines))
    if len(entries) > MOST_ENTRIES:
        raise UserError(f"{playlist} has over {MOST_ENTRIES:,} entries; split it into shorter lists")
    return entries


def _tracks_on(playlist: Path, search: Search) -> Iterator[Path]:
    if len(data := read_up_to(playlist, MOST_BYTES, "check its name and rights")) > MOST_BYTES:
        raise UserError(f"{playlist} is over {MOST_BYTES // 10**6} MB; split it into shorter lists")
    finder, (text, encoding) = Finder(playlist.parent), decoded(data)
    for entry in _entries(playlist, text):
        if path := finder.find(entry):
            yield path
        elif STREAM.match(entry):
            search.leave_out(entry, f"in {playlist.name} that cannot be played from a network")
        else:
            is_in_doubt = "\ufffd" in entry or not (entry.isascii() or encoding.lower().startswith("utf"))
            doubt = f" when the list is read as {encoding}, {SAVE_AGAIN}" * is_in_doubt
            name = re.split(r"[/\\](?=.)", entry)[-1]
            search.leave_out(name, f"in {playlist.name} that cannot be found{doubt}")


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
    cure = "then try again" if SAVE_AGAIN in summary else cure
    return UserError(f"there are no tracks in {', '.join(map(str, paths))}{cause}; {cure}")
