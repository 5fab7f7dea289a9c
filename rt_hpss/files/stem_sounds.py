"""Tells by their sound which files hold which, as a mix holds its stems."""

import math
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..core.samples import Audio, tamed
from ..errors import UserError
from .formats.tags import gain_in
from .reader import read_audio

SECONDS, RATE, FFT = 90, 11025, 512
MOST_LAG_SECONDS = 2
# One sound holds another if so much of the other's energy lies in bins where the two are all but the same.
SHARE, SAME = 0.25, 0.3


class Openings:
    """The first `SECONDS` of some files, in mono. One that cannot be read counts as silence."""

    def __init__(self, paths: Sequence[Path]) -> None:
        with ThreadPoolExecutor(4) as pool:
            sounds = list(pool.map(_opening, paths))
        length = FFT * (max(map(len, sounds)) // FFT + 1)
        self._sounds = {path: np.pad(x, (0, length - len(x))) for path, x in zip(paths, sounds, strict=True)}

    def level_in(self, whole: Path, part: Path) -> float:
        """The factor by which `part` is in `whole`, by least squares."""
        energy = float(self._sounds[part] @ self._sounds[part])
        return float(self._sounds[whole] @ self._sounds[part]) / energy if energy else 0

    def holds(self, whole: Path, part: Path, tolerance: float) -> bool:
        """Whether `part` is in `whole`, at a level that is within a factor of `tolerance` of its own.

        The level alone cannot tell, since separators leak. But where a true part sounds alone, the two match.
        """
        if not 1 / tolerance < (level := self.level_in(whole, part)) < tolerance:
            return False
        wanted = np.float32(level) * self._sounds[part]
        power, error = _power(wanted), _power(self._sounds[whole] - wanted)
        return bool(power[error < SAME**2 * power].sum() > SHARE * power.sum())

    def share_left(self, whole: Path, parts: Collection[Path]) -> float:
        """The share of a file's energy that no mix of `parts` gives."""
        sound, basis = self._sounds[whole], np.stack([self._sounds[part] for part in parts])
        left = sound - np.linalg.lstsq(basis @ basis.T, basis @ sound, rcond=None)[0] @ basis
        return float(left @ left) / (float(sound @ sound) or 1)

    def likeness(self, whole: Path, parts: Collection[Path]) -> float:
        """The correlation of a file with the sum of `parts`, at the best offset. Mastering leaves it high."""
        sounds = self._sounds[whole], np.sum([self._sounds[part] for part in parts], axis=0)
        size, lag = 1 << (len(sounds[0]) + MOST_LAG_SECONDS * RATE).bit_length(), MOST_LAG_SECONDS * RATE
        by_lag = np.fft.irfft(np.fft.rfft(sounds[0], size) * np.fft.rfft(sounds[1], size).conj())
        return float(abs(by_lag[np.arange(-lag, lag)]).max()) / (
            math.prod(float(np.linalg.norm(x)) for x in sounds) or 1
        )


def _opening(path: Path) -> Audio:
    """No filter comes before the lower rate, since what aliases does so alike in a sum and in its parts."""
    parts, done = [np.zeros(0)], 0
    with suppress(UserError), read_audio(path, warn=lambda text: None) as reader:
        step, factor = reader.sample_rate / RATE, 10 ** (-gain_in(reader.metadata.tags) / 20)
        for block in reader.blocks:
            places = step * np.arange(math.ceil(done / step), math.ceil((done + len(block)) / step)) - done
            mono = tamed(block) @ np.full(reader.channels, factor / reader.channels, np.float32)
            parts.append(np.interp(places, np.arange(len(block)), mono))
            if (done := done + len(block)) >= SECONDS * reader.sample_rate:
                break
    return np.concatenate(parts, dtype=np.float32)[: SECONDS * RATE]


def _power(sound: Audio) -> NDArray[np.floating]:
    return np.square(abs(np.fft.rfft(sound.reshape(-1, FFT) * np.hanning(FFT).astype(np.float32))))
