"""The families of drum clips."""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from . import drum_studio, effects, kits, recordings
from .clips import CLIP_FRAMES, LONG_FRAMES, RATE, Audio, Family, fit
from .drum_voices import play, random_setup
from .notes import Rng
from .packages import unpack
from .patterns import ACOUSTIC_GROOVES, ELECTRONIC_GROOVES, PERCUSSION_GROOVES, perform

LEAD_IN = RATE  # Rendered before the downbeat and dropped, so that tails ring into the clip.

# Repeats make a genre more likely.
BAND_GENRES = (*ACOUSTIC_GROOVES, *["rock"] * 5, "pop", "pop", "funk")
MACHINE_GENRES = (*ELECTRONIC_GROOVES, "house", "hiphop", "hiphop", "synthpop")
HAND_GENRES = tuple(PERCUSSION_GROOVES)

# Drum-only loops as (package, path). The Amen break is left out: it is cut from a commercial record.
_LOOP, _BEAT = f"{kits.SONIC_PI_FOLDER}/loop_", f"{kits.LMMS_FOLDER}/beats/"
_BEATS = ("909beat01", "break02", "break03", "electro_beat01", "house_loop01", "jungle01")
MACHINE_LOOPS = (
    *(("sonic-pi-samples", f"{_LOOP}{name}.flac") for name in ("compus", "garzul", "industrial")),
    *(("lmms-common", f"{_BEAT}{name}.ogg") for name in _BEATS),
)
HAND_LOOPS = tuple(("sonic-pi-samples", f"{_LOOP}{name}.flac") for name in ("safari", "tabla"))

_read_loop = cache(recordings.read)


def _record(
    rng: Rng,
    style: str,
    genres: tuple[str, ...],
    bpm: int,
    split: str,
    sources: Path,
    among: tuple[kits.Kit, ...] = kits.KITS,
) -> tuple[dict[str, Audio], float]:
    """Return the buses of one performance, lead-in included, and a stereo width for them."""
    setup = random_setup(rng, style, split, sources, among)
    hits = perform(rng, str(rng.choice(genres)), bpm, CLIP_FRAMES / RATE)
    return play(rng, hits, setup, -LEAD_IN / RATE, LEAD_IN + CLIP_FRAMES), setup.width**0.5


def live(
    style: str,
    room_db: tuple[float, float],
    room_seconds: tuple[float, float],
    rng: Rng,
    bpm: int,
    split: str,
    sources: Path,
) -> Audio:
    """A player in a room, whose level and decay time are drawn from the given ranges."""
    genres = BAND_GENRES if style == "acoustic" else HAND_GENRES
    buses, width = _record(rng, style, genres, bpm, split, sources)
    mix = drum_studio.mike_kit(rng, buses, rng.uniform(*room_db), effects.log_uniform(rng, *room_seconds))
    return drum_studio.finish(rng, mix, width)[LEAD_IN:]


def on_record(
    rng: Rng, bpm: int, split: str, sources: Path, frames: int = CLIP_FRAMES, takes: int = 3
) -> Audio:
    """A kit as records have it: a big deep kick, cymbals from dry to washy, gated and squashed rooms."""
    setup = replace(
        random_setup(rng, "acoustic", split, sources),
        loyalty=0,
        takes=takes,
        metal_db=rng.normal(2, 5),
        kick_pitch=rng.uniform(0.65, 1),
        kick_cut=(12, 35),
    )
    hits = perform(rng, str(rng.choice(BAND_GENRES)), bpm, frames / RATE)
    buses = play(rng, hits, setup, -LEAD_IN / RATE, LEAD_IN + frames)
    buses["kick"] *= np.float32(effects.decibels(rng.normal(0, 4)))
    if rng.random() < 0.3:
        buses["shells"] += drum_studio.gated(rng, buses["shells"])
    mix = drum_studio.mike_kit(rng, buses, rng.uniform(-16, 1), effects.log_uniform(rng, 0.2, 1.5))
    if rng.random() < 0.5:
        mix = drum_studio.squashed(rng, mix)
    return drum_studio.finish(rng, mix, setup.width**0.5)[LEAD_IN:]


