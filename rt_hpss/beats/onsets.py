"""How strongly something is struck at each moment, from the two stems."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..core.samples import Audio

Curve = NDArray[np.floating]
HOP_SECONDS, FINE_STEPS = 0.005, 5
EDGES = np.array([0, 70, 130, 200, *np.geomspace(300, 11000, 15)])  # of the bands, in Hz
# Kicks and snares mark the beat. Hi-hats and bass notes as often fall between.
DRUM_WEIGHTS = np.interp(EDGES[:-1], [70, 200, 2500, 6000], [1.5, 2, 1.5, 0.35])
MUSIC_WEIGHT = 0.35


@cache
def _bands(size: int, rate: float) -> Audio:
    hertz = np.fft.rfftfreq(size, 1 / rate)[:, None]
    return np.asarray((hertz >= EDGES[:-1]) & (hertz < EDGES[1:]), np.float32)


@dataclass(frozen=True)
class Levels:
    """Frame `i` is centred `i / rate` seconds in."""

    rate: float
    bands: Curve
    """Amplitudes, (frames, music and drums, bands)."""
    peaks: Curve
    """(frames, music and drums)"""
    fine: Curve
    """The mixture's peaks, FINE_STEPS to a frame."""

    def opening(self) -> float | None:
        """The frame of the first sound, unless it starts in the middle of one."""
        first = int(np.argmax(self.fine > 0.05 * self.fine.max()))
        return first / FINE_STEPS if self.fine[0] < 0.1 * self.fine[first:][:30].max() else None

    def onsets(self) -> Curve:
        """Rises in loudness. A root keeps a soft hit softer than a hard one, which a logarithm would not."""
        loudness = np.sqrt(self.bands / (self.bands.sum(1).mean() + 1e-12))
        before = np.maximum(np.roll(loudness, 2, 0), np.roll(loudness, 4, 0))
        before[:4] = 0
        rises = np.maximum(loudness - before, 0)
        curve = rises[:, 1] @ DRUM_WEIGHTS + MUSIC_WEIGHT * rises[:, 0].sum(1)
        return np.asarray(np.maximum(curve - smoothed(curve, 0.4 * self.rate), 0))


def smoothed(curve: Curve, frames: float) -> Curve:
    window = np.hanning(round(frames) // 2 * 2 + 3)
    return np.convolve(curve, window / window.sum())[len(window) // 2 :][: len(curve)]


class FeatureExtractor:
    """Takes the stems block by block. With `seconds`, it keeps only the newest."""

    def __init__(self, sample_rate: float, seconds: float | None = None) -> None:
        self.hop = FINE_STEPS * round(sample_rate * HOP_SECONDS / FINE_STEPS)
        self._size, self._sample_rate = 1 << round(np.log2(0.023 * sample_rate)), sample_rate
        self._waiting = np.zeros((2, self._size // 2), np.float32)
        self._parts: list[tuple[Curve, Curve, Curve]] = []
        self._most = seconds and round(seconds * sample_rate / self.hop)
        self.dropped = 0
        """Frames that came before those that it keeps."""

    def hear(self, music: Audio, drums: Audio) -> None:
        """Each is (frames, channels)."""
        audio = np.hstack([self._waiting, np.nan_to_num([music.mean(1), drums.mean(1)])])
        count = max((audio.shape[1] - self._size) // self.hop + 1, 0)
        self._waiting = audio[:, count * self.hop :]
        if not count:
            return
        frames = sliding_window_view(audio, self._size, 1)[:, :: self.hop]
        spectra = np.fft.rfft(frames * np.hanning(self._size).astype(np.float32))
        bands = np.sqrt((spectra.real**2 + spectra.imag**2) @ _bands(self._size, self._sample_rate))
        centres = audio[:, self._size // 2 :][:, : count * self.hop]
        peaks = abs(centres).reshape(2, count, -1).max(2)
        fine = abs(centres.sum(0)).reshape(count * FINE_STEPS, -1).max(1)
        self._parts.append((bands.transpose(1, 0, 2), peaks.T, fine))
        while self._most and sum(len(part[0]) for part in self._parts[1:]) >= self._most:
            self.dropped += len(self._parts.pop(0)[0])

    def levels(self) -> Levels:
        nothing = np.zeros((0, 2, len(EDGES) - 1)), np.zeros((0, 2)), np.zeros(0)
        return Levels(
            self._sample_rate / self.hop, *map(np.concatenate, zip(nothing, *self._parts, strict=True))
        )
