"""How strongly something is struck at each moment, from the two stems."""

from collections.abc import Iterator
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
PARTS = KICK, BODY, SNARE, CYMBALS, MUSIC = range(5)
"""Of an onset: the drums in four ranges, and the music."""
ACCENTS = 3, 1, 1, 0, 1
_RANGES = np.digitize(EDGES[:-1], [130, 300, 2500])[:, None] == np.arange(MUSIC)
LOOK_BACK = 4  # frames


@cache
def _bands(size: int, rate: float) -> Audio:
    hertz = np.fft.rfftfreq(size, 1 / rate)[:, None]
    return np.asarray((hertz >= EDGES[:-1]) & (hertz < EDGES[1:]), np.float32)


@dataclass(frozen=True)
class Levels:
    """Frame `i` is centred `i / rate` seconds in."""

    rate: float
    rises: Curve
    """In loudness, (frames, PARTS), against the mean loudness."""
    peaks: Curve
    """(frames, music and drums)"""
    fine: Curve
    """The mixture's peaks, FINE_STEPS to a frame."""
    is_start: bool = True
    """Whether frame 0 is the start of a track."""

    def cut(self, start: int, end: int) -> "Levels":
        fine = self.fine[start * FINE_STEPS : end * FINE_STEPS]
        return Levels(
            self.rate, self.rises[start:end], self.peaks[start:end], fine, self.is_start and not start
        )

    def opening(self) -> float | None:
        """The frame of the track's first sound, unless it starts in the middle of one."""
        first = int(np.argmax(self.fine > 0.05 * self.fine.max()))
        is_attack = self.fine[0] < 0.1 * self.fine[first:][:30].max()
        is_drum = self.peaks[:6, 1].max() > 0.5 * np.percentile(self.peaks[:, 1], 99)
        return first / FINE_STEPS if self.is_start and (is_attack or is_drum) else None

    def onsets(self) -> Curve:
        """All the parts together."""
        return self._standing_out(self.rises.sum(1))

    def accents(self) -> Curve:
        """The parts, by how well each tells a beat from what lies between."""
        return np.asarray(sum(weight * part for weight, part in zip(ACCENTS, self.parts(), strict=True)))

    def drum_onsets(self) -> Curve:
        """Of the kick and the snare."""
        return self._standing_out(self.rises[:, :CYMBALS].sum(1))

    def parts(self) -> Iterator[Curve]:
        return map(self._standing_out, self.rises.T)

    def on_attacks(self, frames: Curve) -> Curve:
        """In seconds, all moved alike to where the sound, averaged over them, rises most steeply."""
        reach, before = 30, 12
        places = np.rint(frames * FINE_STEPS).astype(int)[:, None] + np.arange(-reach - before, reach + 2)
        level = (self.fine.take(places, mode="clip") * (places >= 0)).mean(0)
        spans = sliding_window_view(level, before + 2)
        rise = spans[:, -2:].mean(1) - spans[:, :-2].max(1)
        return np.asarray((frames + (rise.argmax() - reach + 0.5) / FINE_STEPS) / self.rate)

    def _standing_out(self, curve: Curve) -> Curve:
        return np.asarray(np.maximum(curve - smoothed(curve, 0.4 * self.rate), 0))


def rises_in(bands: Curve) -> Curve:
    """From amplitudes, (LOOK_BACK + frames, music and drums, bands). A root keeps a soft hit softer than a
    hard one, which a logarithm would not."""
    loudness = np.sqrt(bands)
    rises = np.maximum(loudness[LOOK_BACK:] - np.maximum(loudness[2:-2], loudness[:-LOOK_BACK]), 0)
    return np.asarray(
        np.c_[rises[:, 1] * DRUM_WEIGHTS @ _RANGES, MUSIC_WEIGHT * rises[:, 0].sum(1)], np.float32
    )


def smoothed(curve: Curve, frames: float) -> Curve:
    window = np.hanning(round(frames) // 2 * 2 + 3)
    return np.convolve(curve, window / window.sum())[len(window) // 2 :][: len(curve)]


class FeatureExtractor:
    """Takes the stems block by block. With `seconds`, it keeps only the newest."""

    def __init__(self, sample_rate: float, seconds: float | None = None) -> None:
        self.hop = FINE_STEPS * round(sample_rate * HOP_SECONDS / FINE_STEPS)
        self._size, self._sample_rate = 1 << round(np.log2(0.023 * sample_rate)), sample_rate
        self._waiting = np.zeros((2, self._size // 2), np.float32)
        self._parts: list[tuple[Curve, Curve, Curve, float]] = []
        self._recent: Curve = np.zeros((LOOK_BACK, 2, len(EDGES) - 1), np.float32)
        self._most = seconds and round(seconds * sample_rate / self.hop)
        self.dropped = 0
        """Frames that came before those that it keeps."""

    def process(self, music: Audio, drums: Audio) -> None:
        """Each is (frames, channels)."""
        audio = np.hstack([self._waiting, np.nan_to_num([music.mean(1), drums.mean(1)])])
        count = max((audio.shape[1] - self._size) // self.hop + 1, 0)
        self._waiting = audio[:, count * self.hop :]
        if not count:
            return
        frames = sliding_window_view(audio, self._size, 1)[:, :: self.hop]
        window = np.hanning(self._size).astype(np.float32) * self._size
        spectra = np.fft.rfft(frames * window, norm="forward")  # unscaled, NumPy would work in doubles
        bands = np.sqrt((spectra.real**2 + spectra.imag**2) @ _bands(self._size, self._sample_rate))
        centres = audio[:, self._size // 2 :][:, : count * self.hop]
        peaks = abs(centres).reshape(2, count, -1).max(2)
        fine = abs(centres.sum(0)).reshape(count * FINE_STEPS, -1).max(1)
        recent = np.concatenate([self._recent, bands.transpose(1, 0, 2)])
        self._recent = recent[-LOOK_BACK:]
        self._parts.append((rises_in(recent), peaks.T, fine, float(bands.sum()) / (len(EDGES) - 1)))
        while self._most and sum(len(part[0]) for part in self._parts[1:]) >= self._most:
            self.dropped += len(self._parts.pop(0)[0])

    def levels(self) -> Levels:
        nothing = (np.zeros(shape, np.float32) for shape in ((0, len(PARTS)), (0, 2), 0))
        *curves, sums = zip((*nothing, 0.0), *self._parts, strict=True)
        rises, peaks, fine = map(np.concatenate, curves)
        rises /= np.sqrt(sum(sums) / max(len(rises), 1) + 1e-12)
        return Levels(self._sample_rate / self.hop, rises, peaks, fine, is_start=not self._most)
