"""Changes a track's speed and keeps its pitch: a phase vocoder that leaves hits alone.

Each frame is the track's own, with its partials' phases rotated to join the frame before (Laroche and
Dolson, 1999). Around a hit the track runs at its own speed and the hit's bins are not rotated, so it is
neither doubled nor smeared, and it lands on time. Stems take the places and the rotations of their mix,
so they still sum to it.
"""

from bisect import bisect_right
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...core.samples import Audio
from .resampling import Sound, converted

CHUNK, SEARCHED, STEP, HOP_SECONDS = 4096, 16384, 64, 0.016
MOST_DENOMINATOR = 300
Spectrum = NDArray[np.complexfloating]


def _find_hits(track: Sound, number: int) -> list[int]:
    """Returns the frames where the next 10 ms are much louder than the last 20, at a local peak."""
    span, apart = (round(seconds * track.sample_rate / STEP) for seconds in (0.01, 0.045))
    margin = STEP * (apart + 2 * span)
    audio = track.frames_from(number * SEARCHED - margin - 1, SEARCHED + 2 * margin + 1)
    score = np.zeros(SEARCHED // STEP + 2 * apart)
    for weight, sound in ((1, audio[1:]), (0.5, np.diff(audio, axis=0))):
        power = np.square(sound).reshape(-1, 2 * STEP).sum(1)
        sums = sliding_window_view(power + 1e-9, span).sum(1)
        before, after = sums[: len(score)] + sums[span:][: len(score)], sums[2 * span :][: len(score)]
        score += weight * np.log(2 * after / before)
    near, own = sliding_window_view(score, 2 * apart + 1), score[apart:-apart]
    return (number * SEARCHED + STEP * np.flatnonzero((near.argmax(1) == apart) & (own > 0.7))).tolist()


class Source:
    """A track or a stem at its own speed, and its hits.

    It is read at the output's rate. To shift its key, it is read at another, and then stretched back.
    """

    def __init__(self, track: Sound, output_rate: float, semitones: int = 0) -> None:
        step = track.sample_rate / Fraction(output_rate)
        if semitones:  # A ratio of small numbers is quick to convert by, and this is within 2 cents.
            step = Fraction(step * 2 ** (semitones / 12)).limit_denominator(MOST_DENOMINATOR)
        self.track, self.output_rate, self._step = track, output_rate, float(step)
        self.rate = float(track.sample_rate / step)
        # Caches of bound methods would outlive the track, until the next full collection.
        self._chunk = lru_cache(32)(lambda number: converted(track, number * CHUNK, CHUNK, step))
        self._hits = lru_cache(32)(partial(_find_hits, track))

    def read(self, start: int, count: int) -> Audio:
        first, at = divmod(start, CHUNK)
        chunks = [self._chunk(first + i) for i in range((at + count - 1) // CHUNK + 1)]
        return np.concatenate(chunks)[at : at + count]

    def hits_around(self, place: float) -> tuple[float, float]:
        """Returns the hits before and after a place. Where none is near, the edge of the search stands in."""
        first = int(place * self._step // SEARCHED) - 1
        found = (hit for number in range(first, first + 3) for hit in self._hits(number))
        hits = [frame / self._step for frame in (first * SEARCHED, *found, (first + 3) * SEARCHED)]
        after = bisect_right(hits, place)
        return hits[after - 1], hits[after]


class Frame(NamedTuple):
    place: int
    rotation: Spectrum
    hit: float | None
    audio: dict[Source, Audio]
    """The frame's sound for the mix, and for each stem that has been asked for."""


class Stretcher:
    """One unbroken run of sound. Frame `k` is centred on sample `k * hop` of the output."""

    def __init__(self, source: Source) -> None:
        self._source, self._frames = source, dict[int, Frame]()
        self._hop = STEP * round(HOP_SECONDS * source.rate / STEP)
        self._size = 4 * self._hop
        self._window = np.hanning(self._size + 1)[:-1, None].astype(np.float32)

    def render(self, start: int, count: int, place_at: Callable[[int], float], speed: float) -> Audio:
        """`place_at` gives, for a sample of the output, the place in the source that is due then."""
        for k in (heard := self._heard_in(start, count)):
            if k not in self._frames:
                self._frames[k] = self._frame(self._frames.get(k - 1), place_at(k * self._hop), speed)
        self._frames = {k: frame for k, frame in self._frames.items() if k > heard.start - 1 / HOP_SECONDS}
        return self.follow(self._source, start, count)

    def follow(self, stem: Source, start: int, count: int) -> Audio:
        """Does to a stem what `render` has just done to the mix."""
        audio = np.zeros((count + 2 * self._size, 2), np.float32)
        for k in self._heard_in(start, count):
            frame, at = self._frames[k], k * self._hop + self._size // 2 - start
            if stem not in frame.audio:
                frame.audio[stem] = self._rotated(self._spectrum(frame.place, stem), frame.rotation)
            audio[at : at + self._size] += frame.audio[stem]
        return audio[self._size : self._size + count]

    def forget(self, start: int) -> None:
        """Drops the frames that lie wholly after sample `start` of the output."""
        self._frames = {
            k: each for k, each in self._frames.items() if k * self._hop - self._size // 2 < start
        }

    def _heard_in(self, start: int, count: int) -> range:
        half = self._size // 2
        return range((start - half) // self._hop + 1, (start + count + half - 1) // self._hop + 1)

    def _spectrum(self, centre: float, stem: Source | None = None) -> Spectrum:
        audio = (stem or self._source).read(round(centre) - self._size // 2, self._size)
        return np.fft.rfft(audio * self._window, axis=0, norm="ortho")  # Unscaled, NumPy would use doubles.

    def _rotated(self, spectrum: Spectrum, rotation: Spectrum) -> Audio:
        audio = np.fft.irfft(spectrum * rotation[:, None], axis=0, norm="ortho")
        return np.asarray(audio * self._window / 1.5, np.float32)

    def _frame(self, before: Frame | None, due: float, speed: float) -> Frame:
        last, coming = self._source.hits_around(due)
        hold = min(0.4 * self._size, min(0.35, 0.45 / speed) * (coming - last))
        places = [last, last + hold, coming - hold, coming]
        place = round(np.interp(due, [last, last + hold * speed, coming - hold * speed, coming], places))
        hit = next((hit for hit in (last, coming) if abs(place - hit) <= hold), None)
        if before and abs(place - before.place - self._hop) <= 1:
            place = before.place + self._hop
        spectrum = self._spectrum(place)
        rotation = before.rotation if before else np.ones(len(spectrum), np.complex64)
        if before and place != before.place + self._hop:
            rotation = _joining(rotation, self._spectrum(before.place + self._hop), spectrum)
        if before and hit is not None and hit != before.hit:
            was, becomes = (abs(self._spectrum(hit + x * self._size)).sum(1) for x in (-0.5, 0.1))
            rotation = np.where(becomes > 1.5 * was + 1e-3 * was.max(), 1, rotation)
        return Frame(place, rotation, hit, {self._source: self._rotated(spectrum, rotation)})


def _joining(rotation: Spectrum, continued: Spectrum, spectrum: Spectrum) -> Spectrum:
    """Returns the rotations that join a frame to the last.

    Each bin follows its nearest peak, in both channels.
    """
    level = abs(spectrum).sum(1)
    peaks = np.flatnonzero(sliding_window_view(np.pad(level, 2), 5).argmax(1) == 2)
    if not len(peaks):
        return rotation
    angles = np.angle(rotation[peaks] * (continued[peaks] * spectrum[peaks].conj()).sum(1))
    nearest = np.searchsorted((peaks[1:] + peaks[:-1]) / 2, np.arange(len(level)))
    return np.asarray(np.exp(1j * angles).astype(np.complex64)[nearest])
