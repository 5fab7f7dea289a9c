"""Families made from a folder of recordings, sorted as `<role>/<source>/<file>`.

The roles are drums (loops and stems), hits (one-shots), bass, other and voice. A file whose name holds a
tempo, as in `126bpm`, starts on a downbeat. Validation gets some whole singers, and every seventh recording
of each other role.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ...errors import UserError
from . import drum_studio, drums, effects, kits, recordings
from .amps import produce
from .clips import Audio, Family
from .loops import Loop, cut
from .notes import Rng
from .singers import singer

VALID_SINGERS = ("barbaros", "nitech", "oatsu", "stargate")
ODD_METRE = re.compile(r"-\d+-(4|8|16)-\d+bpm")
PLAYED_BY_HAND = re.compile(r"rok|wrld|stargate")
# Drum machines abbreviate.
ABBREVIATIONS = {"bd": "kick", "sd": "snare", "cp": "clap", "rs": "rim", "cy": "crash", "cr": "crash"}
ABBREVIATIONS |= {"ch": "closed", "oh": "open", "rd": "ride", "ma": "shaker", "sh": "shaker", "tb": "shaker"}
ABBREVIATIONS |= dict.fromkeys(("ht", "mt", "lt"), "tom") | dict.fromkeys(
    ("hc", "mc", "lc", "darbuka"), "conga"
)
# An 808's kick at its two longest decays is a bass note. So are a concert bass drum's and a zap's tails.
UNWANTED_HITS = re.compile(r"bd8-bd\d\d(75|10)|bdrumnew")


def _files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*/*") if path.suffix in (".opus", ".ogg", ".flac", ".wav"))


def _loop(path: Path) -> Loop:
    tempo = None if ODD_METRE.search(path.stem) else re.search(r"(\d+)bpm", path.stem)
    return Loop(path, float(tempo[1]) if tempo else None)


def _of_split(loops: Sequence[Loop], split: str) -> Sequence[Loop]:
    return [loop for i, loop in enumerate(loops) if (i % 7 == 6) == (split == "valid")] or loops


def _read_hits(folder: Path, root: Path) -> Iterator[kits.Drum]:
    for path in sorted(folder.iterdir()):
        prefix = re.split(r"[^a-z]", path.stem)[0]
        piece = kits.piece_of(ABBREVIATIONS.get(prefix, path.stem.replace("hats-", "")))
        if piece and not UNWANTED_HITS.search(path.stem):
            yield from kits.drums_of(piece, path.stem, [recordings.read(path)])


def _beat(loops: Sequence[Loop], rng: Rng, bpm: int, split: str, sources: Path) -> Audio:
    """A loop, often with another over it. The stems with no tempo are single drums, so they get more."""
    loops = _of_split(loops, split)
    mix = cut(rng, loops, bpm)
    for _ in range(rng.choice([0, 0, 1] if loops[0].bpm else [1, 2])):
        layer = cut(rng, loops, bpm)
        mix += layer * np.float32(
            effects.decibels(rng.uniform(-12, 0)) * effects.rms(mix) / effects.rms(layer)
        )
    mix = effects.random_eq(rng, mix, 4)
    if rng.random() < 0.3:
        mix = effects.reverb(rng, mix, rng.uniform(0.3, 1.2), rng.uniform(-20, -6))
    return drum_studio.finish(rng, mix, rng.uniform(0.3, 1)) if rng.random() < 0.5 else mix


def _part(loops: Sequence[Loop], room: float, rng: Rng, bpm: int, split: str, sources: Path) -> Audio:
    return produce(rng, cut(rng, _of_split(loops, split), bpm), bpm, room, delay=room / 4)


def _voice(loops: Sequence[Loop], rng: Rng, bpm: int, split: str, sources: Path) -> Audio:
    """A source is one singer, unless its files are named for several."""
    singers: dict[str, list[Path]] = {}
    for path in (loop.path for loop in loops):
        source = path.parent.name
        singers.setdefault(path.stem.partition("-")[0] if source == "makam" else source, []).append(path)
    own = [paths for name, paths in singers.items() if (name in VALID_SINGERS) == (split == "valid")]
    return singer(own or list(singers.values()), rng, bpm)


def families(folder: Path) -> list[Family]:
    found = {role: list(map(_loop, _files(folder / role))) for role in ("drums", "bass", "other", "voice")}
    hits = tuple(
        kits.Kit(source.name, "", "", "", "electronic", partial(_read_hits, source))
        for source in sorted({path.parent for path in _files(folder / "hits")})
    )
    if not hits and not any(found.values()):
        raise UserError(
            f"{folder} holds no recordings; sort them as ROLE/SOURCE/FILE, as in drums/mine/a.wav"
        )
    timed = [loop for loop in found["drums"] if loop.bpm]
    by_hand = [loop for loop in timed if PLAYED_BY_HAND.search(loop.path.parent.name)]
    beats = (
        ("electronic_recorded", 450, [loop for loop in timed if loop not in by_hand]),
        ("acoustic_recorded", 250, by_hand),
        ("electronic_stems", 200, [loop for loop in found["drums"] if not loop.bpm]),
    )
    parts = (("bass", "synth_stem", 60, 0.1), ("other", "synth_stem_part", 200, 0.3))
    return [
        *(
            Family("drums", name, count, count // 25, partial(_beat, loops), on_grid=bool(loops[0].bpm))
            for name, count, loops in beats
            if loops
        ),
        *(
            Family(role, name, count, count // 25, partial(_part, untimed, room), on_grid=False)
            for role, name, count, room in parts
            if (untimed := [replace(loop, bpm=None) for loop in found[role]])
        ),
        *(
            [Family("voice", "real_vocal", 3600, 120, partial(_voice, found["voice"]))]
            if found["voice"]
            else []
        ),
        *([Family("drums", "electronic_hits", 400, 0, partial(drums.machine, among=hits))] if hits else []),
    ]
