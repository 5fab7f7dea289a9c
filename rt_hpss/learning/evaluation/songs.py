"""Finds and reads multitrack songs: folders with a file for each stem, and MUSDB18's .stem.mp4 files."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.samples import Audio, tamed
from ...errors import UserError
from ...files.reader import read_audio

EXTENSIONS = (".wav", ".flac", ".aiff", ".aif", ".ogg", ".mp3")
SUMS = ("mixture", "linear_mixture", "accompaniment")  # these repeat what the other files hold
STEM_FILE = ".stem.mp4"
STREAMS = {"drums": 1, "bass": 2, "other": 3, "vocals": 4}


@dataclass(frozen=True)
class Song:
    name: str
    stems: dict[str, tuple[Path, int]]
    """Each stem's file, and its stream in that file."""

    def without_vocals(self) -> "Song":
        if "vocals" not in self.stems and "rest" in self.stems:
            raise UserError(f"{self.name} has no separate vocals to take out; leave --no-vocals out")
        return Song(self.name, {name: place for name, place in self.stems.items() if name != "vocals"})


def find_songs(root: Path) -> list[Song]:
    """Every song at or under `root`, by name, with absolute paths."""
    root, songs = Path(os.path.abspath(root)), []
    if not root.exists():
        raise UserError(f"{root} does not exist; give a folder of songs")
    listing = os.walk(root) if root.is_dir() else [(str(root.parent), [], [root.name])]
    for folder, _, names in listing:
        paths = [Path(folder, name) for name in sorted(names) if not name.startswith(".")]
        stem_files = (path for path in paths if path.name.lower().endswith(STEM_FILE))
        found = [(path, {stem: (path, n) for stem, n in STREAMS.items()}) for path in stem_files]
        stems = {path.stem.lower(): (path, 0) for path in paths if path.suffix.lower() in EXTENSIONS}
        if "drums" in stems:
            found.append((Path(folder), {name: place for name, place in stems.items() if name not in SUMS}))
        for path, parts in found:
            name = path.name if path == root else path.relative_to(root).as_posix()
            songs.append(Song(name.removesuffix(STEM_FILE), parts))
    if not songs:
        raise UserError(
            f"there are no songs in {root}; give folders of stems with a drums file, or {STEM_FILE} files"
        )
    return sorted(songs, key=lambda song: song.name)


def read_song(song: Song, seconds: float | None = None) -> tuple[Audio, Audio, int]:
    """The drums, the sum of the other stems, and the sample rate. `seconds` keeps so much of the middle."""
    sums: dict[bool, Audio] = {}
    rates = set()
    for name, (path, stream) in song.stems.items():
        with read_audio(path, stream=stream) as reader:
            audio = tamed(np.concatenate(list(reader.blocks)))
            rates.add(reader.sample_rate)
        sums[name == "drums"] = _sum(sums.get(name == "drums", audio[:0]), audio)
    if len(sums) < 2:
        raise UserError("it has drums and nothing else; add the other stems to its folder")
    if len(rates) > 1:
        raise UserError("its stems differ in sample rate; resample them to one")
    rate, drums, rest = rates.pop(), _sum(sums[True], 0 * sums[False]), _sum(sums[False], 0 * sums[True])
    if seconds is not None and (spare := len(drums) - round(seconds * rate)) > 0:
        drums, rest = (stem[spare // 2 : len(stem) - (spare + 1) // 2] for stem in (drums, rest))
    if not (drums.any() and rest.any()):
        raise UserError("its drums or the rest are silent, so no ratio can be measured; leave it out")
    return drums, rest, rate


def _sum(a: Audio, b: Audio) -> Audio:
    """The shorter goes on as silence, and mono goes to every channel."""
    channels = max(a.shape[1], b.shape[1])
    if {a.shape[1], b.shape[1]} - {1, channels}:
        raise UserError("its stems differ in their channels; convert them to one layout")
    total = np.zeros((max(len(a), len(b)), channels), np.float32)
    for part in (a, b):
        total[: len(part)] += part
    return total
