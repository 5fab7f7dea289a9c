"""Renders a passage of each track as a deck would play it: at another speed or key, and with a click."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, count
from pathlib import Path

import numpy as np

from ...beats.grid import Grid
from ...core.samples import BLOCK_FRAMES, Audio, as_stereo, pairs_of, tamed
from ...core.text import clock
from ...engine.mixer import DECKS
from ...engine.moves import Set
from ...errors import UserError
from ...files.formats.tags import bpm_in, with_tags
from ...files.reader import Reader
from ...offline.render_files import Inputs, Settings, Stems
from ...offline.separate import aligned
from ..analysis.keys import transposed
from ..preparing import prepare
from .clicks import clicks_in, count_in_start
from .key_lock import Source, Stretcher
from .voice import played

WARM_SECONDS = 12  # The separator hears so much before the passage, so that it knows the track by then.
GATE_SECONDS = 0.005  # The mixer fades a deck in over this time.
PIECE, BEHIND = 8192, 4 * BLOCK_FRAMES  # frames; key lock reads no further back than the second


@dataclass(frozen=True)
class Passage:
    """Its ends are in seconds of each track."""

    start: float
    end: float
    values: Mapping[str, float]
    """Those of each deck's `PLAYING` controls that are not 0, by id."""


class _Window:
    """The frames of a stream around the place that was last read, so that even a pipe takes little memory."""

    def __init__(self, blocks: Iterator[Audio], width: int) -> None:
        self._blocks, self._audio, self._first = blocks, np.zeros((0, width), np.float32), 0
        self.length = math.inf
        """In frames, once its end has been met."""

    def reach(self, start: int, frames: int) -> None:
        """Takes blocks until it holds these frames, or the stream ends."""
        while (end := self._first + len(self._audio)) < min(start + frames, self.length):
            if (block := next(self._blocks, None)) is None:
                self.length = end
                break
            passed = min(max(start - BEHIND - self._first, 0), len(self._audio))
            self._audio, self._first = np.concatenate([self._audio[passed:], block]), self._first + passed

    def read(self, start: int, frames: int, columns: slice) -> Audio:
        self.reach(start, frames)
        at = start - self._first
        inside = self._audio[max(at, 0) : max(at + frames, 0), columns]
        audio = np.zeros((frames, inside.shape[1]), np.float32)
        audio[max(-at, 0) :][: len(inside)] = inside
        return audio


@dataclass
class _Pair:
    """Two of a window's columns, as a deck's code reads them."""

    window: _Window
    columns: slice
    sample_rate: int

    def frames_from(self, start: int, count: int) -> Audio:
        return as_stereo(self.window.read(start, count, self.columns))


