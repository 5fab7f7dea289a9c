"""Cuts clips from recordings of any length, on the tempo grid where they have one."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from .clips import CLIP_FRAMES, RATE, Audio, fit
from .effects import repitch, rms
from .notes import Rng, pick

WIDEST_STRETCH = 0.2  # octaves: far enough to reach the grid from any tempo


@dataclass(frozen=True)
class Loop:
    """A file that starts on a downbeat, or with no `bpm` on no grid."""

    path: Path
    bpm: float | None = None


def _stretch(loop: Loop, bpm: int) -> float:
    """In octaves, to `bpm` or to its double or half."""
    return float((np.log2(bpm / loop.bpm) + 0.5) % 1 - 0.5) if loop.bpm else 0


def cut(rng: Rng, loops: Sequence[Loop], bpm: int) -> Audio:
    """A clip of one of the loops, from a bar line. A short one goes round."""
    nearest = max(WIDEST_STRETCH, min(abs(_stretch(loop, bpm)) for loop in loops))
    loop = pick(rng, [loop for loop in loops if abs(_stretch(loop, bpm)) <= nearest])
    speed = 2 ** (_stretch(loop, bpm) if loop.bpm else rng.uniform(-0.25, 0.25))
    audio, rate = soundfile.read(loop.path, dtype="float32", always_2d=True)
    bar = rate * 240 / loop.bpm if loop.bpm else 1
    bars = max(int(len(audio) / bar + 0.05), 1)
    audio = fit(audio[:, [0, -1]], round(bars * bar))
    wanted = np.arange(int(CLIP_FRAMES * speed * rate / RATE) + 64)
    draws = [audio.take(round(rng.integers(bars) * bar) + wanted, axis=0, mode="wrap") for _ in range(3)]
    audible = [draw for draw in draws if rms(draw) > 0.5 * rms(audio)]  # stems have long rests
    return fit(repitch((audible or [max(draws, key=rms)])[0], speed * rate / RATE))
