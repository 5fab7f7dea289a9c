"""Lists the tracks and reads their tags, again and again, in a process that yields to the music."""

import time
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ...core.children import Link, Message, serve
from ...core.system import yield_processor
from ...files.folders import Search
from ...files.formats.tags import bpm_in
from ...files.own_stems import title_of
from ...files.playlists import tracks_in
from ...files.tracks import describe_track
from ...offline.library.stamps import place_of
from ..analysis.cache import summary_of

BATCH = 250
REST_SECONDS, REST_TIMES_THE_WORK = 2, 20
# Nobody types these marks and letters, and Unicode does not reduce them to plain ones.
PLAIN = str.maketrans(
    dict.fromkeys("'`\u00b4\u02bc\u2018\u2019\u201b\u2032", "")
    | dict.fromkeys("\u201c\u201d\u201e\u00ab\u00bb", '"')
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "\u0131": "i", "æ": "ae", "œ": "oe", "þ": "th"}
)


def folded(text: str) -> str:
    """Returns the text without case, accents or apostrophes, and with plain quotes and dashes."""
    if text.isascii():
        return text.lower().replace("'", "").replace("`", "")
    letters = unicodedata.normalize("NFKD", text.casefold().translate(PLAIN))
    return "".join(c for c in letters if not unicodedata.combining(c))


def label_of(artist: str, title: str) -> str:
    return " - ".join(filter(None, (artist, title)))


@dataclass
class Entry:
    path: str
    title: str
    artist: str
    bpm: float | None
    key: str
    seconds: float | None
    words: str
    """The folded text that a search looks in."""
    place: str = ""
    """Its path, size and time when it was read."""
    is_unsure: bool = False
    """Whether its tempo wants checking by ear."""
    is_gone: bool = False

    @property
    def label(self) -> str:
        return label_of(self.artist, self.title)


def _entry(path: Path, with_tags: bool) -> Entry:
    tags, seconds = describe_track(path) if with_tags else ({}, None)
    place = _place(path) if with_tags else ""
    known = summary_of(place) if place else {}
    bpm = known.get("bpm") or bpm_in(tags)
    title, artist, key, *_ = texts = [
        tags.get(name, "") for name in ("title", "artist", "key", "album", "genre")
    ]
    words = folded(" ".join([*texts, path.parent.name, name := title_of(path)]))
    seconds, key = known.get("seconds", seconds), key or known.get("key", "")
    return Entry(str(path), title or name, artist, bpm, key, seconds, words, place, "unsure" in known)


def _place(path: Path) -> str:
    with suppress(OSError):
        return place_of(path)
    return ""


def _stamp(path: Path) -> object:
    try:
        return (status := path.stat()).st_size, status.st_mtime_ns
    except OSError:
        return None


def _noting(paths: Iterable[Path], stamps: dict[Path, object]) -> Iterator[Path]:
    for path in paths:
        stamps[path] = _stamp(path)
        yield path


def _send(link: Link, paths: Iterator[Path], with_tags: bool) -> None:
    while batch := list(islice(paths, BATCH)):
        link.send(entries=[vars(_entry(path, with_tags)) for path in batch])


def _work(link: Link, request: Message) -> None:
    """Sends the new names first, and then, with its tags, each file that is new or has changed."""
    named = [Path(name) for name in request["named"]]
    yield_processor()
    stamps: dict[Path, object] = {}
    is_first = True
    while True:
        began, before, stamps, faults = time.monotonic(), stamps, {}, list[object]()
        search = Search(faults.append)
        _send(link, (path for path in _noting(tracks_in(named, search), stamps) if path not in before), False)
        work = time.monotonic() - began
        for text in filter(None, [*map(str, faults), search.summary()] * is_first):
            link.send(notice=text)
        if gone := before.keys() - stamps.keys():
            link.send(gone=list(map(str, gone)))
        _send(link, (path for path, stamp in stamps.items() if stamp != before.get(path)), True)
        is_first = False
        time.sleep(max(REST_SECONDS, REST_TIMES_THE_WORK * work))


if __name__ == "__main__":
    serve(_work)
