"""Finds the stems that a track brings: in an NI Stems file, or in a folder that a separator wrote."""

import json
import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ..core.documents import FAULTS
from ..core.stems import DRUMS, PARTS
from .formats import AUDIO
from .formats.containers import mp4_box
from .reader import describe

STEM_FILE = re.compile(r"\.stem\.(mp4|m4a)$", re.IGNORECASE)
# The words by which a Stems file's author may name them. The first that fits counts: a bass drum is a drum.
WORDS = {
    DRUMS: r"(\w*drum|drumkit|kick|snare|clap|(hi)?hat|cymbal|tom|perc|percussion|(break)?beat|break)s?",
    "vocals": r"vocals?|voc|vox|voices?|ac+ap+el+a|cappella|choir",
    "bass": r"\w*bass(lines?|es)?|sub",
}

# UVR writes 1_Song_(Vocals).wav, and may add the model's name. An ordinary Song (Instrumental).mp3 has no _.
UVR_NAME = re.compile(r"(?:\d+_)?(.+)_\(([a-z ]+)\)(?:_.*)?")
INSTRUMENTS, REST, WHOLE = (DRUMS, *PARTS, "guitar", "piano"), "other", "mixture"
SYNONYMS = {"percussive": DRUMS, "harmonic": "no_drums", "rest": REST, "linear_mixture": WHOLE}
SYNONYMS |= {"accompaniment": "no_vocals", "instrumental": "no_vocals"}
KINDS = (*INSTRUMENTS, REST, *(f"no_{name}" for name in (*INSTRUMENTS, REST)), WHOLE)


class Stem(NamedTuple):
    path: Path
    stream: int
    name: str
    """DRUMS or one of PARTS. Any other is only heard in the sum."""
    is_summed: bool = True
    """False for one that another holds too, as an instrumental holds the bass."""


def own_stems(path: Path, warn: Callable[[str], None] = lambda text: None) -> list[Stem]:
    """None for an ordinary file or folder."""
    if os.path.isdir(path):
        with suppress(OSError):
            return stems_among(sorted(path.iterdir()))
    elif STEM_FILE.search(path.name) and os.path.isfile(path):
        with suppress(*FAULTS), path.open("rb") as file:
            box = mp4_box(file, b"moov", b"udta", b"stem")
            stems = json.loads(box.rstrip(b"\0").decode(errors="replace"))
            if 0 < len(names := [str(each.get("name", "")) for each in stems["stems"]]) <= 16:
                return [Stem(path, stream, _meant_by(name)) for stream, name in enumerate(names, 1)]
        warn(f"{path.name} does not name its stems, so it is taken as its mix")
    return []


def is_track(path: Path) -> bool:
    """Whether a deck might play it."""
    return os.path.isfile(path) or (os.path.isdir(path) and bool(own_stems(path)))


def title_of(path: Path) -> str:
    """For a track with none in its tags."""
    if os.path.isdir(path):
        return os.path.basename(os.path.abspath(path))
    return STEM_FILE.sub(".mp4", path.name).rpartition(".")[0] or path.name


def stems_among(paths: Iterable[Path]) -> list[Stem]:
    """`paths` are all that a folder holds. They are stems only if every sound is one, of one song."""
    files, songs = dict[str, Path](), set[str]()
    for path in (path for path in paths if not path.name.startswith(".")):
        if AUDIO.search(path.name.lower()):
            song, kind = _song_and_kind(path.stem.lower())
            if kind not in KINDS or kind in files:
                return []
            files[kind] = path
            songs.add(song)
        elif os.path.isdir(path):
            return []
    files.pop(WHOLE, None)
    if len(songs) != 1 or len(summed := _making_the_whole(files)) < 2 or _are_songs(files):
        return []
    wanted = (*summed, DRUMS, *PARTS)
    return [Stem(path, 0, kind, kind in summed) for kind, path in files.items() if kind in wanted]


def _meant_by(name: str) -> str:
    words = re.findall(r"[a-z]+", name.lower())
    return next((stem for stem, known in WORDS.items() if any(re.fullmatch(known, x) for x in words)), "")


def _song_and_kind(name: str) -> tuple[str, str]:
    song, kind = found.groups() if (found := UVR_NAME.fullmatch(name)) else ("", name)
    kind = re.sub(r"^(no|minus)[ _]", "no_", kind)
    return song, SYNONYMS.get(kind, kind)


def _making_the_whole(files: dict[str, Path]) -> list[str]:
    """A folder may hold the stems of several runs, and no sound is to be played twice."""
    apart = [kind for kind in files if kind in (*INSTRUMENTS, REST)]
    pairs = [[kind, f"no_{kind}"] for kind in apart if f"no_{kind}" in files]
    if pairs and not {DRUMS, *PARTS, REST} <= files.keys():
        return pairs[0]
    return apart if REST in apart or len(apart) > 2 else []


def _are_songs(files: dict[str, Path]) -> bool:
    """Songs may be called Bass or Drums, but each then has a length of its own. Where the names are just
    those that a separator gives, each must have a title of its own too."""
    described = [(tags.get("title"), round(seconds or 0)) for tags, seconds in map(describe, files.values())]
    titles, lengths = (set(filter(None, each)) for each in zip(*described, strict=True))
    is_usual = {DRUMS, REST} <= files.keys() or any(kind.startswith("no_") for kind in files)
    return len(lengths) == len(files) and (len(titles) == len(files) or not is_usual)
