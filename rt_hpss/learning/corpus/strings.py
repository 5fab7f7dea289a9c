"""A modal plucked string, and a player that adds the noises of fingers, picks and frets to any string."""

from collections.abc import Callable

import numpy as np

from .amps import Mono, add, fade, highpass, level, lowpass, seconds, single
from .clips import CLIP_FRAMES, RATE
from .effects import log_uniform
from .notes import Note, Rng, hertz, pick

# Sounds a note for a number of frames, without damping it.
Instrument = Callable[[Note, int], Mono]
BLOCK = 128


def damped_sines(frequencies: Mono, decays: Mono, amplitudes: Mono, frames: int) -> Mono:
    """Sum decaying sines. Splitting time into block and offset makes the sum one matrix product."""

    def phasors(times: Mono) -> tuple[Mono, Mono]:
        angle = single(2 * np.pi * np.outer(times, frequencies))
        size = np.exp(-np.minimum(np.outer(times, decays), 25))
        return single(size * np.sin(angle)), single(size * np.cos(angle))

    block_sin, block_cos = phasors(single(seconds(frames // BLOCK + 1) * BLOCK))
    offset_sin, offset_cos = phasors(seconds(BLOCK))
    out = (block_sin * amplitudes) @ offset_cos.T + (block_cos * amplitudes) @ offset_sin.T
    return single(out.ravel()[:frames])


def modelled_string(rng: Rng, kind: str) -> Instrument:
    """A random `bass`, `upright`, `electric` or `acoustic` string."""
    low = kind in ("bass", "upright")
    stiffness = log_uniform(rng, 3e-5, 4e-4) if low else log_uniform(rng, 8e-6, 8e-5)
    loss = log_uniform(rng, 1.5, 6) if kind == "upright" else log_uniform(rng, 0.4, 2.5)
    loss_per_khz = log_uniform(rng, 4, 60) if low else log_uniform(rng, 0.8, 5)
    softness = log_uniform(rng, 150, 3000) if low else log_uniform(rng, 1800, 12000)
    pluck, pickup = rng.uniform(0.08, 0.3), rng.uniform(0.05, 0.25)
    tilt = rng.uniform(0.9, 1.5) if low else rng.uniform(0.6, 1.15)

    def sound(note: Note, frames: int) -> Mono:
        fundamental = hertz(note.pitch + rng.normal(0, 0.04))
        n = np.arange(1, max(2, min(110, int(14000 / fundamental))))
        f = n * fundamental * np.sqrt(1 + stiffness * n**2)
        size = np.sin(np.pi * n * pluck * rng.uniform(0.85, 1.15)) / n**tilt * (f < 19000)
        size /= 1 + (f / (softness * (0.3 + note.velocity))) ** 2
        if kind in ("bass", "electric"):
            size *= np.sin(np.pi * n * pickup)
        decay = (loss + loss_per_khz * (f / 1000) ** 1.3) * rng.uniform(0.7, 1.4, len(n))
        # A second, detuned and shorter-lived plane of vibration gives beating and a two-stage decay.
        f = np.concatenate([f, f * (1 + rng.normal(0, 0.001, len(n)))])
        decay = np.concatenate([decay, decay * 3 + 3])
        size = np.concatenate([size, size * rng.uniform(0.2, 1)])
        return level(damped_sines(single(f), single(decay), single(size), frames))

    return sound


def bent(x: Mono, semitones: Mono) -> Mono:
    positions = np.cumsum(np.exp2(semitones / 12), dtype=np.float64)
    return single(np.interp(positions, np.arange(len(x)), x, right=0))


def _burst(rng: Rng, low: float, high: float, decay: float) -> Mono:
    t = seconds(int(6 * decay * RATE))
    noise = single(rng.standard_normal(len(t), dtype=np.float32) * np.exp(-t / decay))
    return level(lowpass(highpass(noise, low), high))


def play(rng: Rng, instrument: Instrument, notes: list[Note], bass: bool, vibrato: float = 0) -> Mono:
    track = np.zeros(CLIP_FRAMES, np.float32)
    release, attack = log_uniform(rng, 0.015, 0.09), log_uniform(rng, 0.0005, 0.008 if bass else 0.003)
    mute_time, mute_cutoff = log_uniform(rng, 0.03, 0.15), log_uniform(rng, 300, 1500)
    click_low, click_time = log_uniform(rng, 500, 2500), log_uniform(rng, 0.001, 0.007)
    thump_top, thump_time = log_uniform(rng, 90, 350), log_uniform(rng, 0.006, 0.025)
    clicks = [_burst(rng, click_low, click_low * rng.uniform(2, 6), click_time) for _ in range(8)]
    thumps = [_burst(rng, thump_top / 2.5, thump_top, thump_time) for _ in range(8)]
    click, thump = log_uniform(rng, 0.01, 0.3 if bass else 0.5), log_uniform(rng, 0.05, 0.7 if bass else 0.25)
    tension = pick(rng, (0, rng.uniform(0.1, 0.5))) if bass else 0
    buzz = pick(rng, (0, 0, rng.uniform(0.1, 0.7))) if bass else 0
    for note in notes:
        frames = int((min(note.length, 3.5) + release) * RATE)
        t = seconds(frames)
        if note.slide or tension or vibrato:
            bend = note.slide * np.clip(1.3 - t / rng.uniform(0.05, 0.15), 0, 1)
            bend += tension * note.velocity * np.exp(-t / 0.06)
            bend += vibrato * np.minimum(t * 3, 1) * np.sin(t * rng.uniform(30, 40))
            x = bent(instrument(note, int(frames * 1.2)), single(bend))
        else:
            x = instrument(note, frames)
        if buzz:  # A hard-plucked string strikes the frets on one side of its swing.
            x = single(x + buzz * highpass(level(np.maximum(x * note.velocity - 0.45, 0)), 900))
        if note.muted:
            decay = mute_time * rng.uniform(0.7, 1.3)
            x = single((lowpass(x, mute_cutoff) + 0.6 * x * np.exp(-t / 0.012)) * np.exp(-t / decay))
        gain = note.velocity**1.5
        add(track, single(fade(x, attack, release) * gain), note.start)
        add(track, single(pick(rng, clicks) * (click * gain * rng.uniform(0.3, 1.3))), note.start)
        add(track, single(pick(rng, thumps) * (thump * gain * rng.uniform(0.5, 1.2))), note.start)
        if rng.random() < 0.3:
            add(track, single(pick(rng, clicks + thumps) * (click * gain * 0.3)), note.start + note.length)
    return track
