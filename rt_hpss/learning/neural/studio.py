"""What mixing, mastering and playing do to `(channels, samples)`, with random settings."""

from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile
import soxr
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import ndimage, signal

from ...core.samples import Audio
from ...decks.playback.key_lock import Source, Stretcher
from ...decks.track import Track
from ..corpus import effects
from ..corpus.effects import bell, log_uniform, pass_section
from .features import RATE


def resampled(x: Audio, rate: float) -> Audio:
    return x if rate == RATE else np.array([soxr.resample(side, rate, RATE, "MQ") for side in x])


def power(x: Audio) -> float:
    return float(np.vdot(x, x)) / x.size


def at_level(x: Audio, decibels: float) -> Audio:
    return x * np.float32(10 ** (decibels / 20) / (power(x) + 1e-9) ** 0.5)


def equalised(rng: Generator, x: Audio, cut_up_to: float) -> Audio:
    """A low cut and three bells, in either polarity and either way round."""
    boldness = rng.choice([0.5, 0.5, 1])
    sections = [
        bell(log_uniform(rng, low, high), rng.normal(0, boldness * depth), log_uniform(rng, 0.4, 1.6))
        for low, high, depth in ((35, 200, 5), (200, 1500, 4), (1200, 12000, 5))
    ]
    low_cut, sign = pass_section("high", log_uniform(rng, 12, cut_up_to), 0.5**0.5), rng.choice([-1, 1])
    sections.append([sign * c for c in low_cut[:3]] + low_cut[3:])
    return np.asarray(signal.sosfilt(np.array(sections, np.float32), x[:: rng.choice([-1, 1])]), np.float32)


def envelope(x: Audio, release: float) -> Audio:
    """Peaks of each 64 samples, falling away over `release` seconds."""
    peaks = np.abs(x).reshape(len(x), -1, 64).max(axis=(0, 2))
    decay = np.arange(len(peaks)) * 64 / RATE / release
    held = np.exp(np.maximum.accumulate(np.log(peaks + 1e-9) + decay) - decay)
    return np.asarray(ndimage.uniform_filter1d(held / held.max(), 3), np.float32)


def low_onsets(x: Audio) -> NDArray[np.intp]:
    """The samples at which a kick or a bass note starts."""
    low = signal.sosfilt(np.array([pass_section("low", 130, 0.5**0.5)], np.float32), x[0])
    held = ndimage.maximum_filter1d(abs(low), 1024, origin=511)  # over a period of the lowest note
    rise = held[300:] - held[:-300]
    return np.asarray(signal.find_peaks(rise, 0.4 * rise.max(), distance=RATE // 10)[0])


def per_sample(gain: Audio) -> Audio:
    steps = np.diff(gain, append=gain[-1])[:, None] * np.linspace(0, 1, 64, endpoint=False, dtype=np.float32)
    return np.asarray(gain[:, None] + steps, np.float32).ravel()


def hiss(rng: Generator, shape: tuple[int, ...]) -> Audio:
    """Noise, from white to brown."""
    pole = 1 - log_uniform(rng, 0.01, 1)
    return np.asarray(signal.lfilter([1], [1, -pole], rng.random(shape, np.float32) - 0.5), np.float32)


def rumble(rng: Generator, shape: tuple[int, ...]) -> Audio:
    """A tonearm's resonance, footsteps or wind."""
    lowpass = pass_section("low", log_uniform(rng, 6, 22) * 64, log_uniform(rng, 0.7, 8))
    slow = signal.sosfilt([lowpass, lowpass], rng.standard_normal((shape[0], shape[1] // 64)))
    return np.array([per_sample(side.astype(np.float32)) for side in slow])


def breakdown(rng: Generator, samples: int) -> Audio:
    """A gain that mutes a stretch."""
    start, length = rng.uniform(-0.2, 0.9) * samples, rng.uniform(0.15, 0.5) * samples
    outside = np.abs(np.arange(samples, dtype=np.float32) - (start + length / 2)) - length / 2
    return np.asarray(np.clip(outside / 400, 0, 1), np.float32)


def panned(rng: Generator, x: Audio) -> Audio:
    """In one place, which may be at one end, out of phase, or nearer to one microphone."""
    position = rng.choice([-1, 1, rng.uniform(-1, 1)])
    left, right = effects.pan(x.mean(axis=0), position).T
    if rng.random() < 0.3:
        right = np.roll(right, rng.integers(-60, 61)) * np.float32(rng.choice([-1, 1]))
    return np.array([left, right])


def with_wow(x: Audio, depth: float, hertz: float) -> Audio:
    """As from a record whose speed strays by up to `depth`. The last axis is time."""
    turn, steps = 2 * np.pi * hertz / RATE, np.arange(x.shape[-1])
    places = np.clip(steps + depth / turn * np.sin(turn * steps), 1, len(steps) - 3)
    t = (places % 1).astype(np.float32)
    a, b, c, d = (x.take(places.astype(np.intp) + i, axis=-1) for i in (-1, 0, 1, 2))
    return np.asarray(b + t / 2 * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a))))


def key_locked(drums: Audio, rest: Audio, speed: float) -> tuple[Audio, Audio]:
    """Mono stems through a deck's key lock, after which no hit repeats exactly. The end may be silent."""
    faint = 2.0**-14  # both channels are treated alike, and the drums' must not sway how
    with TemporaryDirectory() as folder:
        pair = np.vstack([drums + rest, faint * drums]).T
        soundfile.write(path := Path(folder, "song.wav"), pair / abs(pair).max(initial=1), RATE, "FLOAT")
        with closing(Track(path, print)) as track:
            track.wait()
            heard = Stretcher(Source(track, RATE)).render(0, len(pair), lambda at: at * speed, speed).T
    drums = heard[1:] / np.float32(faint)
    return drums, heard[:1] - drums


def coded(rng: Generator, x: Audio) -> Audio:
    """Through MP3 or Vorbis."""
    return effects.lossy(rng, np.ascontiguousarray(x[[0, -1]].T)).T[: len(x)]
