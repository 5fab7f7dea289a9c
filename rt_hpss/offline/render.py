"""Runs the mixer over audio that is already there, making moves on the way.

A deck's blocks may go on, after its channels, with the columns of its stored stems (core/stems.py), for each
pair of channels in turn.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from ..core.samples import Audio, in_step, pair_in, pairs_of
from ..core.stems import STORED_FLOATS
from ..engine.mixer import Mixer, Setup
from ..engine.moves import Move, Set, Start, foreseeing
from .separate import aligned


class Performance:
    """A mixer for each pair of channels. Each move is made on its very frame, and the first is a `Start`."""

    def __init__(self, sample_rate: float, channels: int, moves: Iterable[Move]) -> None:
        self._sample_rate, self._channels, self._pairs = sample_rate, channels, pairs_of(channels)
        self._moves, self._frame, self._mixers = iter(moves), 0, list[Mixer]()
        start = next(self._moves)
        assert isinstance(start, Start)
        self._make(start)
        self._next = next(self._moves, None)

    def process(self, inputs: Sequence[Audio], drums: Sequence[Audio] = ()) -> Audio:
        """Returns the master for one block a deck, making the moves that fall within it."""
        master, done = np.empty((len(inputs[0]), self._channels), np.float32), 0
        while done < len(master):
            while self._next and self._next.frame <= self._frame + done:
                self._make(self._next)
                self._next = next(self._moves, None)
            stop = min(len(master), self._next.frame - self._frame) if self._next else len(master)
            part = slice(done, stop)
            for number, (mixer, pair) in enumerate(zip(self._mixers, self._pairs, strict=True)):
                first = self._channels + number * STORED_FLOATS
                stored = [np.ascontiguousarray(x[part, first : first + STORED_FLOATS]) for x in inputs]
                master[part, pair] = mixer.process(
                    [pair_in(x[part], pair) for x in inputs], [pair_in(x[part], pair) for x in drums], stored
                )
            done = stop
        self._frame += len(master)
        return master

    def _make(self, move: Move) -> None:
        if isinstance(move, Start):
            self._mixers = [
                Mixer(self._sample_rate, pair.stop - pair.start, move.setup) for pair in self._pairs
            ]
            return
        for mixer in self._mixers:
            if isinstance(move, Set):
                mixer.set(move.id, move.number)
            else:
                mixer.change_method(move.deck, move.method)


def replay(
    streams: Sequence[Iterable[Audio]], sample_rate: float, channels: int, moves: Iterable[Move]
) -> Iterator[Audio]:
    """Yields the master as it was heard live, with its latency."""
    return map(Performance(sample_rate, channels, moves).process, in_step(streams))


def _timed(setup: Setup, moves: Iterable[Move], before_faders: int) -> Iterator[Move]:
    """Puts a `Start` before the moves, and delays each until its audio reaches the faders."""
    late = (replace(move, frame=move.frame + before_faders if move.frame else 0) for move in moves)
    return chain([Start(0, setup)], late)


def render(
    streams: Sequence[Iterable[Audio]],
    sample_rate: float,
    channels: int,
    setup: Setup,
    moves: Iterable[Move] = (),
) -> Iterator[Audio]:
    """Yields the master, with the input's length and no offset. A move's frame counts along the input."""
    setup = foreseeing(setup, moves := list(moves))
    delays = setup.delays(sample_rate)
    performance = Performance(sample_rate, channels, _timed(setup, moves, max(delays.splits) + delays.stems))
    latency = max(delays.splits) + delays.stems + delays.master
    silence = [np.zeros((latency, channels), np.float32)] * len(streams)
    outputs = ((performance.process(inputs),) for inputs in chain(in_step(streams), [silence]))
    return (master for (master,) in aligned(outputs, latency))


def render_stems(
    streams: Sequence[Iterable[tuple[Audio, ...]]],
    sample_rate: float,
    channels: int,
    setup: Setup,
    moves: Iterable[Move] = (),
) -> Iterator[Audio]:
    """Like `render`, for `(harmonic, percussive)` blocks that are separated already. A third block
    holds stored stems."""
    setup = foreseeing(setup, moves := list(moves))
    delays = setup.delays(sample_rate)
    performance = Performance(sample_rate, channels, _timed(setup, moves, delays.stems))
    latency = delays.stems + delays.master
    silence = [[np.zeros((latency, 2 * channels), np.float32)] * len(streams)] * bool(latency)
    side_by_side = [
        (np.hstack([drums, rest + drums, *stored]) for rest, drums, *stored in stream) for stream in streams
    ]
    outputs = (
        (performance.process([x[:, channels:] for x in blocks], [x[:, :channels] for x in blocks]),)
        for blocks in chain(in_step(side_by_side), silence)
    )
    return (master for (master,) in aligned(outputs, latency))
