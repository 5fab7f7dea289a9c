"""A track's loudness by EBU R 128 (ITU-R BS.1770), and the gain that evens tracks out."""

import math

import numpy as np
from numpy.typing import NDArray

from ...core.samples import Audio

TARGET_LUFS, MOST_BOOST_DB, PEAK_DB = -14, 12, -1
STEP_SECONDS, STEPS_A_BLOCK = 0.1, 4
OFFSET_DB, ABSOLUTE_GATE_LUFS, RELATIVE_GATE = -0.691, -70, 0.1


def _k_weighting(hertz: NDArray[np.floating]) -> NDArray[np.floating]:
    """The power gain of the standard's shelf and high-pass, in their analogue forms, which fit any rate."""
    shelf, cut, high = 1j * hertz / 1681.974, 1j * hertz / 38.13547, 10 ** (3.999844 / 20)
    lifted = (high * shelf**2 + high**0.4996668 * shelf / 0.7071752 + 1) / (shelf**2 + shelf / 0.7071752 + 1)
    return np.asarray(abs(1.005 * lifted * cut**2 / (cut**2 + cut / 0.500327 + 1)) ** 2)


class LoudnessMeter:
    """Measures stereo blocks. It weighs each step's spectrum, since SciPy's filters are slow to load."""

    def __init__(self, sample_rate: int) -> None:
        self._step = round(STEP_SECONDS * sample_rate)
        self._weights = 2 * _k_weighting(np.fft.rfftfreq(self._step, 1 / sample_rate))
        self._waiting: Audio = np.zeros((2, 0), np.float32)
        self._powers: list[float] = []
        self._peak = 0.0

    def process(self, block: Audio) -> None:
        audio = np.hstack([self._waiting, block.T])
        count = audio.shape[1] // self._step
        spectra = np.fft.rfft(audio[:, : count * self._step].reshape(2, count, self._step), norm="forward")
        self._powers += ((spectra.real**2 + spectra.imag**2).sum(0) @ self._weights).tolist()
        self._waiting = audio[:, count * self._step :]
        self._peak = max(self._peak, float(abs(block).max(initial=0)))

    def lufs(self) -> float | None:
        """Returns the loudness so far, or None for silence."""
        if len(self._powers) < STEPS_A_BLOCK:
            return None
        blocks = np.convolve(self._powers, np.full(STEPS_A_BLOCK, 1 / STEPS_A_BLOCK), "valid")
        if not len(blocks := blocks[blocks > 10 ** ((ABSOLUTE_GATE_LUFS - OFFSET_DB) / 10)]):
            return None
        return OFFSET_DB + 10 * math.log10(blocks[blocks > RELATIVE_GATE * blocks.mean()].mean())

    def auto_gain(self) -> float:
        """Returns the gain in dB that reaches the target.

        A quiet track is raised only as far as its peaks allow.
        """
        if (lufs := self.lufs()) is None:
            return 0
        return round(min(TARGET_LUFS - lufs, MOST_BOOST_DB, max(PEAK_DB - 20 * math.log10(self._peak), 0)), 2)
