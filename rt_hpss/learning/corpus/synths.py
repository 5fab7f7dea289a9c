"""Subtractive and FM synthesis of electronic bass lines, stabs, pads, arpeggios, leads and risers."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from . import notes as parts
from .amps import Mono, add, fade, highpass, level, lowpass, place, produce, seconds, single, stereo, sweep
from .clips import CLIP_FRAMES, RATE, Audio
from .effects import log_uniform
from .notes import Note, Rng, hertz, pick

TABLE = 4096


@cache
def _table(shape: str, partials: int) -> Mono:
    n = np.arange(1, partials + 1)
    sizes = {
        "saw": 1 / n,
        "square": n % 2 / n,
        "pulse": np.sin(0.2 * np.pi * n) / n,
        "triangle": np.sin(np.pi * n / 2) / n**2,
        "sine": 1.0 * (n == 1),
    }[shape]
    return level(single(np.fft.irfft(np.concatenate([[0], -1j * sizes]), TABLE)))


def _oscillators(rng: Rng, notes: list[Note], shape: str, unison: int, envelope: tuple[float, ...]) -> Mono:
    """Play notes on detuned oscillators; `envelope` is attack, decay and release in seconds."""
    attack, decay, release = envelope
    detune, glide, retrigger = rng.uniform(0.004, 0.018), log_uniform(rng, 0.03, 0.15), rng.random() < 0.5
    ratio, index, index_time = pick(rng, (1, 1, 2, 3, 7)), rng.uniform(0.1, 0.8), log_uniform(rng, 0.03, 0.6)
    track = np.zeros(CLIP_FRAMES, np.float32)
    for note in notes:
        t = seconds(int((note.length + release) * RATE))
        frequency = hertz(note.pitch)
        cycles = t * frequency
        if note.slide:
            cycles = single(np.cumsum(np.exp2(note.slide / 12 * np.exp(-t / glide)), dtype=float))
            cycles *= frequency / RATE
        if shape == "fm":
            cycles = cycles + index * np.exp(-t / index_time) * np.sin(2 * np.pi * ratio * cycles)
        table = _table("sine" if shape == "fm" else shape, int(np.clip(18000 / frequency, 1, 500)))
        x = np.zeros_like(t)
        for _ in range(unison):
            speed, phase = 1 + (unison > 1) * rng.uniform(-detune, detune), rng.random()
            phase *= unison > 1 or not retrigger
            x += table[((cycles * speed + phase) * TABLE).astype(np.int32) & (TABLE - 1)]
        add(track, fade(single(x * np.exp(-t / decay) * note.velocity), attack, release), note.start)
    return level(track)


def _filter_envelope(rng: Rng, x: Mono, notes: list[Note], floor: float) -> Mono:
    shape = np.zeros(CLIP_FRAMES, np.float32)
    curve = np.exp(-np.minimum(seconds(CLIP_FRAMES) / log_uniform(rng, 0.03, 0.4), 20))
    for first in sorted({int(note.start * RATE) for note in notes}):
        shape[first:] = curve[: CLIP_FRAMES - first]
    return sweep(x, single(floor * np.exp2(shape * rng.uniform(1.5, 4.5))), log_uniform(rng, 0.7, 5))


def bass(rng: Rng, bpm: float, split: str, sources: Path) -> Audio:
    kind = pick(rng, ("sub", "808", "808", "reese", "acid", "fm", "pluck", "pluck", "wobble"))
    slow = kind in ("808", "reese", "wobble")
    styles = ("long", "halves") if slow else ("eighths", "sixteenths", "syncopated", "syncopated", "offbeat")
    line = parts.bass_line(rng, bpm, pick(rng, styles))
    if kind == "808":
        line = [replace(note, slide=pick(rng, (0, 0, 0, -5, 2, 7, 12))) for note in line]
    plain = {"sub": ("sine", "triangle"), "808": ("sine",), "fm": ("fm",)}
    shapes = plain.get(kind, ("saw", "square", "pulse"))
    decay = log_uniform(rng, 0.7, 6) if slow else log_uniform(rng, 0.15, 4)
    envelope = log_uniform(rng, 0.001, 0.015), decay, log_uniform(rng, 0.008, 0.08)
    shape, unison = pick(rng, shapes), 3 if kind == "reese" else pick(rng, (1, 1, 1, 2))
    x = _oscillators(rng, line, shape, unison, envelope)
    if kind in ("acid", "pluck"):
        x = _filter_envelope(rng, x, line, log_uniform(rng, 90, 500))
    elif kind == "wobble":
        lfo = np.cos(seconds(CLIP_FRAMES) * (2 * np.pi * bpm / 60 * pick(rng, (1, 2, 3, 4))))
        x = sweep(x, single(600 * np.exp2(lfo * rng.uniform(1, 2.5))), rng.uniform(1, 4))
    elif kind == "reese":
        x = lowpass(x, log_uniform(rng, 200, 5000))
    if rng.random() < 0.5:
        x = single(np.tanh(level(x) * log_uniform(rng, 1, 8)))
    if rng.random() < 0.3:
        x = single(level(x) + _oscillators(rng, line, "sine", 1, envelope))
    return produce(rng, place(rng, highpass(x, 22), 0.2), bpm, room=0.1, delay=0.03)


def sub_bass(rng: Rng, bpm: float, split: str, sources: Path) -> Audio:
    """Long 808 notes. Each starts as a kick does, with a falling pitch, and then holds its note."""
    line = parts.bass_line(rng, bpm, pick(rng, ("long", "long", "halves", "halves", "syncopated")))
    punch, fall = pick(rng, (0, 1, 1)) * log_uniform(rng, 0.2, 3), log_uniform(rng, 0.004, 0.03)
    decay, attack, release = log_uniform(rng, 0.6, 8), log_uniform(rng, 0.0005, 0.01), rng.uniform(0.01, 0.1)
    track = np.zeros(CLIP_FRAMES, np.float32)
    for note in line:
        t = seconds(int((note.length + release) * RATE))
        bend = pick(rng, (0,) * 6 + (-5, -2, 5, 12)) / 12 * np.clip((t - 0.6 * note.length) / 0.08, 0, 1)
        cycles = np.cumsum(hertz(note.pitch) * np.exp2(bend) * (1 + punch * np.exp(-t / fall)), dtype=float)
        wave = single(np.sin(2 * np.pi * cycles / RATE) * np.exp(-t / decay))
        add(track, fade(wave, attack, release), note.start)
    x = single(np.tanh(track * log_uniform(rng, 0.3, 8) + rng.uniform(0, 0.3)))
    return produce(rng, place(rng, highpass(x - x[0], 18), 0.05), bpm, room=0, delay=0)


def riff(rng: Rng, bpm: float, split: str, sources: Path, lowest: int = 28) -> Audio:
    """Plucks that repeat and die away like a drum machine's hits, but at a steady pitch."""
    line, shape = parts.riff(rng, bpm, lowest), pick(rng, ("sine", "triangle", "fm", "saw", "saw", "square"))
    envelope = log_uniform(rng, 0.0005, 0.008), log_uniform(rng, 0.05, 0.4), log_uniform(rng, 0.008, 0.15)
    x = _oscillators(rng, line, shape, pick(rng, (1, 1, 1, 2)), envelope)
    if shape in ("saw", "square"):
        x = _filter_envelope(rng, x, line, hertz(line[0].pitch) * log_uniform(rng, 1, 5))
    if rng.random() < 0.35:
        x = single(np.tanh(level(x) * log_uniform(rng, 1, 5)))
    return produce(rng, place(rng, highpass(x, 22), 0.2), bpm, room=0.2, delay=0.1)


