"""Tells which of a song's files are to be summed, so that all of its sound is heard and none of it twice.

Names say which stem is which. The sound says which files repeat others, as a mix or an instrumental does.
"""

import os
from collections.abc import Collection
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from ..core.stems import MIX
from .stem_names import REMAINDERS, Kinds, has_a_pair, has_remainder, is_complement, is_within, make_up
from .stem_sounds import Openings

# A separator keeps a stem's level more or less, but a mix may have been made much louder.
STEM_TOLERANCE, MIX_TOLERANCE = 2, 8
LIKE_THE_SONG, NEGLIGIBLE = 0.7, 0.1  # a correlation, and a share of the energy


class Stem(NamedTuple):
    path: Path
    stream: int
    name: str
    """Its kind, or empty if that is not known."""
    is_summed: bool = True
    """False for one that would be heard twice: a mix of others, or one that another holds."""
    is_stray: bool = False
    """True if neither its name nor its sound ties it to the others."""


def find_stems(kinds: Kinds) -> tuple[Stem, ...]:
    """Returns a stem for each of one song's files. It listens to them again only once one has changed."""
    return _found(tuple(kinds.items()), tuple(map(_state, kinds)))


def _state(path: Path) -> object:
    return os.path.exists(path) and (path.absolute(), (status := path.stat()).st_size, status.st_mtime_ns)


@lru_cache(maxsize=10_000)
def _found(files: tuple[tuple[Path, str], ...], states: object) -> tuple[Stem, ...]:
    kinds = {path: kind for path, kind in files if kind != MIX}
    summed, strays = list(kinds), set[Path]()
    if len(kinds) > 1 + has_a_pair(kinds.values()):
        song = _Song(kinds)
        summed = song.summed()
        strays = {path for path in summed if not (kinds[path] or song.held[path])}.difference(
            *song.held.values()
        )
    return tuple(Stem(path, 0, kind, path in summed, path in strays) for path, kind in files)


class _Song:
    def __init__(self, kinds: Kinds) -> None:
        self._kinds, self._sounds = kinds, Openings(list(kinds))
        self.held = {path: self._held_by(path) for path in kinds}
        """The files whose sound is in each."""

    def summed(self) -> list[Path]:
        """Parts come before what holds them, which takes their place only where they are not all of it."""
        summed: list[Path] = []
        named = [path for path in self._kinds if self._kinds[path]]
        unknown = [path for path in self._kinds if not self._kinds[path]]
        for path in (
            each for group in (named, unknown) for each in sorted(group, key=lambda x: len(self.held[x]))
        ):
            apart = [each for each in summed if each not in self.held[path]]
            if not (any(self._overlap(path, each) for each in apart) or self._adds_nothing(path, summed)):
                summed = [*apart, path]
        return summed

    def _held_by(self, whole: Path) -> set[Path]:
        others, kind = [path for path in self._kinds if path != whole], self._kinds[whole]
        # A name such as "drums" is trusted, but one separator's "other" is another's instrumental.
        doubted = [path for path in others if kind in ("", *REMAINDERS) or not self._kinds[path]]
        tolerance = STEM_TOLERANCE if kind else MIX_TOLERANCE
        if kind:  # A loud stem can seem to hold its mix.
            doubted = [
                x for x in doubted if self._kinds[x] or not self._sounds.holds(x, whole, MIX_TOLERANCE)
            ]
        heard = {path for path in doubted if self._sounds.holds(whole, path, tolerance)}
        if heard:  # It is a mix, so its quiet parts, which never sound alone, can go by their level.
            least = min(self._sounds.level_in(whole, path) for path in heard) / 2
            heard |= {path for path in doubted if least < self._sounds.level_in(whole, path) < tolerance}
        return heard | {path for path in others if is_within(self._kinds[path], kind)}

    def _overlap(self, one: Path, other: Path) -> bool:
        """Two complements, such as no_vocals and no_bass, share whatever neither names."""
        are_complements = all(is_complement(self._kinds[path]) for path in (one, other))
        return are_complements or one in self.held[other] or bool(self.held[one] & self.held[other])

    def _adds_nothing(self, path: Path, summed: Collection[Path]) -> bool:
        names, parts = [self._kinds[each] for each in summed], self.held[path].intersection(summed)
        if self._kinds[path]:
            return bool(parts) and make_up(MIX, names)
        if has_remainder(names):
            return bool(parts) or self._sounds.likeness(path, summed) > LIKE_THE_SONG
        return bool(parts) and self._sounds.share_left(path, summed) < NEGLIGIBLE
