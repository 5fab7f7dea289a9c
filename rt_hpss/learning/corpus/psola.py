"""Gives a recorded voice a new pitch and timing, by pitch-synchronous overlap-add (PSOLA).

Curves have one value for every `HOP` samples, and pitches are in MIDI semitones.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, ndimage

from .amps import Mono, lowpass, single
from .clips import RATE
from .notes import Rng

Curve = NDArray[np.float64]
HOP, WINDOW = 256, 1536
SHORTEST, LONGEST = 48, 680  # periods in samples: from 920 Hz down to 65


@dataclass(frozen=True)
class Take:
    """A recording of one voice, with its pitch."""

    samples: Mono
    pitch: Curve
    """Between voiced stretches, it moves straight from one to the next."""
    voiced: NDArray[np.bool_]
    loudness: Curve
    pulses: NDArray[np.intp]
    """The sample at which each period is strongest."""

    @property
    def usual_pitch(self) -> float:
        return float(np.median(self.pitch[self.voiced] if self.voiced.any() else self.pitch))


def period_of(pitch: Curve) -> Curve:
    return np.asarray(RATE / 440 * np.exp2((69 - pitch) / 12))


def _periods(frames: Mono) -> tuple[Curve, Curve]:
    """Each frame's period, and how far it is from repeating, by YIN (de Cheveigné and Kawahara, 2002)."""
    span, rows = WINDOW - LONGEST, np.arange(len(frames))
    products = fft.irfft(fft.rfft(frames) * fft.rfft(frames[:, :span], WINDOW).conj())[:, :LONGEST]
    energy = np.cumsum(np.pad(frames**2, ((0, 0), (1, 0))), axis=1)
    moved = energy[:, span:WINDOW] - energy[:, :LONGEST]
    difference = (moved[:, :1] + moved - 2 * products).clip(0) + 1e-9
    misfit = difference * np.arange(1, LONGEST + 1) / np.cumsum(difference, axis=1)
    # Multiples of the period fit as well as it does, so the shorter one is favoured.
    lags = np.arange(SHORTEST, LONGEST - 1)
    best = lags[np.argmin(misfit[:, lags] + 0.045 * np.log2(lags), axis=1)]
    before, at, after = (misfit[rows, best + step] for step in (-1, 0, 1))
    return best + ((before - after) / (2 * (before + after - 2 * at)).clip(1e-9)).clip(-0.5, 0.5), at


def analyse(samples: Mono) -> Take:
    frames = sliding_window_view(np.pad(lowpass(samples, 1500), WINDOW // 2), WINDOW)[::HOP]
    periods, misfit = _periods(frames)
    loudness = np.sqrt(np.mean(np.square(frames[:, WINDOW // 4 : -WINDOW // 4]), axis=1, dtype=float))
    voiced = ndimage.median_filter((misfit < 0.3) & (loudness > 0.03 * loudness.max()), 5)
    hops, known = np.arange(len(frames)), np.flatnonzero(voiced) if voiced.any() else [0]
    pitch = ndimage.median_filter(np.interp(hops, known, 69 + 12 * np.log2(RATE / 440 / periods[known])), 7)

    # The phase follows the pitch, and is then turned so that a cycle starts where its energy lies.
    times = np.arange(len(samples)) / HOP
    phase = np.cumsum(2 * np.pi / np.interp(times, hops, period_of(pitch)))
    pull = np.add.reduceat(samples**2 * np.exp(-1j * phase), np.arange(0, len(samples), HOP))
    turn = np.unwrap(np.angle(ndimage.gaussian_filter1d(pull, 3)))
    cycles = np.maximum.accumulate(phase + np.interp(times, hops[: len(turn)] + 0.5, turn)) // (2 * np.pi)
    return Take(samples, pitch, voiced, loudness, np.flatnonzero(np.diff(cycles)))


@cache
def _window(reach: int) -> Mono:
    return single(np.hanning(2 * reach + 1)[:-1])


def resynthesise(rng: Rng, take: Take, places: Curve, pitch: Curve, rasp: float = 0) -> Mono:
    """Plays `take` at `pitch`, reading it at `places`, which count its hops. A negative place is silent.

    `rasp` makes the periods uneven, as in a strained voice.
    """
    pad = 2 * LONGEST
    source, track = np.pad(take.samples, (pad, 2 * pad)), np.zeros(len(places) * HOP + 3 * pad, np.float32)
    own, wanted = period_of(take.pitch).tolist(), period_of(pitch).tolist()
    steps = np.diff(places, append=places[-1]).clip(0, 3).tolist()
    now, count = 0.0, 0
    while (hop := int(now) // HOP) < len(places):
        place, count = places[hop] + steps[hop] * (now / HOP - hop), count + 1
        step = wanted[hop]
        if not 0 <= place < len(own) - 1:
            grains, reach, step = [], 0, HOP
        elif take.voiced[round(place)]:
            after = min(max(int(take.pulses.searchsorted(place * HOP)), 1), len(take.pulses) - 1)
            first, second = take.pulses[after - 1 : after + 1].tolist()
            blend = min(max((place * HOP - first) / (second - first), 0), 1)
            gain = 1 + rasp * (rng.normal(0, 0.5) + 0.6 * (-1) ** count)
            grains = [(first, gain * (1 - blend)), (second, gain * blend)]
            reach = int(min(own[round(place)], 1.3 * step))
            step *= 1 + rng.normal(0, 0.002 + 0.03 * rasp)
        else:  # Noise that is stretched would buzz if its grains were evenly spaced.
            grains, reach, step = [(int(place * HOP) + int(rng.integers(-60, 60)), 1.1)], 200, 200
        whole, part = divmod(now, 1)
        out = track[pad + int(whole) - reach :]
        for centre, gain in grains:
            grain = source[pad + centre - reach : pad + centre + reach] * _window(reach)
            out[: 2 * reach] += grain * np.float32(gain * (1 - part))
            out[1 : 2 * reach + 1] += grain * np.float32(gain * part)
        now += step
    return track[pad : pad + len(places) * HOP]
