"""Finds the songs among files and folders, and gives each a folder of its own."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...engine.deck import STEMS
from ...errors import UserError
from ...files.reader import looks_like_audio
from .stamps import stamp_in

# A file named so is tried whatever it holds, so that a broken song is reported and not passed over.
EXTENSIONS = re.compile(r"\.(wave?|rf64|w64|aif[fc]?|caf|flac|og[ga]|opus|mp3|m4a|aac|stem\.mp4)$")


@dataclass(frozen=True)
class Song:
    path: Path
    depth: int = 0
    """How many folders lie between it and the folder that was given."""


def find_songs(
    inputs: Sequence[Path], complain: Callable[[UserError], None], output: Path | None = None
) -> list[Song]:
    """Each song once. What lies in `output` counts only if it was asked for."""
    seen = {os.path.realpath(output)} if output else set()
    songs: dict[str, Song] = {}
    for path in inputs:
        found = list(_songs_in(path, 0, seen, complain)) if os.path.isdir(path) else [Song(path)]
        for song in found:
            songs.setdefault(os.path.realpath(song.path), song)
    return list(songs.values())


def _songs_in(
    folder: Path, depth: int, seen: set[str], complain: Callable[[UserError], None]
) -> Iterator[Song]:
    seen.add(os.path.realpath(folder))  # links may lead in a circle
    try:
        paths = sorted(path for path in folder.iterdir() if not _is_hidden(path.name))
    except OSError as error:
        complain(UserError(f"cannot read {folder}: {error.strerror}; check its rights"))
        return
    for path in paths:
        if os.path.isdir(path):
            if os.path.realpath(path) not in seen:
                yield from _songs_in(path, depth + 1, seen, complain)
        elif _is_song(path):
            yield Song(path, depth)


def _is_hidden(name: str) -> bool:
    """A title may well begin with an ellipsis."""
    return name.startswith(".") and not name.startswith("..")


def _is_song(path: Path) -> bool:
    named = bool(EXTENSIONS.search(path.name.lower()))
    if not os.path.isfile(path):
        return named and not os.path.exists(path)  # a dead link is reported, and a pipe might never open
    return (named or looks_like_audio(path)) and not (path.stem in STEMS and stamp_in(path))


def name_folders(songs: Sequence[Song]) -> list[Path]:
    """A folder for each song's stems, under the output folder.

    It is the song's place in the folder that was given, less its extension. Songs that would share one
    add their extensions if they are neighbours, and otherwise the folders above them.
    """
    places = [Path(os.path.abspath(song.path)) for song in songs]
    names = [place.stem if place.stem.strip(".") else place.name for place in places]
    neighbours = Counter((place.parent, _folded(name)) for place, name in zip(places, names, strict=True))
    trails = [
        (
            *place.parent.parts[1:],
            name + place.suffix.replace(".", "-") * (neighbours[place.parent, _folded(name)] > 1),
        )
        for place, name in zip(places, names, strict=True)
    ]
    lengths = [song.depth + 1 for song in songs]
    while True:
        folders = [Path(*trail[-length:]) for trail, length in zip(trails, lengths, strict=True)]
        users = Counter(map(_folded, folders))
        wholes = Counter(_folded(Path(*trail)) for trail in trails)
        clashing = [
            index
            for index, (folder, trail) in enumerate(zip(folders, trails, strict=True))
            if users[_folded(folder)] > wholes[_folded(Path(*trail))] and lengths[index] < len(trail)
        ]
        if not clashing:
            return _numbered(folders)
        for index in clashing:
            lengths[index] += 1


def _numbered(folders: list[Path]) -> list[Path]:
    """For names that differ only in case, which many disks take for the same."""
    taken, given, result = set(map(_folded, folders)), set[str](), []
    for folder in folders:
        name, number = folder, 1
        while _folded(name) in (given if number == 1 else taken):
            number += 1
            name = folder.with_name(f"{folder.name}-{number}")
        taken.add(_folded(name))
        given.add(_folded(name))
        result.append(name)
    return result


def _folded(name: object) -> str:
    return unicodedata.normalize("NFC", str(name)).casefold()
