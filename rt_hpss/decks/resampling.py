"""Reads sound at any place and speed."""

from collections.abc import Sequence
from functools import cache
from typing import Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..core.samples import Audio

PHASES, EXACT = 512, 1e-5


class Sound(Protocol):
    sample_rate: int

    def frames_from(self, start: int, count: int) -> Audio:
        """Stereo, and silent outside it."""


@cache
def sinc_table(step: float) -> Audio:
    """Interpolation kernels, (PHASES + 1, taps), for reading `step` frames of the file a frame."""
    narrowing = max(step, 1)
    reach = int(24 * narrowing)
    offsets = np.arange(1 - reach, reach + 1) - np.linspace(0, 1, PHASES + 1)[:, None]
    kernels = np.sinc(0.95 * offsets / narrowing) * np.i0(9 * np.sqrt(1 - (offsets / reach) ** 2))
    return np.asarray(kernels / kernels.sum(axis=1, keepdims=True), np.float32)


def sounds_at(sounds: Sequence[Sound], positions: NDArray[np.floating], output_rate: float) -> list[Audio]:
    """Each at rising positions, counted in its own frames. All have one rate."""
    first = round(positions[0])
    if abs(positions[0] - first) < EXACT > abs(positions[-1] - first - len(positions) + 1):
        return [sound.frames_from(first, len(positions)) for sound in sounds]
    below = np.floor(positions).astype(int)
    table = sinc_table(sounds[0].sample_rate / output_rate)
    taps = table.shape[1]
    phase, blend = np.divmod((positions - below) * PHASES, 1)
    lower, upper = table[phase.astype(int)], table[phase.astype(int) + 1]
    kernels = lower + blend.astype(np.float32)[:, None] * (upper - lower)

    def read(sound: Sound) -> Audio:
        source = sound.frames_from(below[0] + 1 - taps // 2, below[-1] - below[0] + taps)
        windows = sliding_window_view(np.ascontiguousarray(source.T), taps, axis=1)[:, below - below[0]]
        return np.asarray(np.einsum("cft,ft->fc", windows, kernels))

    return list(map(read, sounds))
