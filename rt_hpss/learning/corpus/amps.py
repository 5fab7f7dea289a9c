"""What follows an instrument: filters, amplifiers, cabinets, echo and placement in the stereo field."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, signal

from .clips import CLIP_FRAMES, RATE, Audio
from .effects import compress, log_uniform, pass_section, reverb
from .notes import Rng, pick

Mono = NDArray[np.float32]


def single(x: ArrayLike) -> Mono:
    return np.asarray(x, dtype=np.float32)


def seconds(frames: int) -> Mono:
    return single(np.arange(frames, dtype=np.float32) / RATE)


def level(x: Mono) -> Mono:
    return single(x / (float(np.abs(x).max()) + 1e-9))


def add(track: Mono, sound: Mono, start: float) -> None:
    first = int(start * RATE)
    count = min(len(sound), len(track) - first)
    if count > 0:
        track[first : first + count] += sound[:count]


def fade(x: Mono, attack: float, release: float) -> Mono:
    t = seconds(len(x))
    return single(x * np.minimum(t / attack, 1) * np.minimum(t[::-1] / release, 1) ** 2)


def _filter(x: Mono, kind: str, cutoff: float, q: float) -> Mono:
    section = pass_section(kind, min(cutoff, 0.45 * RATE), q)
    # The offset keeps the filter's state off denormal numbers, which are very slow.
    return single(signal.lfilter(section[:3], section[3:], x + 1e-12, axis=0))


def lowpass(x: Mono, cutoff: float, q: float = 0.707) -> Mono:
    return _filter(x, "low", cutoff, q)


def highpass(x: Mono, cutoff: float, q: float = 0.707) -> Mono:
    return _filter(x, "high", cutoff, q)


def sweep(x: Mono, cutoffs: Mono, q: float) -> Mono:
    """A moving low-pass filter, as a cross-fade along a ladder of fixed ones."""
    low = float(cutoffs.min())
    position = np.log2(cutoffs / low) * 1.5
    out = np.zeros_like(x)
    for rung in range(int(position.max()) + 2):
        out += lowpass(x, low * 2 ** (rung / 1.5), q) * np.maximum(0, 1 - np.abs(position - rung))
    return out


def resonate(rng: Rng, x: Mono, decay: float, amount: float) -> Mono:
    """Add the dense random resonances of a wooden body or a speaker cabinet."""
    t = seconds(int(6 * decay * RATE))
    response = rng.standard_normal(len(t), dtype=np.float32) * np.exp(-t / decay)
    response *= amount / np.linalg.norm(response)
    response[0] += 1
    return single(signal.oaconvolve(x, response)[: len(x)])


def overdrive(rng: Rng, x: Mono, gain_db: float) -> Mono:
    """Two biased clipping stages, each behind a coupling filter."""
    gain = 10 ** (gain_db / 40)
    for cutoff in (log_uniform(rng, 80, 700), 40):
        bias = rng.uniform(-0.3, 0.3)
        x = single(np.tanh(level(highpass(x, cutoff, 0.5)) * gain + bias) - float(np.tanh(bias)))
    return level(x)


def guitar_amp(rng: Rng, x: Mono, gain_db: float) -> Mono:
    hiss = rng.standard_normal(len(x), dtype=np.float32) * log_uniform(rng, 1e-5, 3e-4)
    x = overdrive(rng, lowpass(level(x) + hiss, rng.uniform(2500, 7000), rng.uniform(0.8, 2.5)), gain_db)
    x = single(x + highpass(x, rng.uniform(1200, 3000), 0.5) * rng.uniform(-0.3, 2))
    top = log_uniform(rng, 3500, 8000)
    x = highpass(lowpass(single(x), top, rng.uniform(0.8, 2)), rng.uniform(70, 140), rng.uniform(0.7, 2.2))
    if rng.random() < 0.7:
        x = lowpass(x, top * 1.2)
    return level(resonate(rng, x, rng.uniform(0.0005, 0.003), rng.uniform(0.3, 0.9)))


def bass_amp(rng: Rng, x: Mono) -> Mono:
    x = level(x)
    if rng.random() < 0.3:
        x = single(x + overdrive(rng, x, rng.uniform(8, 36)) * rng.uniform(0.15, 0.8))
    if rng.random() < 0.5:
        x = single(np.tanh(level(x) * rng.uniform(1, 3)))
    if rng.random() < 0.6:
        x = single(x + lowpass(x, rng.uniform(70, 200), 0.5) * rng.uniform(0.5, 3))
    x = lowpass(highpass(x, rng.uniform(20, 55)), log_uniform(rng, 350, 9000), rng.uniform(0.6, 1.6))
    return resonate(rng, x, rng.uniform(0.002, 0.012), rng.uniform(0.2, 0.7)) if rng.random() < 0.4 else x


def stereo(left: Mono, right: Mono, width: float = 1) -> Audio:
    middle, side = (left + right) / 2, (left - right) * (width / 2)
    return single(np.stack([middle + side, middle - side], axis=1))


def place(rng: Rng, x: Mono, spread: float = 0.9) -> Audio:
    """Pan a mono part, or now and then widen it by a random phase difference between the channels."""
    if rng.random() < 0.25 * spread:
        spectrum = fft.rfft(x)
        knots = np.cumsum(rng.normal(0, 1.2, 200))
        phase = single(np.interp(np.sqrt(np.linspace(0, 1, len(spectrum))) * 199, np.arange(200), knots))
        shifted = single(fft.irfft(spectrum * (np.cos(phase) + 1j * np.sin(phase)), len(x)))
        return stereo(x, shifted, rng.uniform(0.3, 1))
    position = pick(rng, (0, rng.uniform(-spread, spread), rng.uniform(-spread, spread)))
    return stereo(single(x * (1 - position)), single(x * (1 + position)))


def echo(rng: Rng, x: Audio, delay: float) -> Audio:
    out, frames, gain = x.copy(), int(delay * RATE), rng.uniform(0.15, 0.5)
    for repeat in range(1, min(int(rng.integers(2, 6)), CLIP_FRAMES // frames)):
        out[repeat * frames :] += x[: -repeat * frames, :: (-1) ** repeat] * gain**repeat
    return out


def produce(rng: Rng, x: Audio, bpm: float, room: float = 0.6, delay: float = 0.15) -> Audio:
    """Channel-strip treatment; `room` and `delay` are the odds of reverb and of echo."""
    x = level(x)
    if rng.random() < 0.4:
        x = compress(rng, x)
    if rng.random() < delay:
        x = echo(rng, x, pick(rng, (rng.uniform(0.07, 0.14), 30 / bpm, 45 / bpm, 60 / bpm)))
    if rng.random() < room:
        x = reverb(rng, x, log_uniform(rng, 0.25, 2.2), rng.uniform(-22, -5))
    return single(x)
