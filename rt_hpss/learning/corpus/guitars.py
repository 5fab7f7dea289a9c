"""Bass and guitar parts, on sampled or modelled strings and through amplifiers."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from . import notes as parts
from .amps import Mono, bass_amp, guitar_amp, highpass, level, place, produce, resonate, single, stereo
from .clips import Audio
from .effects import log_uniform
from .notes import Note, Rng, humanise, pick
from .recordings import recorded_string
from .soundfonts import choose_preset, sampled_string
from .strings import Instrument, modelled_string, play

# Draws an instrument, given (rng, kind, split, sources).
Chooser = Callable[[Rng, str, str, Path], Instrument]
PROGRAMS = {
    "upright": (32,),
    "bass": (33, 33, 33, 34, 34, 35, 36, 37),
    "acoustic": (24, 25, 25, 25, 25, 105),
    "electric": (26, 27, 27, 27, 28),
}


def any_string(rng: Rng, kind: str, split: str, sources: Path) -> Instrument:
    draw = rng.random()
    if draw < 0.42:
        return modelled_string(rng, kind)
    if draw < 0.5 and split == "train" and kind != "upright":
        return recorded_string(rng, kind == "bass", sources)
    return sampled_string(choose_preset(rng, PROGRAMS[kind], split, sources))


def _strum(rng: Rng, strokes: list[tuple[Note, list[int]]], bpm: float, mutes: float) -> list[Note]:
    """Spread each chord over the strings, downwards on the beat and upwards off it."""
    gap, unit = log_uniform(rng, 0.0015, 0.009), pick(rng, (15, 30)) / bpm
    played, notes = humanise(rng, [note for note, _ in strokes]), []
    for stroke, (_, pitches) in zip(played, strokes, strict=True):
        order = pitches[:-5:-1] if round(stroke.start / unit) % 2 else pitches
        muted, delay = rng.random() < mutes, gap * rng.uniform(0.6, 1.4)
        for i, pitch in enumerate(order):
            start = max(0, stroke.start + (i - len(order) / 3) * delay)
            velocity = stroke.velocity * rng.uniform(0.75, 1)
            notes.append(replace(stroke, start=start, pitch=pitch, velocity=velocity, muted=muted))
    return notes


def bass(rng: Rng, bpm: float, split: str, sources: Path, choose: Chooser = any_string) -> Audio:
    line = humanise(rng, parts.bass_line(rng, bpm))
    if rng.random() < 0.08:
        line = [replace(note, muted=True) for note in line]
    x = bass_amp(rng, play(rng, choose(rng, "bass", split, sources), line, bass=True))
    return produce(rng, place(rng, x, 0.1), bpm, room=0.1, delay=0)


def upright(rng: Rng, bpm: float, split: str, sources: Path, choose: Chooser = any_string) -> Audio:
    line = humanise(rng, parts.bass_line(rng, bpm, pick(rng, ("quarters", "halves", "syncopated"))))
    x = play(rng, choose(rng, "upright", split, sources), line, bass=True)
    x = resonate(rng, x, rng.uniform(0.008, 0.03), rng.uniform(0.4, 1.2))
    return produce(rng, place(rng, x, 0.3), bpm, room=0.5, delay=0)


def acoustic(rng: Rng, bpm: float, split: str, sources: Path, choose: Chooser = any_string) -> Audio:
    instrument = choose(rng, "acoustic", split, sources)
    if rng.random() < 0.2:
        notes = humanise(rng, parts.arpeggio(rng, bpm, 40, ring=3))
    else:
        style = pick(rng, ("strum", "strum", "strum", "eighths", "sixteenths", "quarters", "backbeat"))
        strokes = parts.chords(rng, bpm, style, int(rng.integers(39, 48)), int(rng.integers(5, 7)))
        notes = _strum(rng, strokes, bpm, pick(rng, (0, 0, 0.15)))
    x = play(rng, instrument, notes, bass=False)
    x = single(highpass(x, rng.uniform(60, 180)) + highpass(x, 3500, 0.5) * rng.uniform(0, 3))
    left, right = (resonate(rng, x, rng.uniform(0.003, 0.015), rng.uniform(0.4, 1)) for _ in range(2))
    return produce(rng, stereo(left, right, rng.random()) if rng.random() < 0.5 else place(rng, left), bpm)


def clean(rng: Rng, bpm: float, split: str, sources: Path, choose: Chooser = any_string) -> Audio:
    style = pick(rng, ("offbeat", "offbeat", "backbeat", "sixteenths", "syncopated", "strum", "pick", "lead"))
    if style == "pick":
        notes = humanise(rng, parts.arpeggio(rng, bpm, 43, ring=rng.uniform(0.6, 3)))
    elif style == "lead":
        muted = rng.random() < 0.3
        notes = [
            replace(n, muted=muted) for n in humanise(rng, parts.melody(rng, bpm, int(rng.integers(40, 62))))
        ]
    else:
        strokes = parts.chords(rng, bpm, style, int(rng.integers(44, 60)), int(rng.integers(3, 6)))
        notes = _strum(rng, strokes, bpm, pick(rng, (0, 0.3, 0.6)))
        if style == "sixteenths":  # Funk scratches: the fretting hand chokes the strings at once.
            notes = [replace(n, length=rng.uniform(0.01, 0.04)) if n.muted else n for n in notes]
    x = play(rng, choose(rng, "electric", split, sources), notes, bass=False)
    return produce(rng, place(rng, guitar_amp(rng, x, rng.uniform(-6, 18))), bpm, delay=0.3)


def distorted(rng: Rng, bpm: float, split: str, sources: Path, choose: Chooser = any_string) -> Audio:
    instrument = choose(rng, pick(rng, ("electric", "electric", "acoustic")), split, sources)
    gain_db = rng.uniform(18, 58)
    if rng.random() < 0.18:
        line = humanise(rng, parts.melody(rng, bpm, int(rng.integers(48, 68))))
        x = play(rng, instrument, line, bass=False, vibrato=rng.uniform(0.1, 0.5))
        return produce(rng, place(rng, guitar_amp(rng, x, gain_db)), bpm, delay=0.5)
    style = pick(rng, ("eighths", "eighths", "eighths", "sixteenths", "syncopated", "strum", "long"))
    strokes = parts.chords(rng, bpm, style, int(rng.integers(35, 44)), 5)
    if rng.random() < 0.7:
        strokes = [(note, [pitches[0] + interval for interval in (0, 7, 12)]) for note, pitches in strokes]
    mutes = pick(rng, (0, 0, 0.3, 0.7, 1))

    def take() -> Mono:
        x = play(rng, instrument, _strum(rng, strokes, bpm, mutes), bass=False)
        return level(guitar_amp(rng, x, gain_db))

    doubled = rng.random() < 0.55
    return produce(
        rng, stereo(take(), take(), rng.uniform(0.6, 1)) if doubled else place(rng, take()), bpm, 0.35
    )
