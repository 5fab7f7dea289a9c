"""The kits and patterns that stand for each genre, and a plain player for them."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rt_hpss.learning.corpus import kits
from rt_hpss.learning.corpus.clips import RATE, Audio
from rt_hpss.learning.corpus.drum_banks import key_layers
from rt_hpss.learning.corpus.drum_voices import LEVELS
from rt_hpss.learning.corpus.kits import Drum, Kit, load_kit
from rt_hpss.learning.corpus.patterns import perform

# The orchestra kit's bass drum, side drum, castanets, timpani, clashed cymbals and tambourine.
ORCHESTRA_KEYS = {
    "kick": (35, 36),
    "snare": (38, 40),
    "rim": (39,),
    "tom": (41, 45, 48, 52),
    "crash": (57, 59),
    "shaker": (54,),
}


def orchestra(name: str, source: tuple[str, str, str], soundfont: str) -> Kit:
    def read(root: Path) -> Iterator[Drum]:
        for piece, keys in ORCHESTRA_KEYS.items():
            for key in keys:
                layers = key_layers(root / "usr/share/sounds/sf2" / soundfont, (128, 48), key)
                yield Drum(piece, f"key {key}", tuple(map(kits.trim, layers)))

    return Kit(name, *source, "acoustic", read)


KITS = {kit.name: kit for kit in (*kits.KITS, orchestra("Fluid orchestra", kits.FLUID, "FluidR3_GM.sf2"))}


class Genre(NamedTuple):
    grooves: tuple[str, ...]
    kits: tuple[str, ...]
    """Only kits under CC0 or MIT."""


GENRES = {
    "classical": Genre(("tribal", "country"), ("Fluid orchestra",)),
    "electronic": Genre(
        ("house", "techno", "synthpop", "drum_and_bass"),
        ("Sonic Pi electronic", "Audiophob", "Fluid electronic"),
    ),
    "hip-hop": Genre(("hiphop", "trap"), ("Audiophob", "Fluid electronic", "Sonic Pi electronic")),
    "jazz": Genre(("jazz", "jazz", "latin"), ("Fluid jazz",)),
    "pop": Genre(("pop", "disco", "synthpop"), ("Fluid standard", "Fluid electronic", "Sonic Pi acoustic")),
    "rock": Genre(("rock", "punk", "metal"), ("Fluid room and power", "Sonic Pi acoustic", "Fluid standard")),
    "singer-songwriter": Genre(
        ("ballad", "country", "campfire"), ("Fluid jazz", "Sonic Pi acoustic", "Fluid percussion")
    ),
    "world": Genre(("afro_cuban", "african"), ("Sonic Pi tabla", "Fluid percussion")),
}


def play(
    rng: np.random.Generator, groove: str, chosen: Sequence[Kit], sources: Path, seconds: float
) -> Audio:
    """A groove at unit power. Each voice draws a drum from the kits, and is left out if they have none."""
    audio = np.zeros((int(seconds * RATE), 2), np.float32)
    voices: dict[str, tuple[Drum, float]] = {}
    for hit in perform(rng, groove, rng.uniform(80, 140), seconds):
        piece = hit.voice.rstrip("123")
        choices = [drums for kit in chosen if (drums := load_kit(kit, sources).get(piece))]
        if hit.seconds < 0 or not choices:
            continue
        if hit.voice not in voices:
            drums = choices[rng.integers(len(choices))]
            voices[hit.voice] = drums[rng.integers(len(drums))], 10 ** (rng.uniform(*LEVELS[piece]) / 20)
        drum, gain = voices[hit.voice]
        layer = drum.layers[min(int(hit.velocity * len(drum.layers)), len(drum.layers) - 1)]
        place = audio[int(hit.seconds * RATE) :][: len(layer)]
        place += layer[: len(place)] * np.float32(gain * hit.velocity**1.8 / np.linalg.norm(layer))
    return np.asarray(audio / (audio.std() + 1e-9))


def performances(genre: Genre, sources: Path, count: int, seconds: float) -> Iterator[Audio]:
    rng, chosen = np.random.default_rng(0), [KITS[name] for name in genre.kits]
    for index in range(count):
        yield play(rng, genre.grooves[index % len(genre.grooves)], chosen, sources, seconds)
