"""Random musical parts on the beat grid: bass lines, chord rhythms and melodies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from .clips import CLIP_FRAMES, RATE

Rng = np.random.Generator
T = TypeVar("T")
SECONDS = CLIP_FRAMES / RATE
SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10), (0, 2, 3, 5, 7, 9, 10), (0, 2, 4, 5, 7, 9, 10))

# One bar of sixteenths: x starts a note, - holds it and . is a rest.
RHYTHMS = {
    "eighths": ("x-x-x-x-x-x-x-x-", "x-x-x-x-x-x-x-xx", "x---x-x-x-x-x-x-", "x-x-x-x---x-x-x-"),
    "sixteenths": ("xxxxxxxxxxxxxxxx", "x-xxx-xxx-xxx-xx", "xxx-xxx-xxx-xxx-", "x-xx-xx-x-xx-xxx"),
    "quarters": ("x---x---x---x---", "x---x---x---x--x", "x---x---x-x-x---"),
    "halves": ("x---....x---....", "x-------x-------", "x-----x-x-------", "x-----x-x-----x-"),
    "long": ("x---------------", "x-----x---------", "x---------x-----", "x-----x-----x---"),
    "strum": ("x---x-x---x-x-x-", "x---x-xxx-x-x-xx", "x--xx-x-x--xx-x-", "x-x-x-xx-xx-x-xx"),
    "offbeat": ("..x...x...x...x.", "....x.......x...", "....x.x.....x.x.", "..xx..xx..xx..xx"),
    "pumping": ("..x-..x-..x-..x-", "..x-..x-..x-..x-", ".xxx.xxx.xxx.xxx", "x-.x-.x-x-.x-.x-"),
    "backbeat": ("....x-......x-..", "....x---....x---", "x...x...x...x..."),
}


@dataclass(frozen=True)
class Note:
    """Times are in seconds and pitches in MIDI semitones; `slide` is where the pitch starts from."""

    start: float
    length: float
    pitch: float
    velocity: float
    slide: float = 0.0
    muted: bool = False


class Chart(NamedTuple):
    """A key and its chords."""

    scale: list[int]
    """In semitones above C, from the key note."""
    beats: int
    """How long each chord lasts."""
    degrees: list[int]
    """The step of the scale that each chord is built on."""


def pick(rng: Rng, options: Sequence[T]) -> T:
    return options[int(rng.integers(len(options)))]


def hertz(pitch: float) -> float:
    return float(440 * 2 ** ((pitch - 69) / 12))


def rhythm(rng: Rng, bpm: float, style: str) -> list[Note]:
    """Pitchless notes in one of RHYTHMS, or in a made-up `syncopated` figure."""
    step = 15 / bpm

    def bar() -> str:
        if style != "syncopated":
            return pick(rng, RHYTHMS[style])
        odds = np.array([0.65, 0.2, 0.5, 0.35] * 4) * rng.uniform(0.5, 1.4)
        odds[0] = 0.9
        return "".join("x" if rng.random() < p else pick(rng, "--.") for p in odds)

    usual = bar()
    text = "".join(usual if rng.random() < 0.75 else bar() for _ in range(int(SECONDS / step / 16) + 1))
    gate = pick(rng, (1.0, 1.0, rng.uniform(0.75, 1), rng.uniform(0.4, 0.8)))
    swing = pick(rng, ((0, 0, 0, 0),) * 6 + ((0, 0.3, 0, 0.3), (0, 0.33, 0.66, 0.33)))
    times = [(i + swing[i % 4]) * step for i in range(len(text) + 1)]
    accent, level = rng.uniform(0, 0.25), rng.uniform(0.65, 1)
    notes = []
    for i, sign in enumerate(text):
        if sign == "x" and times[i] < SECONDS - 0.05:
            end = len(text) - len(text[i + 1 :].lstrip("-"))
            notes.append(Note(times[i], (times[end] - times[i]) * gate, 0, level - accent * (i % 4 > 0)))
    return notes or [Note(0, 4 * step, 0, level)]


def chart_of(rng: Rng) -> Chart:
    """It depends only on the generator's root seed, so that clips which share that seed play together."""
    seeds = rng.bit_generator.seed_seq
    assert isinstance(seeds, np.random.SeedSequence)
    rng = np.random.default_rng(seeds.entropy)
    key, steps, beats = int(rng.integers(12)), pick(rng, SCALES), pick(rng, (2, 4, 4, 8))
    degrees = [pick(rng, (0, 0, 0, 1, 2, 3, 3, 4, 4, 5, 6)) for _ in range(16)]
    return Chart([key + step for step in steps], beats, degrees)