def other(rng: Rng, bpm: float, split: str, sources: Path) -> Audio:
    kind = pick(rng, ("stab",) * 4 + ("pad", "arp", "arp", "lead") * 2 + ("riser",))
    lowest = int(rng.integers(45, 66))
    envelope = log_uniform(rng, 0.001, 0.01), log_uniform(rng, 0.08, 3), log_uniform(rng, 0.02, 0.25)
    if kind == "stab":
        notes = parts.block_chords(rng, bpm, pick(rng, ("syncopated", "offbeat", "eighths", "strum")), lowest)
    elif kind == "pad":
        notes = parts.block_chords(rng, bpm, "long", lowest)
        envelope = log_uniform(rng, 0.01, 0.6), 10, rng.uniform(0.1, 0.6)
    elif kind == "riser":
        notes = [Note(0, parts.SECONDS, lowest + interval, 1) for interval in (0, 0.3, 7, 12.5, 19)]
        envelope = 6, 50, 0.01
    else:
        notes = parts.arpeggio(rng, bpm, lowest) if kind == "arp" else parts.melody(rng, bpm, lowest)
    shape = pick(rng, ("saw", "saw", "saw", "square", "pulse", "triangle", "fm"))
    unison = pick(rng, (1, 2, 4))
    x = _oscillators(rng, notes, shape, unison, envelope)
    if kind == "riser":
        t = seconds(CLIP_FRAMES)
        x = single(x + rng.standard_normal(CLIP_FRAMES, dtype=np.float32) * t * rng.uniform(0, 0.05))
        return produce(rng, place(rng, sweep(x, single(400 * np.exp2(t * 0.6)), 3)), bpm, room=0.9)
    if kind != "pad" and rng.random() < 0.45:
        out = place(rng, _filter_envelope(rng, x, notes, log_uniform(rng, 300, 2000)))
    else:
        out = stereo(x, _oscillators(rng, notes, shape, unison, envelope)) if unison > 1 else place(rng, x)
        out = lowpass(out, log_uniform(rng, 1200, 20000))
    return produce(rng, out, bpm, room=0.7, delay=0.35)
