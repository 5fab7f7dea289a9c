"""Reads sound at any place and speed."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from typing import Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...core.samples import Audio

PHASES, EXACT = 512, 1e-5
LONGEST_PERIOD = 1280  # frames; from 11,025 Hz to 96,000


class Sound(Protocol):
    sample_rate: int

    def frames_from(self, start: int, count: int) -> Audio:
        """Returns stereo frames, which are silent outside the sound."""


@cache
def sinc_table(step: float) -> Audio:
    """Interpolation kernels, (PHASES + 1, taps), for reading `step` frames of the file a frame."""
    narrowing = max(step, 1)
    reach = int(24 * narrowing)
    offsets = np.arange(1 - reach, reach + 1) - np.linspace(0, 1, PHASES + 1)[:, None]
    kernels = np.sinc(0.95 * offsets / narrowing) * np.i0(9 * np.sqrt(1 - (offsets / reach) ** 2))
    return np.asarray(kernels / kernels.sum(axis=1, keepdims=True), np.float32)


def _kernels(positions: NDArray[np.floating], step: float) -> tuple[NDArray[np.intp], Audio]:
    """For each position, the first frame that it is read from, and the weights of the frames from there."""
    below, table = np.floor(positions).astype(int), sinc_table(step)
    phase, blend = np.divmod((positions - below) * PHASES, 1)
    lower, upper = table[phase.astype(int)], table[phase.astype(int) + 1]
    return below + 1 - table.shape[1] // 2, lower + blend.astype(np.float32)[:, None] * (upper - lower)


@cache
def _period(step: Fraction) -> tuple[int, Audio]:
    """Returns one matrix for a whole period of the kernels, and the first frame that it reads."""
    firsts, kernels = _kernels(np.arange(step.denominator) * float(step), float(step))
    matrix = np.zeros((step.denominator, firsts[-1] - firsts[0] + kernels.shape[1]), np.float32)
    for row, first, kernel in zip(matrix, firsts - firsts[0], kernels, strict=True):
        row[first : first + len(kernel)] = kernel
    return int(firsts[0]), matrix


def converted(sound: Sound, start: int, count: int, step: Fraction) -> Audio:
    """Returns `count` frames, `step` apart. For the usual rates, it is far quicker than `sounds_at`."""
    if step == 1 or max(step.numerator, step.denominator) > LONGEST_PERIOD:
        positions = np.arange(start, start + count) * float(step)
        return sounds_at([sound], positions, float(sound.sample_rate / step))[0]
    (first, matrix), (period, at) = _period(step), divmod(start, step.denominator)
    more = (at + count - 1) // step.denominator
    source = sound.frames_from(period * step.numerator + first, more * step.numerator + matrix.shape[1])
    windows = sliding_window_view(np.ascontiguousarray(source.T), matrix.shape[1], axis=1)
    frames = np.einsum("cpw,fw->pfc", windows[:, :: step.numerator], matrix)  # BLAS would wake its threads
    return np.asarray(frames.reshape(-1, 2)[at : at + count])


def sounds_at(sounds: Sequence[Sound], positions: NDArray[np.floating], output_rate: float) -> list[Audio]:
    """Reads sounds that share a rate at rising positions, which are counted in their own frames."""
    first = round(positions[0])
    if abs(positions[0] - first) < EXACT > abs(positions[-1] - first - len(positions) + 1):
        return [sound.frames_from(first, len(positions)) for sound in sounds]
    firsts, kernels = _kernels(positions, sounds[0].sample_rate / output_rate)
    taps = kernels.shape[1]

    def read(sound: Sound) -> Audio:
        source = sound.frames_from(firsts[0], firsts[-1] - firsts[0] + taps)
        windows = sliding_window_view(np.ascontiguousarray(source.T), taps, axis=1)[:, firsts - firsts[0]]
        return np.asarray(np.einsum("cft,ft->fc", windows, kernels))

    return list(map(read, sounds))