def machine(rng: Rng, bpm: int, split: str, sources: Path, among: tuple[kits.Kit, ...] = kits.KITS) -> Audio:
    """A programmed beat."""
    buses, width = _record(rng, "electronic", MACHINE_GENRES, bpm, split, sources, among)
    return drum_studio.finish(rng, drum_studio.produce(rng, buses, bpm), width)[LEAD_IN:]


def chop(rng: Rng, x: Audio, bpm: int) -> Audio:
    """Loop the first bar of `x` in eighth-note slices, some of them swapped."""
    step = RATE * 30 / bpm
    edge = np.minimum(np.arange(int(step), 0, -1, dtype=np.float32) / 100, 1)[:, None]
    edge = edge * np.minimum(edge[::-1] * 5, 1)
    chopped, shuffle = np.zeros_like(x), rng.uniform(0, 0.35)
    for index in range(int(len(x) / step) + 1):
        source = int(step * (rng.integers(8) if rng.random() < shuffle else index % 8))
        target = chopped[int(step * index) :][: len(edge)]
        target += (x[source : source + len(edge)] * edge)[: len(target)]
    return chopped


def sampled_break(rng: Rng, bpm: int, split: str, sources: Path) -> Audio:
    """A funk drummer sampled, sped up or slowed down, chopped, and often doubled by a machine."""
    played_bpm = int(np.clip(bpm * rng.uniform(0.8, 1.1), 80, 140))
    buses, width = _record(rng, "acoustic", ("funk",), played_bpm, split, sources)
    record = drum_studio.mike_kit(rng, buses, rng.uniform(-14, -3), rng.uniform(0.3, 0.9))[LEAD_IN:]
    mix = chop(rng, fit(effects.repitch(effects.saturate(rng, record), bpm / played_bpm)), bpm)
    if rng.random() < 0.4:
        mix = drum_studio.crush(rng, mix)
    if rng.random() < 0.6:
        genre = "drum_and_bass" if bpm >= 150 else "house" if bpm == 126 else "hiphop"
        buses, _ = _record(rng, "electronic", (genre,), bpm, split, sources)
        beat = (buses["kick"] + buses["shells"])[LEAD_IN:]
        mix += beat * np.float32(rng.uniform(0.6, 2) * effects.rms(mix) / effects.rms(beat))
    return drum_studio.finish(rng, mix, width)


def looped(loops: tuple[tuple[str, str], ...], rng: Rng, bpm: int, split: str, sources: Path) -> Audio:
    """A recorded loop, repitched and repeated from a random point."""
    package, path = loops[rng.integers(len(loops))]
    loop = effects.repitch(_read_loop(unpack(package, sources) / path), 2 ** rng.uniform(-0.35, 0.3))
    mix = effects.random_eq(rng, loop[(rng.integers(len(loop)) + np.arange(CLIP_FRAMES)) % len(loop)])
    if rng.random() < 0.5:
        mix = effects.reverb(rng, mix, rng.uniform(0.3, 1.2), rng.uniform(-20, -6))
    return drum_studio.finish(rng, mix, rng.uniform(0.3, 1))


FAMILIES = (
    Family("drums", "acoustic_dry", 540, 18, partial(live, "acoustic", (-22, -10), (0.18, 0.6))),
    Family("drums", "acoustic_room", 900, 28, partial(live, "acoustic", (-12, -1), (0.3, 1))),
    Family("drums", "acoustic_hall", 300, 10, partial(live, "acoustic", (-11, 1), (0.8, 2))),
    Family("drums", "acoustic_record", 1500, 0, on_record),
    Family(
        "drums",
        "acoustic_long",
        260,
        24,
        partial(on_record, frames=LONG_FRAMES, takes=1000),
        frames=LONG_FRAMES,
    ),
    Family("drums", "electronic_machine", 800, 24, machine),
    Family("drums", "electronic_break", 170, 5, sampled_break),
    Family("drums", "electronic_loop", 80, 0, partial(looped, MACHINE_LOOPS), on_grid=False),
    Family("drums", "percussion_hand", 190, 5, partial(live, "percussion", (-18, -3), (0.25, 1.4))),
    Family("drums", "percussion_loop", 20, 0, partial(looped, HAND_LOOPS), on_grid=False),
)
