"""Finds the stems that a track brings: in an NI Stems file, or in a folder that a separator wrote."""

import json
import os
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from ..core.documents import FAULTS
from ..core.stems import DRUMS, MIX
from .formats import AUDIO
from .formats.containers import mp4_box
from .reader import describe
from .stem_finder import Stem, find_stems
from .stem_names import Kinds, has_a_pair, has_remainder, is_complement, named_songs

STEM_FILE = re.compile(r"\.stem( [^.]*)?\.(mp4|m4a)$", re.IGNORECASE)
# The words by which a Stems file's author may name them. The first that fits counts: a bass drum is a drum.
WORDS = {
    DRUMS: r"(\w*drum|drumkit|kick|snare|clap|(hi)?hat|cymbal|tom|perc|percussion|(break)?beat|break)s?",
    "vocals": r"vocals?|voc|vox|voices?|ac+ap+el+a|cappella|choir",
    "bass": r"\w*bass(lines?|es)?|sub",
}
MOST_OVERHANG = 2  # seconds by which a mix may be longer or shorter than its stems


class NotStems(Exception):
    """Why a folder is not one song's stems, as `cause; cure`."""


def own_stems(path: Path, warn: Callable[[str], None] = lambda text: None) -> list[Stem]:
    """Empty for an ordinary file. For any other folder it raises NotStems."""
    if os.path.isdir(path):
        return list(find_stems(_one_song(_listed(path))))
    if os.path.isfile(path):
        with suppress(*FAULTS), path.open("rb") as file:
            box = mp4_box(file, b"moov", b"udta", b"stem")
            stems = json.loads(box.rstrip(b"\0").decode(errors="replace"))
            if 0 < len(names := [str(each.get("name", "")) for each in stems["stems"]]) <= 16:
                return [Stem(path, stream, _meant_by(name)) for stream, name in enumerate(names, 1)]
        if STEM_FILE.search(path.name):
            warn(f"{path.name} does not name its stems, so it is taken as its mix")
    return []


def stem_files(folder: Path, paths: Sequence[Path] | None = None) -> Kinds:
    """Returns the files of a folder of one song's stems, or none. `paths` are all that it holds, if known.

    It listens only where the names leave doubt, so it is quick enough for a whole library.
    """
    with suppress(NotStems):
        return _one_song(_listed(folder) if paths is None else paths)
    return {}


def is_track(path: Path) -> bool:
    """Whether a deck might play it."""
    return os.path.isfile(path) or bool(stem_files(path))


def title_of(path: Path) -> str:
    """For a track with none in its tags."""
    if os.path.isdir(path):
        return os.path.basename(os.path.abspath(path))
    return STEM_FILE.sub(r"\1.mp4", path.name).rpartition(".")[0] or path.name


def sounds_among(paths: Iterable[Path]) -> list[Path]:
    return [path for path in paths if AUDIO.search(path.name.lower()) and not path.name.startswith(".")]


def _listed(folder: Path) -> list[Path]:
    with suppress(OSError):
        return sorted(folder.iterdir())
    return []


def _one_song(paths: Sequence[Path]) -> Kinds:
    """The files are stems only if they make a whole song, and every sound belongs to it."""
    sounds = sounds_among(paths)
    named = next(iter(named_songs(sounds)), {})
    stems = {path: kind for path, kind in named.items() if kind != MIX}
    parts = [kind for kind in stems.values() if not is_complement(kind)]
    is_whole = has_a_pair(stems.values()) or len(parts) > (1 if has_remainder(parts) else 2)
    if not is_whole or _are_songs(stems):
        raise NotStems("it is a folder, but not of one song's stems; give an audio file")
    kinds = {path: named.get(path, "") for path in sounds}
    strays = [path for path in paths if os.path.isdir(path) and not path.name.startswith(".")]
    if unknown := [path for path in sounds if not kinds[path]]:
        longest = max(describe(path)[1] or 0 for path in stems)
        strays += [
            x for x in unknown if longest and abs((describe(x)[1] or longest) - longest) > MOST_OVERHANG
        ]
        strays = strays or [stem.path for stem in find_stems(kinds) if stem.is_stray]
    if strays:
        names = ", ".join(path.name for path in strays[:3]) + ", ..." * (len(strays) > 3)
        raise NotStems(f"it holds one song's stems, but also {names}; move what is not of that song out")
    return kinds


def _meant_by(name: str) -> str:
    words = re.findall(r"[a-z]+", name.lower())
    return next((stem for stem, known in WORDS.items() if any(re.fullmatch(known, x) for x in words)), "")


def _are_songs(files: Kinds) -> bool:
    """Songs may be called Bass or Drums, but each then has a length of its own. Where the names are just
    those that a separator gives, each must have a title of its own too."""
    described = [(tags.get("title"), round(seconds or 0)) for tags, seconds in map(describe, files)]
    titles, lengths = (set(filter(None, each)) for each in zip(*described, strict=True))
    kinds = files.values()
    is_usual = has_a_pair(kinds) or (DRUMS in kinds and has_remainder(kinds))
    return len(lengths) == len(files) and (len(titles) == len(files) or not is_usual)
