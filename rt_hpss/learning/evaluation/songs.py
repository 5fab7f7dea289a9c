"""Finds and reads multitrack songs: folders with a file for each stem, and MUSDB18's .stem.mp4 files."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...core.samples import Audio, tamed
from ...core.stems import DRUMS, FOUR, INSTRUMENTAL, MIX, MUSIC
from ...errors import UserError
from ...files.own_stems import STEM_FILE, own_stems, sounds_among
from ...files.stem_finder import Stem, find_stems
from ...files.stem_names import WORDS, named_songs
from ...files.tracks import read_stem

VOCALS, BASS, OTHER = "vocals", "bass", "other"
NAMED = (VOCALS, BASS, OTHER, INSTRUMENTAL)
"""The stems that are scored beside the drums and the rest."""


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
            packed[path] = [Stem(path, stream, name) for stream, name in enumerate(FOUR, 1)]
    yield from ((path, stems) for path, stems in packed.items() if stems)
    sounds = sounds_among(path for path in paths if not packed[path])
    groups = [group for group in named_songs(sounds) if DRUMS in group.values()]
    # One file such as Big Drums.mp3 makes no song.
    groups = [x for x in groups if len(x) > 1] or [x for x in groups if min(x).stem.lower() in WORDS]
    if len(groups) == 1:
        yield paths[0].parent, find_stems({path: groups[0].get(path, "") for path in sounds})
    else:
        yield from ((next(x for x in group if group[x] == DRUMS), find_stems(group)) for group in groups)


@dataclass(frozen=True)
class Truth:
    stems: Mapping[str, Audio]
    """The drums, the music, and those of the `NAMED` stems that the song has."""
    mix: Audio
    rate: int
    frames: int
    """The length of the whole song, of which these are the `span`."""
    span: slice


def read_truth(song: Song, seconds: float | None = None) -> Truth:
    """`seconds` keeps so much of the middle."""
    if not any(song.weight_of(stem) > 0 for stem in song.stems):
        raise UserError("it has drums and nothing else; add the other stems to its folder")
    kinds, nothing = {stem.name for stem in song.stems}, np.zeros((0, 1), np.float32)
    apart = kinds & {DRUMS, BASS, *[VOCALS] * song.has_vocals}
    stems, rates = dict.fromkeys((MUSIC, *apart), nothing), set()
    for stem in (stem for stem in song.stems if stem.name in apart or song.weight_of(stem)):
        audio, rate = read_whole(stem)
        rates.add(rate)
        stems[MUSIC] = _sum(stems[MUSIC], audio * song.weight_of(stem))
        if stem.name in apart:
            stems[stem.name] = _sum(stems[stem.name], audio)
    if len(rates) > 1:
        raise UserError("its stems differ in sample rate; resample them to one")
    frames, silence = len(stems[MUSIC]), np.zeros_like(stems[MUSIC])
    spare = 0 if seconds is None else max(frames - round(seconds * rate), 0)
    span = slice(spare // 2, frames - (spare + 1) // 2)
    stems = {name: _sum(silence, stem)[span] for name, stem in stems.items()}
    if not (stems[DRUMS].any() and stems[MUSIC].any()):
        raise UserError("its drums or the rest are silent, so no ratio can be measured; leave it out")
    mix = stems[DRUMS] + stems[MUSIC]
    if BASS in kinds and kinds & {VOCALS, OTHER} and kinds - {DRUMS, BASS, VOCALS, MIX}:
        stems[OTHER] = stems[MUSIC] - stems[BASS] - stems.get(VOCALS, 0)
    if VOCALS in stems and stems[VOCALS].any():
        stems[INSTRUMENTAL] = mix - stems[VOCALS]
    # Taking stems from their sum leaves rounding where there is silence.
    heard = {name: x for name, x in stems.items() if name != OTHER or abs(x).max() > 1e-6 * abs(mix).max()}
    return Truth({name: stem for name, stem in heard.items() if stem.any()}, mix, rate, frames, span)


def read_song(song: Song, seconds: float | None = None) -> tuple[Audio, Audio, int]:
    """The drums, the sum of the other stems, and the sample rate."""
    truth = read_truth(song, seconds)
    return truth.stems[DRUMS], truth.stems[MUSIC], truth.rate


def read_whole(stem: Stem) -> tuple[Audio, int]:
    with read_stem(stem) as reader:
        return tamed(np.concatenate(list(reader.blocks))), reader.sample_rate


def _sum(a: Audio, b: Audio) -> Audio:
    """The shorter goes on as silence, and mono goes to every channel."""
    channels = max(a.shape[1], b.shape[1])
    if {a.shape[1], b.shape[1]} - {1, channels}:
        raise UserError("its stems differ in their channels; convert them to one layout")
    total = np.zeros((max(len(a), len(b)), channels), np.float32)
    for part in (a, b):
        total[: len(part)] += part
    return total
