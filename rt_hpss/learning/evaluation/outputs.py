"""Finds and reads the stems that another tool has written for the songs."""

import os
import re
from collections.abc import Iterator, Sequence
from itertools import takewhile
from operator import eq
from pathlib import Path

import numpy as np

from ...core.samples import Audio, in_channels, resampled
from ...core.stems import DRUMS, INSTRUMENTAL, MIX, MUSIC
from ...errors import UserError
from ...files.own_stems import own_stems, sounds_among, title_of
from ...files.stem_finder import Stem
from ...files.stem_names import songs_by_name
from .songs import BASS, OTHER, VOCALS, Song, Truth, read_whole

MOST_PADDING_SECONDS = 0.5
MIX_NAMES = ("", MIX, "mixture")  # A tool names its output for the file that it was given.

Trail = tuple[str, ...]
"""The names that lead to a song, innermost first, with only their letters and digits."""


def outputs_for(songs: Sequence[Song], folder: Path) -> dict[str, Sequence[Stem]]:
    """Returns the stems in `folder` for each song that it has, by the song's name."""
    found, matched = list(_outputs_in(root := Path(os.path.abspath(folder)))), {}
    trails = {song.name: _trail(song.name.split("/")) for song in songs}

    def likeness(one: Trail, other: Trail) -> int:
        return sum(takewhile(bool, map(eq, one, other)))

    for name, trail in trails.items():
        # Of songs that share a name, each takes only the output that is most like it.
        ranked = sorted(
            ((likeness(trail, other), len(stems)), number)
            for number, (other, stems) in enumerate(found)
            if likeness(trail, other) >= max(1, *(likeness(each, other) for each in trails.values()))
        )
        if len(ranked) > 1 and ranked[-1][0] == ranked[-2][0]:
            raise UserError(f"{folder} holds several sets of stems for {name}; give the folder of one")
        if ranked:
            matched[name] = found[ranked[-1][1]][1]
    # One song's own folder may have any name.
    loose = [stems for trail, stems in found if trail == _trail(root.parts)]
    return {songs[0].name: loose[0]} if loose and not matched and len(songs) == 1 else matched


def _trail(names: Sequence[str]) -> Trail:
    plain = (re.sub(r"[\W_]", "", name.lower()) if re.search(r"[^\W_]", name) else name for name in names)
    return tuple(name for name in plain if name not in MIX_NAMES)[::-1]


def _outputs_in(root: Path) -> Iterator[tuple[Trail, Sequence[Stem]]]:
    for folder, _, names in os.walk(root):
        sounds, above = sounds_among(Path(folder, name) for name in sorted(names)), Path(folder).parts
        packed = {path: stems for path in sounds if (stems := own_stems(path))}
        yield from ((_trail([*above, title_of(path)]), stems) for path, stems in packed.items())
        for (before, after), files in songs_by_name(x for x in sounds if x not in packed).items():
            name = (before + after).strip(" _-()")
            yield _trail([*above, name]), [Stem(path, 0, kind) for kind, path in files.items()]


def read_outputs(stems: Sequence[Stem], truth: Truth) -> dict[str, Audio]:
    """Returns the stems that the files give by their names, with what each leaves of the mixture."""
    found: dict[str, Audio] = {}
    meanings = {f"no_{VOCALS}": INSTRUMENTAL, "rest": OTHER if len(stems) > 2 else MUSIC}
    # A Stems file's streams make up the song, so one with any other name is among the other instruments.
    for stem in (stem for stem in stems if stem.stream or stem.name not in ("", MIX)):
        name = meanings.get(stem.name, stem.name or OTHER)
        found[name] = found.get(name, 0) + _like_the_truth(stem, truth)
    # In a run that took out only the vocals, "other" is all that they leave.
    others = [found.pop(name) for name in (OTHER, "guitar", "piano") if name in found]
    if others and found.keys() >= {DRUMS, BASS, VOCALS}:
        found[OTHER] = np.sum(others, axis=0)
    for one, other in ((DRUMS, MUSIC), (MUSIC, DRUMS), (VOCALS, INSTRUMENTAL), (INSTRUMENTAL, VOCALS)):
        if one in found and other not in found:
            found[other] = truth.mix - found[one]
    return found


def _like_the_truth(stem: Stem, truth: Truth) -> Audio:
    """Tools write at their model's rate, and in stereo."""
    audio, channels = resampled(*read_whole(stem), truth.rate), truth.mix.shape[1]
    if abs(lacking := truth.frames - len(audio)) > MOST_PADDING_SECONDS * truth.rate:
        raise UserError(f"{stem.path} is not as long as the song; separate the whole mixture again")
    return np.pad(in_channels(audio, channels), ((0, max(lacking, 0)), (0, 0)))[truth.span]
