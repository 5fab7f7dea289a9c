"""Finds and reads multitrack songs: folders with a file for each stem, and MUSDB18's .stem.mp4 files."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...core.samples import Audio, tamed
from ...core.stems import DRUMS, MUSIC
from ...errors import UserError
from ...files.own_stems import STEM_FILE, own_stems, sounds_among
from ...files.stem_finder import Stem, find_stems
from ...files.stem_names import WORDS, named_songs
from ...files.tracks import read_stem

VOCALS = "vocals"
MUSDB_STREAMS = (DRUMS, "bass", "other", VOCALS)


@dataclass(frozen=True)
class Song:
    name: str
    stems: Sequence[Stem]
    has_vocals: bool = True

    def without_vocals(self) -> "Song":
        names = {stem.name for stem in self.stems}
        if VOCALS not in names and names & {"rest", MUSIC}:
            raise UserError(f"{self.name} has no separate vocals to take out; leave --no-vocals out")
        return replace(self, has_vocals=False)

    def weight_of(self, stem: Stem) -> int:
        """Its weight in the rest. Drums that another stem holds too are subtracted."""
        return stem.is_summed - (stem.name == DRUMS or (stem.name == VOCALS and not self.has_vocals))

    @property
    def roles(self) -> str:
        """Says which file, or which stream of a Stems file, is taken for what."""

        def named(stems: Iterable[Stem], joint: str = ", ") -> str:
            return joint.join(f"stream {stem.stream}" if stem.stream else stem.path.name for stem in stems)

        drums = named((stem for stem in self.stems if stem.name == DRUMS), " + ")
        added, taken = ([x for x in self.stems if self.weight_of(x) == sign] for sign in (1, -1))
        rest = " - ".join(filter(None, [named(added, " + "), named(taken, " - ")])) or "nothing"
        unused = named(stem for stem in self.stems if stem.name != DRUMS and not self.weight_of(stem))
        return f"the drums are {drums}, and the rest is {rest}" + f", which leaves out {unused}" * bool(
            unused
        )


def find_songs(root: Path) -> list[Song]:
    """Every song at or under `root`, by name, with absolute paths."""
    root, songs = Path(os.path.abspath(root)), []
    if not root.exists():
        raise UserError(f"{root} does not exist; give a folder of songs")
    listing = os.walk(root) if root.is_dir() else [(str(root.parent), [], [root.name])]
    for folder, _, names in listing:
        for path, stems in _songs_among([Path(folder, name) for name in sorted(names) if name[0] != "."]):
            name = path.name if path == root else path.relative_to(root).as_posix()
            songs.append(Song(STEM_FILE.sub(r"\1", name), stems))
    if not songs:
        cure = "give folders of stems with a drums file, or .stem.mp4 files"
        raise UserError(f"there are no songs in {root}; {cure}")
    return sorted(songs, key=lambda song: song.name)


def _songs_among(paths: Sequence[Path]) -> Iterator[tuple[Path, Sequence[Stem]]]:
    """Yields the songs among one folder's files, each with the path that names it."""
    packed = {path: own_stems(path) for path in paths}
    for path in filter(lambda path: STEM_FILE.search(path.name), paths):
        if not any(stem.name == DRUMS for stem in packed[path]):
            packed[path] = [Stem(path, stream, name) for stream, name in enumerate(MUSDB_STREAMS, 1)]
    yield from ((path, stems) for path, stems in packed.items() if stems)
    sounds = sounds_among(path for path in paths if not packed[path])
    groups = [group for group in named_songs(sounds) if DRUMS in group.values()]
    # One file such as Big Drums.mp3 makes no song.
    groups = [x for x in groups if len(x) > 1] or [x for x in groups if min(x).stem.lower() in WORDS]
    if len(groups) == 1:
        yield paths[0].parent, find_stems({path: groups[0].get(path, "") for path in sounds})
    else:
        yield from ((next(x for x in group if group[x] == DRUMS), find_stems(group)) for group in groups)


def read_song(song: Song, seconds: float | None = None) -> tuple[Audio, Audio, int]:
    """The drums, the sum of the other stems, and the sample rate. `seconds` keeps so much of the middle."""
    if not any(song.weight_of(stem) > 0 for stem in song.stems):
        raise UserError("it has drums and nothing else; add the other stems to its folder")
    drums, rest = np.zeros((2, 0, 1), np.float32)
    rates = set()
    for stem in (stem for stem in song.stems if stem.name == DRUMS or song.weight_of(stem)):
        with read_stem(stem) as reader:
            audio = tamed(np.concatenate(list(reader.blocks)))
            rates.add(reader.sample_rate)
        drums, rest = _sum(drums, audio * (stem.name == DRUMS)), _sum(rest, audio * song.weight_of(stem))
    if len(rates) > 1:
        raise UserError("its stems differ in sample rate; resample them to one")
    rate = rates.pop()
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
