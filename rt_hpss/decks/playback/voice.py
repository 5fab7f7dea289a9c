"""Sound that goes on unbroken: a track's mix and its stored stems, all read or stretched alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core.samples import Audio
from ...core.stems import COLUMNS, STORED_FLOATS, WEIGHT
from ...live.shared_memory import FEED_FRAMES
from ..stored_stems import Choice, StoredStems
from ..track import BEHIND_SECONDS, BEYOND_SECONDS, Track
from .key_lock import Source, Stretcher
from .resampling import sounds_at

FADE_SECONDS = 0.05  # A stored stem fades in or out over this time.
Stem = tuple[StoredStems, str]
"""A stem's source, and its name."""
Place = Callable[[int], float]
"""From a frame of the output to the seconds of the track that are due then."""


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

    def __init__(self, track: Track, rate: float, semitones: int = 0) -> None:
        self.track, self.rate, self.semitones = track, rate, semitones
        self.mix = Source(track, rate, semitones)
        self._stems: dict[Stem, tuple[object, Source]] = {}

    def stem(self, stored: StoredStems, name: str) -> Source:
        state, known = (stored.spans, stored.edition), self._stems.get((stored, name))
        if not known or known[0] != state:  # Otherwise its cache would hold silence or a draft.
            known = self._stems[stored, name] = state, Source(stored.files[name], self.rate, self.semitones)
        return known[1]


def played(
    sources: Sequence[Source], stretcher: Stretcher | None, frames: range, seconds_at: Place, step: float
) -> list[Audio]:
    """Returns these frames of a mix and then of its stems. With no stretcher, its pitch follows its speed."""
    mix, *stems = sources
    if not stretcher:
        positions = (seconds_at(frames.start) + step * np.arange(len(frames))) * mix.track.sample_rate
        return sounds_at([source.track for source in sources], positions, mix.output_rate)
    audio = stretcher.render(frames.start, len(frames), lambda i: seconds_at(i) * mix.rate, step * mix.rate)
    return [audio, *(stretcher.follow(stem, frames.start, len(frames)) for stem in stems)]


def _is_ready(stored: StoredStems, start: float, end: float) -> bool:
    return stored.has(start - BEHIND_SECONDS, end + BEYOND_SECONDS)


class Voice:
    """One run of sound between two jumps. At a jump, a deck fades from one voice to the next."""

    def __init__(self, sources: Sources, key_lock: bool) -> None:
        self.track, self._sources = sources.track, sources
        self.stretcher = Stretcher(sources.mix) if key_lock else None
        self._has_sounded, self._weights, self._editions = False, dict[Stem, Glide](), dict[Stem, int]()
        self._began = 0  # key lock counts from here, so that it sounds the same whenever it starts

    def forget(self, index: int) -> None:
        """Drops what key lock has worked out for this frame of the feed and for later ones."""
        if self.stretcher:
            self.stretcher.forget(index - self._began)

    def is_outdated(self, index: int, choice: Choice, start: float, end: float) -> bool:
        """Whether a new voice would play other stems between these seconds than this one did at `index`."""
        weights = {stem: weight.at(index) for stem, weight in self._weights.items()}
        for name, sources in choice.items():
            for stored in sources if self._has_sounded else ():
                if weights.get((stored, name)):
                    break
                if _is_ready(stored, start, end):
                    return True
        return any(
            weight == 1
            and (stored not in choice.get(name, ()) or self._editions[stored, name] != stored.edition)
            for (stored, name), weight in weights.items()
        )

    def render(self, start: int, count: int, seconds_at: Place, step: float, choice: Choice) -> Audio:
        """Returns columns of the stereo mix and then of the stored stems. `step` is in seconds a frame."""
        first = seconds_at(start)
        self._choose(start, choice, first, first + count * step)
        indices = np.arange(start, start + count)
        weights = {stem: at for stem, weight in self._weights.items() if (at := weight.at(indices)).any()}
        sources, began = [self._sources.mix, *(self._sources.stem(*stem) for stem in weights)], self._began
        own = range(start - began, start - began + count)
        mix, *stems = played(sources, self.stretcher, own, lambda i: seconds_at(i + began), step)
        frames = np.zeros((count, STORED_FLOATS), np.float32)
        for ((_, name), weight), audio in zip(weights.items(), stems, strict=True):
            frames[:, COLUMNS[name]][:, :WEIGHT] += weight[:, None] * audio
            frames[:, COLUMNS[name]][:, WEIGHT] += weight
        return np.hstack([mix, frames])

    def _choose(self, index: int, choice: Choice, start: float, end: float) -> None:
        """Glides, from this frame of the feed, to each stem's first source that has these seconds."""
        ready = ([(x, name) for x in sources if _is_ready(x, start, end)] for name, sources in choice.items())
        chosen = [stems[0] for stems in ready if stems]
        for stem in (stem for stem in chosen if stem not in self._weights):
            self._weights[stem] = Glide(values=(float(not self._has_sounded),))
            self._editions[stem] = stem[0].edition
        if not self._has_sounded:
            self._began, self._has_sounded = index, True
        for stem, weight in self._weights.items():
            if (wanted := float(stem in chosen)) != weight.target:
                self._weights[stem] = weight.to(wanted, index, round(FADE_SECONDS * self._sources.rate))
