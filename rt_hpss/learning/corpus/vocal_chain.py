"""What a producer does to a voice: doubles, harmonies, tone, compression, distortion, echo and reverb."""

from collections.abc import Callable

import numpy as np

from .amps import Mono, echo, highpass, level, lowpass, place, single, stereo
from .clips import RATE, Audio
from .effects import compress, log_uniform, random_eq, reverb, saturate
from .expression import drift
from .notes import Rng, pick
from .psola import HOP


def wavering(rng: Rng, x: Mono) -> Mono:
    """A late copy whose delay wanders, as from a doubler or a chorus."""
    times, hops = np.arange(len(x)), len(x) // HOP + 1
    delay = rng.uniform(0.012, 0.035) + log_uniform(rng, 0.0005, 0.003) * drift(rng, hops, 0.5)
    return single(np.interp(times - RATE * np.interp(times / HOP, np.arange(hops), delay), times, x))


def layered(rng: Rng, take: Callable[[int], Mono]) -> Audio:
    """A lead voice, and at times doubles or harmonies. `take` sings anew, so many scale steps higher."""
    lead, draw = level(take(0)), rng.random()
    x = place(rng, lead, 0.25)
    if draw < 0.12:
        x += place(rng, level(take(pick(rng, (0, 0, 2, -2, -7)))), 0.5) * rng.uniform(0.3, 1)
    elif draw < 0.3:
        left, right = (level(take(pick(rng, (0, 0, 0, 2, 2, -2, 4, -3)))) for _ in range(2))
        x += stereo(left, right, rng.uniform(0.3, 1)) * rng.uniform(0.25, 1)
    elif draw < 0.38:
        x += stereo(wavering(rng, lead), wavering(rng, lead)) * rng.uniform(0.2, 0.8)
    return x


def produced(rng: Rng, x: Audio, bpm: float) -> Audio:
    x = level(highpass(highpass(x, 60), log_uniform(rng, 50, 200)))
    # Loud singing is brighter than speech, and mixes brighten it further.
    x = single(x + highpass(x, log_uniform(rng, 700, 3000), 0.5) * pick(rng, (0, 1, 1)) * rng.uniform(0, 2.5))
    if rng.random() < 0.4:  # An exciter restores the treble that a low sample rate has cut.
        x = single(x + highpass(highpass(np.abs(highpass(x, 3500)), 7500), 7500) * rng.uniform(0.3, 2))
    x = random_eq(rng, level(x), 5)
    for _ in range(pick(rng, (0, 1, 1, 1, 2))):
        x = compress(rng, x)
    if rng.random() < 0.3:
        x = saturate(rng, x)
    if rng.random() < 0.05:  # A telephone or a megaphone.
        x = highpass(single(np.tanh(level(x) * log_uniform(rng, 1, 12))), rng.uniform(250, 700), 1)
        x = lowpass(x, rng.uniform(2500, 5000), 1.2)
    if rng.random() < 0.3:
        x = echo(
            rng,
            x,
            pick(rng, (rng.uniform(0.06, 0.16), rng.uniform(0.06, 0.16), 30 / bpm, 45 / bpm, 60 / bpm)),
        )
    if rng.random() < 0.45:
        x = reverb(rng, x, log_uniform(rng, 0.15, 0.6), rng.uniform(-18, -3))
    if rng.random() < 0.65:
        x = reverb(rng, x, log_uniform(rng, 0.7, 3), rng.uniform(-22, -4))
    return single(x)
