"""The tracks that the command line named, to search and to choose from.

`python -m` on this module lists them and reads their tags, in a process that yields to the music.
"""

import os
import threading
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ..core.child import Child, Link, serve
from ..core.system import yield_processor
from ..errors import UserError
from ..files.folders import Search
from ..files.formats.tags import bpm_in
from ..files.playlists import tracks_in
from ..files.reader import describe
from .track_store import summary_of

BATCH = 250


def folded(text: str) -> str:
    """Without case or accents."""
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


@dataclass
class Entry:
    path: str
    title: str
    artist: str
    bpm: float | None
    key: str
    seconds: float | None
    words: str
    """All that a search looks in."""
    played: bool = False

    @property
    def label(self) -> str:
        return " - ".join(filter(None, (self.artist, self.title)))


def _entry(path: Path, with_tags: bool) -> Entry:
    tags, seconds = describe(path) if with_tags and os.path.isfile(path) else ({}, None)
    known = summary_of(path) if with_tags else {}
    bpm, texts = known.get("bpm") or bpm_in(tags), [tags.get(name, "") for name in ("title", "artist", "key")]
    words = [
        *texts,
        tags.get("album", ""),
        tags.get("genre", ""),
        path.parent.name,
        path.stem,
        f"{bpm or 0:.0f}",
    ]
    title, artist, key = texts
    return Entry(
        str(path),
        title or path.stem,
        artist,
        bpm,
        key,
        known.get("seconds", seconds),
        folded(" ".join(words)),
    )


class TrackLibrary:
    """For any thread. A track's number is its place in `entries`, and never changes."""

    def __init__(self, named: Sequence[Path], notify: Callable[[str], None]) -> None:
        self.entries: list[Entry] = []
        self.query, self.selected, self.changes = "", 0, 0
        self._named, self._notify, self._numbers = named, notify, dict[str, int]()
        self._found: tuple[object, list[int]] = None, []
        self._child: Child | None = None

    def start(self) -> None:
        if self._named:
            self._child = Child(__name__)
            self._child.send(named=list(map(str, self._named)))
            threading.Thread(target=self._take, args=[self._child], name="tracks", daemon=True).start()

    def close(self) -> None:
        if self._child:
            self._child.process.kill()

    @property
    def found(self) -> list[int]:
        """The numbers of the tracks that hold every word of the query."""
        if self._found[0] != (state := (self.query, self.changes)):
            numbers, entries = list(range(len(self.entries))), self.entries
            for word in set(folded(self.query).split()):
                numbers = [number for number in numbers if word in entries[number].words]
            self._found = state, numbers
        return self._found[1]

    @property
    def chosen(self) -> Entry | None:
        found = self.found
        return self.entries[found[min(self.selected, len(found) - 1)]] if found else None

    def search(self, query: str) -> None:
        self.query, self.selected = query[:200], 0

    def browse(self, steps: int) -> None:
        self.selected = max(min(self.selected + steps, len(self.found) - 1), 0)

    def note(self, path: Path, **news: object) -> None:
        if (number := self._numbers.get(str(path))) is not None:
            known = vars(self.entries[number])
            if any(known[name] != value for name, value in news.items()):
                known.update(news)
                self.changes += 1

    def _take(self, child: Child) -> None:
        for message in child:
            if text := message.get("notice") or message.get("error"):
                self._notify(text)
            for entry in (Entry(**fields) for fields in message.get("entries", ())):
                if (number := self._numbers.get(entry.path)) is None:
                    self.entries.append(entry)
                    self._numbers[entry.path] = len(self.entries) - 1
                else:
                    entry.played, self.entries[number] = self.entries[number].played, entry
            self.changes += 1
        child.close()


def _work(link: Link) -> None:
    """Sends every name first, and then each again with its tags."""

    def complain(error: UserError) -> None:
        link.send(notice=str(error))

    named, search, paths = (link.receive() or {})["named"], Search(complain), list[Path]()
    yield_processor()
    threading.Thread(target=lambda: (link.receive(), os._exit(0)), daemon=True).start()
    found = tracks_in(map(Path, named), search)
    while batch := list(islice(found, BATCH)):
        link.send(entries=[vars(_entry(path, with_tags=False)) for path in batch])
        paths += batch
    if left_out := search.summary():
        link.send(notice=left_out)
    for at in range(0, len(paths), BATCH):
        link.send(entries=[vars(_entry(path, with_tags=True)) for path in paths[at : at + BATCH]])


if __name__ == "__main__":
    serve(_work)
