"""Synthesised hits: modal acoustic drums and analogue-style machine drums."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .amps import Mono
from .clips import RATE, Audio
from .effects import apply_sections, bell, decibels, log_uniform, pan, pass_section
from .kits import Drum, trim

Synth = Callable[[np.random.Generator, float], Mono]
"""Takes (rng, velocity). The same rng state gives the same drum at any velocity."""

# The modes of an ideal circular membrane, over the lowest.
MEMBRANE = (1, 1.594, 2.136, 2.296, 2.653, 2.918, 3.156, 3.501, 3.6, 3.652, 4.06, 4.154, 4.6, 5.13, 5.65, 6.2)


def _time(seconds: float) -> Mono:
    return np.arange(int(RATE * seconds), dtype=np.float32) / np.float32(RATE)


def _decay(time: Mono, seconds: float, shape: float = 1) -> Mono:
    """Fall 60 dB in `seconds`. A `shape` over 1 holds the level for longer first."""
    return np.asarray(np.exp(np.maximum(-6.9 * (time / seconds) ** shape, -25)), np.float32)


def _unit(wave: Mono) -> Mono:
    return np.asarray(wave / (np.sqrt(np.sum(wave**2)) + 1e-9), np.float32)


def _noise(rng: np.random.Generator, envelope: Mono, low: float, high: float) -> Mono:
    """Return a unit-energy burst of band-limited noise with a few resonances."""
    sections = [pass_section("high", low), pass_section("low", high)]
    sections += [bell(log_uniform(rng, low, high), rng.uniform(-8, 10), rng.uniform(1, 5)) for _ in range(3)]
    return _unit(apply_sections(rng.standard_normal(len(envelope), dtype=np.float32) * envelope, sections))


def _glide(time: Mono, depth: float, seconds: float) -> Mono:
    """Return the phase of a 1 Hz tone that starts `depth` sharp and settles."""
    return np.asarray(2 * np.pi * (time + depth * seconds * (1 - _decay(time, 6.9 * seconds))), np.float32)


def _membrane(
    rng: np.random.Generator, phase: Mono, time: Mono, hz: float, rings: tuple[float, float], tilt: float
) -> Mono:
    """Sum a head's modes. `rings` holds the decay times of the fundamental and of the overtones."""
    wave = np.sin(phase * hz) * _decay(time, rings[0])
    # The second head is tuned a little apart, and beats against the first.
    wave += np.sin(phase * hz * rng.uniform(1.03, 1.3)) * _decay(time, rings[0]) * rng.uniform(-0.4, 0.4)
    for ratio in MEMBRANE[1:]:
        gain = rng.normal(0, 0.7) * ratio**-tilt
        ring = rings[1] * log_uniform(rng, 0.4, 1.3) / ratio**0.4
        wave += np.sin(phase * (hz * ratio * rng.uniform(0.94, 1.08))) * _decay(time, ring) * gain
    return _unit(wave)


def modal_kick(rng: np.random.Generator, velocity: float) -> Mono:
    """A bass drum, from a pillowed thud to an open boom."""
    ring = log_uniform(rng, 0.12, 0.8)
    time = _time(ring + 0.1)
    phase = _glide(time, rng.uniform(0.2, 1.3) * velocity, log_uniform(rng, 0.008, 0.035))
    rings = ring, ring * rng.uniform(0.3, 0.8)
    wave = _membrane(rng, phase, time, log_uniform(rng, 42, 85), rings, rng.uniform(0.7, 2))
    wave *= 1 - _decay(time, log_uniform(rng, 0.002, 0.04))
    air = _noise(rng, _decay(time, rng.uniform(0.06, 0.25)), 45, log_uniform(rng, 120, 600))
    beater = _noise(rng, _decay(time, log_uniform(rng, 0.012, 0.08)), 700, log_uniform(rng, 2000, 9000))
    wave += air * decibels(rng.uniform(-16, -3)) + beater * decibels(rng.uniform(-28, -9)) * velocity
    return wave


def modal_snare(rng: np.random.Generator, velocity: float) -> Mono:
    """A snare drum with ringing overtones and wires."""
    time = _time(0.7)
    phase = _glide(time, rng.uniform(0.03, 0.25) * velocity, rng.uniform(0.01, 0.04))
    rings = rng.uniform(0.12, 0.3), log_uniform(rng, 0.12, 0.9)
    hz = log_uniform(rng, 150, 290)
    wave = _membrane(rng, phase, time, hz, rings, rng.uniform(0.7, 2))
    # The wires slap the lower head once a cycle.
    rattle = _decay(time, rng.uniform(0.17, 0.5)) * (1 - _decay(time, 0.01)) * (1 + 0.6 * np.sin(phase * hz))
    wires = _noise(rng, rattle, log_uniform(rng, 400, 2200), log_uniform(rng, 4000, 11000))
    stick = _noise(rng, _decay(time, rng.uniform(0.015, 0.07)), 300, 6000)
    wave += wires * decibels(rng.uniform(-11, 1)) + stick * decibels(rng.uniform(-15, -4)) * velocity
    return wave


def modal_tom(rng: np.random.Generator, velocity: float) -> Mono:
    """A tom whose pitch sags as it dies away."""
    ring = log_uniform(rng, 0.35, 1.4)
    time = _time(ring)
    phase = _glide(time, rng.uniform(0.1, 0.35) * velocity, rng.uniform(0.04, 0.15))
    wave = _membrane(rng, phase, time, log_uniform(rng, 75, 160), (ring, ring / 2), rng.uniform(1, 2))
    wave += _noise(rng, _decay(time, 0.08), 200, 5000) * decibels(rng.uniform(-20, -8)) * velocity
    return wave


