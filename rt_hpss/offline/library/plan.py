"""Chooses the songs among files and folders, and gives each a folder of its own."""

import os
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ...core.stems import NAMES
from ...files.folders import Search, Song
from ...files.formats import stems_file
from .stamps import stamp_in


def find_songs(inputs: Sequence[Path], search: Search) -> list[Song]:
    """Returns each song once. A stem that `separate` made counts only if it was named itself."""
    songs: dict[str, Song] = {}
    for path in inputs:
        for song in search.songs_in(path) if os.path.isdir(path) else [Song(path)]:
            may_be_ours = song.path.stem in NAMES or song.path.name.endswith(stems_file.ENDING)
            if song.path != path and may_be_ours and stamp_in(song.path):
                search.leave_out(song.path.name, "stems of an earlier run")
            else:
                songs.setdefault(os.path.realpath(song.path), song)
    return list(songs.values())


def name_folders(songs: Sequence[Song]) -> list[Path]:
    """A folder for each song's stems, under the output folder.

    It is the song's place in the folder that was given, less its extension. Songs that would share one
    add their extensions if they are neighbours, and otherwise the folders above them.
    """
    places = [Path(os.path.abspath(song.path)) for song in songs]
    names = [place.stem if place.stem.strip(".") else place.name for place in places]
    neighbours = Counter((place.parent, _folded(name)) for place, name in zip(places, names, strict=True))
    trails = []
    for place, name in zip(places, names, strict=True):
        has_twin = neighbours[place.parent, _folded(name)] > 1
        trails.append((*place.parent.parts[1:], name + place.suffix.replace(".", "-") * has_twin))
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
    """Adds numbers to names that differ only in case, which many disks take for the same."""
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