def harmony(rng: Rng, bpm: float, notes: list[Note]) -> list[list[int]]:
    """The scale at each note, as semitones above C, starting on the root of the chord of the moment."""
    scale, beats, degrees = chart_of(rng)
    span = beats * 60 / bpm
    modes = []
    for note in notes:
        degree = degrees[int(note.start / span + 0.01) % 16]
        root = scale[degree] % 12
        modes.append([root + (scale[(degree + i) % 7] - scale[degree]) % 12 for i in range(7)])
    return modes


def humanise(rng: Rng, notes: list[Note]) -> list[Note]:
    jitter, lag, spread = rng.uniform(0.002, 0.012), rng.normal(0, 0.005), rng.uniform(0.03, 0.13)
    return [
        replace(
            note,
            start=max(0.0, note.start + rng.normal(lag, jitter)),
            length=note.length * rng.uniform(0.92, 1.02),
            velocity=float(np.clip(note.velocity + rng.normal(0, spread), 0.2, 1)),
        )
        for note in notes
    ]


def bass_line(rng: Rng, bpm: float, style: str | None = None) -> list[Note]:
    style = style or pick(
        rng, ("eighths",) * 4 + ("syncopated",) * 5 + ("quarters", "halves") * 2 + ("long", "sixteenths")
    )
    notes = rhythm(rng, bpm, style)
    lowest = int(rng.integers(25, 35))
    wander = pick(rng, (0, 0.2, 0.8) if style != "quarters" else (0.2, 1, 1))
    slides, ghosts = pick(rng, (0, 0.05, 0.2)), pick(rng, (0, 0, 0.15))
    line = []
    for i, (note, mode) in enumerate(zip(notes, harmony(rng, bpm, notes), strict=True)):
        pitch = lowest + (mode[0] - lowest) % 12
        if style == "halves" and i % 2:
            pitch += 7
        elif rng.random() < wander:
            pitch += pick(rng, (12, 7, pick(rng, mode) - mode[0], pick(rng, mode) - mode[0]))
        slide = pick(rng, (-2, -2, -1, -5, 2, 5)) if rng.random() < slides else 0
        line.append(replace(note, pitch=pitch, slide=slide, muted=rng.random() < ghosts))
    return line


def riff(rng: Rng, bpm: float, lowest: int) -> list[Note]:
    """A sequencer's figure of one note or a few, which no chord moves."""
    notes = rhythm(rng, bpm, pick(rng, ("pumping", "offbeat", "syncopated") * 2 + ("eighths", "sixteenths")))
    root = lowest + int(rng.integers(14))
    figure = [0] + [pick(rng, (0, 0, 0, -2, 3, 5, 7, 12)) for _ in range(pick(rng, (0, 0, 1, 3, 7)))]
    return [replace(note, pitch=root + figure[i % len(figure)]) for i, note in enumerate(notes)]


def chords(rng: Rng, bpm: float, style: str, lowest: int, size: int) -> list[tuple[Note, list[int]]]:
    """Each stroke of a rhythm with its pitches, lowest first."""
    notes = rhythm(rng, bpm, style)
    voicing = pick(
        rng, ((0, 4, 7, 9, 11, 14), (0, 2, 4, 7, 9, 14), (0, 6, 9, 11, 14, 15), (0, 2, 4, 6, 8, 11))
    )
    strokes = []
    for note, mode in zip(notes, harmony(rng, bpm, notes), strict=True):
        root = lowest + (mode[0] - lowest) % 12
        strokes.append((note, [root + mode[d % 7] - mode[0] + 12 * (d // 7) for d in voicing[:size]]))
    return strokes


def block_chords(rng: Rng, bpm: float, style: str, lowest: int) -> list[Note]:
    strokes = chords(rng, bpm, style, lowest, int(rng.integers(3, 6)))
    return [replace(note, pitch=pitch) for note, pitches in strokes for pitch in pitches]


def arpeggio(rng: Rng, bpm: float, lowest: int, ring: float = 1) -> list[Note]:
    order = rng.integers(5, size=pick(rng, (3, 4, 6, 8)))
    strokes = chords(rng, bpm, pick(rng, ("eighths", "eighths", "sixteenths")), lowest, 5)
    return [
        replace(note, pitch=pitches[order[i % len(order)]], length=note.length * ring)
        for i, (note, pitches) in enumerate(strokes)
    ]


def melody(rng: Rng, bpm: float, lowest: int, style: str | None = None) -> list[Note]:
    notes = rhythm(rng, bpm, style or pick(rng, ("syncopated", "syncopated", "strum", "eighths", "halves")))
    classes, degree, line = {step % 12 for step in chart_of(rng).scale}, int(rng.integers(8)), []
    ladder = [pitch for pitch in range(lowest, lowest + 24) if pitch % 12 in classes]
    for note in notes:
        degree = int(np.clip(degree + pick(rng, (-3, -2, -1, -1, 0, 0, 1, 1, 2, 3)), 0, 10))
        line.append(replace(note, pitch=ladder[degree], slide=pick(rng, (0, 0, 0, 0, 0, -1, -2))))
    return line
