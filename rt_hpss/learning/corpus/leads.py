"""Instruments that play a melody as a singer would, so that bends and vibrato alone do not make a voice."""

from pathlib import Path

import numpy as np

from . import notes as parts
from .amps import Mono, add, fade, guitar_amp, level, place, produce, seconds, single, sweep
from .clips import CLIP_FRAMES, RATE, Audio
from .effects import log_uniform
from .expression import drift, pitch_curve
from .guitars import any_string
from .notes import Note, Rng, humanise, pick
from .psola import HOP
from .soundfonts import choose_preset, sampled_string
from .strings import Instrument, bent

# General MIDI's organs, harmonica, bowed strings, brass, reeds, pipes and synthesiser leads.
PROGRAMS = (
    16, 18, 21, 22, 22, 40, 40, 41, 42, 56, 56, 57, 59, 60, 64, 65, 65, 66,
    66, 67, 68, 71, 73, 75, 77, 78, 79, 80, 80, 81, 81, 82, 84, 87, 110, 111,
)  # fmt: skip
HOPS = CLIP_FRAMES // HOP + 1


def _for_each_sample(curve: np.typing.NDArray[np.float64]) -> Mono:
    return single(np.interp(np.arange(CLIP_FRAMES) / HOP, np.arange(HOPS), curve))


def _line(rng: Rng, bpm: float, instrument: Instrument, lowest: int, double_stops: float = 0) -> Mono:
    style = pick(rng, ("syncopated", "syncopated", "strum", "eighths", "quarters", "halves", "long"))
    notes = humanise(rng, parts.melody(rng, bpm, lowest, style))
    pitch = _for_each_sample(pitch_curve(rng, notes, HOPS, rng.uniform(0.25, 0.9)))
    track, attack = np.zeros(CLIP_FRAMES, np.float32), log_uniform(rng, 0.001, 0.03)
    for note in notes:
        bend = (pitch[int(note.start * RATE) :][: int((note.length + 0.04) * RATE)] - note.pitch).clip(-5, 5)
        for interval in (0, pick(rng, (-5, -4, -3)))[: 1 + (rng.random() < double_stops)]:
            sound = instrument(Note(0, 1, note.pitch + interval, note.velocity), int(1.4 * len(bend)) + 1)
            add(track, fade(bent(sound, bend), attack, 0.04) * note.velocity, note.start)
    return level(track)


def wind(rng: Rng, bpm: float, split: str, sources: Path) -> Audio:
    instrument = sampled_string(choose_preset(rng, PROGRAMS, split, sources))
    x = _line(rng, bpm, instrument, int(rng.integers(48, 68)))
    x = single(x * _for_each_sample(np.exp(rng.uniform(0.05, 0.35) * drift(rng, HOPS, 0.25))))
    if rng.random() < 0.4:  # A player's tone brightens and darkens with the breath.
        x = sweep(x, _for_each_sample(2500 * np.exp2(0.5 * drift(rng, HOPS, 0.3))), rng.uniform(0.6, 2))
    return produce(rng, place(rng, x, 0.5), bpm, room=0.8, delay=0.25)


def guitar(rng: Rng, bpm: float, split: str, sources: Path) -> Audio:
    instrument = any_string(rng, "electric", split, sources)
    x = _line(rng, bpm, instrument, int(rng.integers(43, 68)), double_stops=pick(rng, (0, 0, 0.3, 0.8)))
    if rng.random() < 0.25:  # A wah pedal.
        rocking = np.sin(seconds(CLIP_FRAMES) * 2 * np.pi * bpm / 60 * pick(rng, (0.5, 1, 2)))
        x = sweep(x, single(900 * np.exp2(rocking * rng.uniform(0.5, 1.2))), rng.uniform(3, 7))
    x = guitar_amp(rng, x, rng.uniform(5, 55))
    return produce(rng, place(rng, x, 0.6), bpm, room=0.7, delay=0.35)
