"""Sound that goes on unbroken: a track's mix and its stored stems, all read or stretched alike."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core.samples import Audio
from ...core.stems import DRUMS, PARTS, stored_frames
from ...live.shared_memory import FEED_FRAMES
from ..track import BEHIND_SECONDS, BEYOND_SECONDS, Track
from .key_lock import Source, Stretcher
from .resampling import sounds_at

FADE_SECONDS = 0.05  # The live separator's drums fade into the stored ones over this time.


@dataclass(frozen=True)
class Glide:
    """A value that moves evenly between frames of a deck's feed."""

    frames: tuple[int, ...] = (0,)
    values: tuple[float, ...] = (0,)

    @property
    def target(self) -> float:
        return self.values[-1]

    def at(self, indices: ArrayLike) -> NDArray[np.floating]:
        return np.asarray(np.interp(np.asarray(indices), self.frames, self.values))

    def to(self, value: float, index: int, frames: int) -> "Glide":
        """Returns a glide to `value`.

        It keeps its recent past, since the feed may be rewritten from there.
        """
        first = index - FEED_FRAMES
        past = (first, *(frame for frame in self.frames if first < frame < index), index)
        return Glide((*past, index + frames), (*self.at(past).tolist(), value))


class Sources:
    """A track's mix and stems at the output's rate, cached for key lock.

    All of the track's voices share them.
    """

    def __init__(self, track: Track, rate: float) -> None:
        self.track, self.rate, self.mix = track, rate, Source(track, rate)
        self._stems, self._drums = dict[str, Source](), (track.drum_spans, track.drum_edition)

    def stem(self, name: str) -> Source:
        if self._drums != (drums := (self.track.drum_spans, self.track.drum_edition)):
            self._stems, self._drums = {}, drums  # Otherwise its cache would hold silence or a draft.
        if name not in self._stems:
            self._stems[name] = Source(self.track.stems[name], self.rate)
        return self._stems[name]


class Voice:
    """One run of sound between two jumps. At a jump, a deck fades from one voice to the next."""

    def __init__(self, sources: Sources, key_lock: bool) -> None:
        self.track, self._sources = sources.track, sources
        self.stretcher = Stretcher(sources.mix) if key_lock else None
        self.weight: Glide | None = None
        """How far the stored drums replace the live ones. It is None until the voice first sounds."""
        self.drum_edition = sources.track.drum_edition
        self._began = 0  # key lock counts from here, so that it sounds the same whenever it starts

    def forget(self, index: int) -> None:
        """Drops what key lock has worked out for this frame of the feed and for later ones."""
        if self.stretcher:
            self.stretcher.forget(index - self._began)

    def has_drums(self, start: float, end: float) -> bool:
        return self.track.has_drums(start - BEHIND_SECONDS, end + BEYOND_SECONDS)

    def render(
        self, start: int, count: int, seconds_at: Callable[[int], float], step: float, uses_drums: bool
    ) -> Audio:
        """Returns columns of the stereo mix and then of the stored stems. `step` is in seconds a frame."""
        track, rate, first = self.track, self._sources.rate, seconds_at(start)
        wanted = float(uses_drums and self.has_drums(first, first + count * step))
        if not self.weight:
            self._began, self.weight = start, Glide(values=(wanted,))
        if wanted != self.weight.target:
            self.weight = self.weight.to(wanted, start, round(FADE_SECONDS * rate))
        weights = self.weight.at(np.arange(start, start + count))
        names = [DRUMS] * bool(weights.any()) + [part for part in PARTS if part in track.brings]
        if self.stretcher:
            at = start - self._began
            mix = self.stretcher.render(at, count, lambda i: seconds_at(i + self._began) * rate, step * rate)
            stems = [self.stretcher.follow(self._sources.stem(name), at, count) for name in names]
        else:
            positions = (first + step * np.arange(count)) * track.sample_rate
            mix, *stems = sounds_at([track, *(track.stems[name] for name in names)], positions, rate)
        return np.hstack([mix, stored_frames(count, dict(zip(names, stems, strict=True)), weights)])