def _swept_sine(
    pitches: tuple[float, float], sweeps: tuple[float, float], rng: np.random.Generator, velocity: float
) -> Mono:
    ring = log_uniform(rng, 0.15, 0.65)
    time = _time(ring + 0.02)
    phase = _glide(time, log_uniform(rng, *sweeps), log_uniform(rng, 0.006, 0.035))
    phase += _glide(time, log_uniform(rng, 1, 50), 0.0015) - 2 * np.pi * time
    body = np.sin(phase * log_uniform(rng, *pitches)) * _decay(time, ring, rng.uniform(1, 3))
    click = _noise(rng, _decay(time, log_uniform(rng, 0.005, 0.08)), 600, 9000)
    wave = _unit(np.tanh(body * log_uniform(rng, 0.4, 3.5)))
    wave += click * decibels(rng.uniform(-35, -12)) * velocity
    return wave


def machine_snare(rng: np.random.Generator, velocity: float) -> Mono:
    """Two tuned oscillators under a burst of noise."""
    time = _time(0.5)
    phase = _glide(time, rng.uniform(0, 1.2), 0.01) * log_uniform(rng, 150, 280)
    tones = np.sin(phase) + rng.uniform(0, 0.7) * np.sin(phase * rng.uniform(1.5, 2))
    envelope = _decay(time, log_uniform(rng, 0.12, 0.5), rng.uniform(1, 2.5))
    wave = _unit(tones * _decay(time, rng.uniform(0.07, 0.25)))
    hiss = _noise(rng, envelope, log_uniform(rng, 300, 2500), log_uniform(rng, 5000, 16000))
    wave += hiss * decibels(rng.uniform(-7, 7)) * velocity
    return wave


def machine_clap(rng: np.random.Generator, velocity: float) -> Mono:
    """A few quick bursts of noise, the last with a tail."""
    time = _time(0.55)
    envelope, start = np.zeros_like(time), 0
    for _ in range(rng.integers(2, 5)):
        envelope[start:] += _decay(time, 0.03)[: len(time) - start] * rng.uniform(0.6, 1)
        start += int(RATE * rng.uniform(0.006, 0.014))
    envelope[start:] += _decay(time, log_uniform(rng, 0.12, 0.5))[: len(time) - start] * 0.7
    return _noise(rng, envelope, rng.uniform(500, 1200), log_uniform(rng, 1800, 9000) * velocity)


def _metal(rings: tuple[float, float], lowest: float, rng: np.random.Generator, velocity: float) -> Mono:
    """Six clashing square waves and noise, high-passed."""
    ring = log_uniform(rng, *rings)
    time = _time(ring)
    squares = np.zeros_like(time)
    for _ in range(6):
        squares += np.sign(np.sin(time * (2 * np.pi * rng.uniform(200, 850)) + rng.uniform(0, 6)))
    squares += rng.standard_normal(len(time), dtype=np.float32) * log_uniform(rng, 0.1, 3)
    corner = pass_section("high", lowest * rng.uniform(1, 2.4), rng.uniform(0.7, 1.5))
    sections = [corner, corner, pass_section("low", rng.uniform(11000, 19000) * velocity)]
    return apply_sections(squares * _decay(time, ring, rng.uniform(1, 1.8)), sections)


def shaker(rng: np.random.Generator, velocity: float) -> Mono:
    """Grains that swell and settle."""
    time = _time(0.25)
    swell = (1 - _decay(time, rng.uniform(0.01, 0.1) / velocity, 2)) * _decay(time, rng.uniform(0.07, 0.25))
    return _noise(rng, swell * rng.random(len(time), dtype=np.float32) ** 4, rng.uniform(2500, 7000), 14000)


def brush(rng: np.random.Generator, velocity: float) -> Mono:
    """A wire brush slapped or swept across a snare."""
    time = _time(0.6)
    swell = (1 - _decay(time, log_uniform(rng, 0.005, 0.1) / velocity)) * _decay(time, rng.uniform(0.2, 0.6))
    head = _unit(np.sin(time * (2 * np.pi * rng.uniform(170, 260))) * _decay(time, 0.2))
    head *= rng.uniform(0.2, 0.9) * velocity
    return head + _noise(rng, swell, rng.uniform(300, 1500), rng.uniform(4000, 10000))


ACOUSTIC: dict[str, Synth] = {
    "kick": modal_kick,
    "snare": modal_snare,
    "tom": modal_tom,
    "shaker": shaker,
    "brush": brush,
}
ELECTRONIC: dict[str, Synth] = {
    "kick": partial(_swept_sine, (42, 68), (0.5, 5)),
    "tom": partial(_swept_sine, (85, 190), (0.3, 1.5)),
    "snare": machine_snare,
    "clap": machine_clap,
    "closed_hat": partial(_metal, (0.04, 0.18), 4000),
    "open_hat": partial(_metal, (0.25, 0.9), 3500),
    "crash": partial(_metal, (1.2, 3), 1500),
    "shaker": shaker,
}


def synthesise(rng: np.random.Generator, piece: str, style: str) -> Drum:
    """Invent a drum. Acoustic ones get a soft layer as well as a hard one."""
    synth = (ELECTRONIC if style == "electronic" else ACOUSTIC)[piece]
    seed = rng.integers(2**63)
    velocities = (1.0,) if style == "electronic" else (0.45, 1.0)
    layers: list[Audio] = [trim(pan(synth(np.random.default_rng(seed), level), 0)) for level in velocities]
    return Drum(piece, f"synthesised {style} {piece}", tuple(layers))