class _Deck:
    def __init__(self, name: str, path: Path | None, rate: int, passage: Passage) -> None:
        own = {id[2:]: number for id, number in passage.values.items() if id[0] == name}
        self.name, self._path, self._rate, self._passage = name, path, rate, passage
        self.speed, self.semitones = 1 + own.get("pitch", 0) / 100, int(own.get("transpose", 0))
        self._is_stretched = self.semitones or ("key_lock" in own and self.speed != 1)
        self._step, self._start = self.speed / rate, round(passage.start * rate) / rate
        self._has_click, beats = "click" in own, own.get("count_in", 0)
        self._grid: Grid | None = None
        if self._has_click or beats:
            self._grid, self._seconds = self._analysed()
        first = count_in_start(self._grid, self._start, beats) if self._grid and beats else self._start
        self.counted = math.ceil((self._start - first) / self._step)
        """The frames of its count-in."""

    @property
    def key_shift(self) -> int:
        """To the nearest semitone."""
        return self.semitones if self._is_stretched else round(12 * math.log2(self.speed))

    def length(self, frames: float) -> float:
        """Returns the frames that the passage lasts, in a track of so many."""
        return float(np.rint((min(self._passage.end, frames / self._rate) - self._start) / self._step))

    def clicks(self, lead: int) -> Iterator[Set]:
        """`lead` is the frame on which the passage starts."""
        if self._grid:
            frames = self.counted + max(int(self.length(self._seconds * self._rate)), 0)
            first, last = (
                self._start - self.counted * self._step,
                math.inf if self._has_click else self._start,
            )
            for number, frame in enumerate(clicks_in(self._grid, first, self._step, frames, last), 1):
                yield Set(max(lead - self.counted + frame, 1), f"{self.name}.tick", number % 2)

    def play(self, lead: int, blocks: Iterator[Stems]) -> Iterator[Stems]:
        if not (opening := next(blocks, None)):
            return
        names, channels = list(opening), next(iter(opening.values())).shape[1]
        whole = (tamed(np.hstack(list(stems.values()))) for stems in chain([opening], blocks))
        window, voices = _Window(whole, len(names) * channels), []
        for pair in pairs_of(channels):
            columns = (
                slice(at + pair.start, at + pair.stop) for at in range(0, len(names) * channels, channels)
            )
            sources = [Source(_Pair(window, x, self._rate), self._rate, self.semitones) for x in columns]
            voices.append((sources, Stretcher(sources[0]) if self._is_stretched else None))

        def seconds_at(frame: int) -> float:
            return self._start + (frame - lead) * self._step

        for at in count(0, PIECE):
            window.reach(round(seconds_at(at + PIECE) * self._rate), 2)
            if self._start and window.length <= self._start * self._rate:
                length = clock(window.length / self._rate)
                raise UserError(f"{self._path or 'the input'} ends at {length}; give an earlier --from")
            if not (frames := range(at, int(min(at + PIECE, lead + self.length(window.length))))):
                return
            pairs = [played(*voice, frames, seconds_at, self._step) for voice in voices]
            yield {name: np.hstack(stem)[:, :channels] for name, *stem in zip(names, *pairs, strict=True)}

    def _analysed(self) -> tuple[Grid, float]:
        if not (self._path and (self._path.is_file() or self._path.is_dir())):
            raise UserError("a click needs the track's grid, which a pipe cannot have; give a file")
        if not (found := prepare(self._path)).grid:
            raise UserError(f"no beat was found in {self._path}; type its tempo on a deck, or use no click")
        return found.grid, found.seconds


def _retagged(master: Reader, deck: _Deck) -> Reader:
    """Its tempo and key are no longer the track's."""
    tags, news = master.metadata.tags, {}
    if deck.speed != 1 and (bpm := bpm_in(tags)):
        news["bpm"] = f"{round(bpm * deck.speed, 2):g}"
    if deck.key_shift and "key" in tags:
        news["key"] = transposed(tags["key"], deck.key_shift)
    return replace(master, metadata=with_tags(master.metadata, news))


def render_passage(inputs: Inputs, settings: Settings, moves: Iterable[Set], passage: Passage) -> Reader:
    """Returns the master. The frames of the `moves` count along the first track."""
    rate = inputs.form[0]
    decks = [_Deck(name, path, rate, passage) for name, path in zip(DECKS, inputs.paths, strict=False)]
    counted = max(deck.counted for deck in decks)
    lead = counted + round(min(passage.start, WARM_SECONDS) * rate)
    start, speed = passage.start * rate, decks[0].speed
    timed = [replace(x, frame=x.frame and max(lead + round((x.frame - start) / speed), 0)) for x in moves]
    for deck in decks:
        timed += deck.clicks(lead)
        if counted:
            gate = f"{deck.name}.audible"
            timed += Set(0, gate, 0), Set(max(lead - round(GATE_SECONDS * rate), 1), gate, 1)
    plays = {deck.name: partial(deck.play, lead) for deck in decks}
    master = inputs.mixed(replace(settings, plays=plays), sorted(timed, key=lambda move: move.frame))

    def length(frames: int | None) -> int:
        return (frames and counted + max(0, *(int(deck.length(frames)) for deck in decks))) or 0

    blocks = (block for (block,) in aligned(((block,) for block in master.blocks), lead - counted))
    frames, guess = length(master.frames), length(master.guessed_frames)
    return _retagged(replace(master, blocks=blocks, frames=frames, guessed_frames=guess), decks[0])
