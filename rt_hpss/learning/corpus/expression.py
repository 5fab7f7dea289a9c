"""How the pitch of a sung or played melody moves: glides, overshoot, vibrato and drift."""

import numpy as np
from scipy import ndimage, signal

from .clips import RATE
from .effects import log_uniform
from .notes import Note, Rng, pick
from .psola import HOP, Curve

HOPS_A_SECOND = RATE / HOP


def drift(rng: Rng, hops: int, seconds: float) -> Curve:
    """Noise of unit size that changes over about `seconds`."""
    noise = ndimage.gaussian_filter1d(rng.standard_normal(hops), seconds * HOPS_A_SECOND / 2)
    return np.asarray(noise / noise.std())


def pitch_curve(rng: Rng, notes: list[Note], hops: int, freedom: float = 1) -> Curve:
    """`freedom` is 1 for a singer, and less for an instrument that holds its pitch."""
    times = np.arange(hops) / HOPS_A_SECOND
    starts, lengths, pitches = np.array([(note.start, note.length, note.pitch) for note in notes]).T
    index = (np.searchsorted(starts, times, "right") - 1).clip(0)
    since = (times - starts[index]).clip(0)
    scoops = rng.choice([0, 0, 0, -0.7, -1.5, -3, 1], len(notes)) * rng.uniform(0.2, 1.2)
    falls = rng.choice([0, 0, 0, -1, -3, 2], len(notes)) * rng.uniform(0, 1.2)
    bends = scoops[index] * np.exp(-since / log_uniform(rng, 0.04, 0.15))
    bends += falls[index] * ((since / lengths[index] - 0.7) / 0.3).clip(0, 1) ** 2
    steps = pitches[index] + freedom**2 * (bends + rng.normal(0, 0.15, len(notes))[index])
    # A resonant filter overshoots each new note a little, as a voice does.
    turn, ring = 2 * np.pi * log_uniform(rng, 4, 14) / freedom / HOPS_A_SECOND, rng.uniform(0.45, 0.9)
    radius = np.exp(-ring * turn)
    poles = [1, -2 * radius * np.cos(min(turn * np.sqrt(1 - ring**2), 2)), radius**2]
    glided = steps[0] + signal.lfilter([sum(poles)], poles, steps - steps[0])
    speed = rng.uniform(4.6, 7) * (1 + 0.07 * drift(rng, hops, 0.4))
    depth = pick(rng, (0, 0.15, 0.3, 0.5, 0.9)) * ((since - rng.uniform(0, 0.3)) * 3).clip(0, 1)
    vibrato = depth * (1 + 0.3 * drift(rng, hops, 0.4)) * np.sin(2 * np.pi * np.cumsum(speed) / HOPS_A_SECOND)
    wander = rng.uniform(0.04, 0.2) * drift(rng, hops, 0.25) + rng.uniform(0.02, 0.1) * drift(rng, hops, 0.04)
    return np.asarray(glided + vibrato + freedom**2 * wander)


def in_scale(pitch: Curve, scale: list[int], steps: int = 0) -> Curve:
    """The nearest notes of a scale, which is given in semitones above C, moved by so many of its steps."""
    ladder = np.sort((np.array(scale) % 12 + 12 * np.arange(12)[:, None]).ravel())
    return np.asarray(ladder.take(abs(pitch[:, None] - ladder).argmin(axis=1) + steps, mode="clip"), float)


def tuning(pitch: Curve, scale: list[int], about: float) -> float:
    """The shift within two semitones of `about` that puts most of `pitch` on the notes of the scale."""
    shifts = about + np.linspace(-2, 2, 41)
    misses = [np.minimum(abs(pitch + shift - in_scale(pitch + shift, scale)), 0.5).sum() for shift in shifts]
    return float(shifts[np.argmin(misses)])
