"""What the names of files say of the stems in them. A stem's kind is its name in the table of stems, or one
of those that only other separators give."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from pathlib import Path

from ..core.stems import BUSES, DRUMS, MIX, MUSIC, TREE, children_of

REMAINDERS = ("other", "rest")
INSTRUMENTS = (*(name for name in TREE if name not in (MUSIC, *REMAINDERS)), "guitar", "piano")
WORDS = {name: name for name in (*INSTRUMENTS, *REMAINDERS, MUSIC)} | BUSES
WORDS |= {f"no_{name}": f"no_{name}" for name in (*INSTRUMENTS, *REMAINDERS)} | {f"no_{DRUMS}": MUSIC}
WORDS |= {"accompaniment": "no_vocals", "instrumental": "no_vocals", "mixture": MIX, "linear_mixture": MIX}
# Any word of a name may be the stem's, and words may overlap. A Song (Instrumental).mp3 is an ordinary track.
WORD = re.compile(
    rf"(?<![^\W_])(?<! \((?=instrumental))(?=({'|'.join(WORDS).replace('_', '[ _-]')})(?![^\W_]))"
)
# UVR writes 1_Song_(Vocals).wav, and may add the model's name. Both differ from run to run.
UVR_NAME = re.compile(r"(?:\d+_)?(.+_\([a-z ]+\))(?:_.*)?")

Kinds = dict[Path, str]
"""The kind of each file. It is empty where the name does not tell."""


def songs_by_name(paths: Iterable[Path]) -> dict[tuple[str, str], dict[str, Path]]:
    """Groups files by what comes before a stem's word and after it. Each group has its files by kind."""
    songs: dict[tuple[str, str], dict[str, Path]] = defaultdict(dict)
    for path in paths:
        name = re.sub(r"\bminus(?=[ _])", "no", path.stem.lower())
        name = found[1] if (found := UVR_NAME.fullmatch(name)) else name
        for word in WORD.finditer(name):
            kind = WORDS.get(word[1]) or WORDS[re.sub("[ -]", "_", word[1], count=1)]
            songs[name[: word.start()], name[word.end(1) :]].setdefault(kind, path)
    return songs


def named_songs(paths: Iterable[Path]) -> list[Kinds]:
    """Groups the files whose names differ only in a stem's word. The largest group comes first."""
    songs = songs_by_name(paths)
    # In "Say No drums" the word is "drums", and in "no drums" it is both.
    ranked = sorted(songs.values(), key=lambda song: (len(song), has_remainder(song)), reverse=True)
    return [{path: kind for kind, path in song.items()} for song in ranked]


def is_complement(kind: str) -> bool:
    """Whether it is all of a song but one stem."""
    return kind == MUSIC or kind.startswith("no_")


def is_within(kind: str, whole: str) -> bool:
    """Whether, by their names, a stem of the kind `whole` holds all of one of this kind."""
    if kind in ("", whole, MIX) or is_complement(kind):
        return False
    if whole.startswith("no_"):
        lacking = whole.removeprefix("no_")
        return not (kind == lacking or is_within(kind, lacking) or is_within(lacking, kind))
    parent = TREE[kind].parent if kind in TREE else MUSIC
    return parent == whole or is_within(parent, whole)


def make_up(whole: str, kinds: Collection[str]) -> bool:
    """Whether the table of stems says that these sum to `whole`."""
    children = children_of(whole)
    return bool(children) and all(child in kinds or make_up(child, kinds) for child in children)


def has_a_pair(kinds: Collection[str]) -> bool:
    """Whether one stem comes with all that it leaves."""
    return {DRUMS, MUSIC} <= {*kinds} or any(f"no_{kind}" in kinds for kind in kinds)


def has_remainder(kinds: Collection[str]) -> bool:
    """Whether a stem holds what the others leave, so that nothing of the song should be missing."""
    return has_a_pair(kinds) or make_up(MIX, kinds) or any(kind in kinds for kind in REMAINDERS)
