"""The demo's moves, and its files."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.atomic import atomic_path
from ..core.layout import DEFAULT_LATENCY
from ..engine.deck import choose_method
from ..engine.mixer import Setup
from ..engine.moves import Set
from ..files.writer import write_audio
from ..offline.render import render
from ..offline.separate import separate
from .music import BAR_SECONDS, TEMPO, compose
from .picture import draw_split

RATE = 48000


@dataclass(frozen=True)
class Cue:
    bar: int
    words: str
    values: dict[str, float]


SCRIPT = (
    Cue(0, "the song as it is", {}),
    Cue(2, "drums out", {"a.percussive.gain": -math.inf}),
    Cue(4, "drums alone", {"a.percussive.gain": 0, "a.harmonic.gain": -math.inf}),
    Cue(6, "both, with an echo on the drums only", {"a.harmonic.gain": 0, "a.percussive.echo.send": 0.4}),
    Cue(7, "the echo rings out", {"a.percussive.echo.send": 0}),
)


def write_demo(folder: Path) -> dict[Path, str]:
    """Returns each file, and what it is."""
    song = np.add(*compose(RATE))
    harmonic, percussive = separate(song, RATE)
    moves = [Set(round(cue.bar * BAR_SECONDS * RATE), *move) for cue in SCRIPT for move in cue.values.items()]
    setup = Setup((choose_method(),), (DEFAULT_LATENCY,), {"tempo": TEMPO})
    remix = np.concatenate(list(render([[song]], RATE, 2, setup, moves)))
    sounds = {
        "song": (song, "the piece, as one mixed recording"),
        "harmonic": (harmonic, "all but its drums, as separated live"),
        "percussive": (percussive, "its drums, as separated live"),
        "remix": (remix, "drums out, drums alone, then echo"),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, (audio, _) in sounds.items():
        with write_audio(folder / f"{name}.wav", RATE, 2) as write:
            write(audio)
    two_bars = round(2 * BAR_SECONDS * RATE)
    with atomic_path(picture := folder / "spectrogram.png") as partial:
        partial.write_bytes(draw_split(harmonic[:two_bars], percussive[:two_bars], RATE))
    files = {folder / f"{name}.wav": what for name, (_, what) in sounds.items()}
    return files | {picture: "the first two bars: harmonic in blue, percussive in orange"}
