"""Cuts a long track into overlapping sections, so that memory stays flat, and joins their stems.

Stems are read in blocks, each from one section. A block goes on for `FADE` frames into the next, and fades
into it there. Where both come from the same section, that changes no sample.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..core.samples import Audio
from ..core.system import keep_freed_memory
from ..core.threads import one_blas_thread, usable_cores
from ..methods.whole.form import Read

BLOCK, FADE = 1 << 17, 2048  # frames
MOST_SAMPLES = 30_000_000  # in the sections that are open at one time: 340 s of stereo at 44.1 kHz
SECTION_BYTES = 500_000_000  # The hungriest method takes this much for each section that it has open.
_RISING = np.linspace(0, 1, FADE, dtype=np.float32)[:, None]

Open = Callable[[Audio, int, int, Callable[[float], None]], Read]
"""Opens a section, given its audio, its first frame, the threads to use and a callback for its progress."""


@dataclass(frozen=True)
class Cutter:
    """Where a track is cut. All lengths are in frames.

    A track of up to `longest` is one section. A longer one is cut into sections of about two thirds of that,
    so that the last, which takes what is left, is never too short to learn from.
    """

    longest: int
    margin: int
    step: int
    """From the start of one section to that of the next. It is a whole number of blocks."""
    block: int

    @classmethod
    def of(cls, seconds: float, margin: float, sample_rate: float, channels: int) -> Self:
        shrink = min(MOST_SAMPLES / (seconds * sample_rate * channels), 1)
        longest = max(int(shrink * seconds * sample_rate), 24 * FADE)
        context = min(int(shrink * margin * sample_rate) + FADE, longest // 6)
        block = min(step := 2 * longest // 3 - 2 * context, BLOCK)
        return cls(longest, context, step - step % block, block)

    def blocks(self, frames: int) -> range:
        return range(-(-frames // self.block))

    def span_of(self, block: int, frames: int) -> range:
        """Returns a block's frames, with its fade, in a track of that length."""
        return range(block * self.block, min((block + 1) * self.block + FADE, frames))

    def section_of(self, block: int, frames: int) -> range:
        last = -((self.longest - self.margin - frames) // self.step) if frames > self.longest else 0
        number = min(block * self.block // self.step, last)
        stop = frames if number == last else (number + 1) * self.step + self.margin
        return range(max(number * self.step - self.margin, 0), stop)


def faded(old: Audio, new: Audio) -> Audio:
    """Joins the end of one block to the start of the next."""
    return old + (new - old) * _RISING[: len(new)]


class _Piece(NamedTuple):
    audio: Audio
    start: int
    spans: list[range]
    """The blocks that are read from it, in frames of the track."""
    is_last: bool


def _pieces(blocks: Iterable[Audio], channels: int, cutter: Cutter) -> Iterator[_Piece]:
    """Yields a stream's sections. Its length is unknown, so this reads on until a section's end is sure."""
    audio, start, count, first = np.empty((cutter.longest + 1, channels), np.float32), 0, 0, 0

    def piece() -> _Piece:
        section, every = cutter.section_of(first, start + count), cutter.blocks(start + count)
        is_last = section.stop == start + count
        own = every[first : None if is_last else first + cutter.step // cutter.block]
        spans = [cutter.span_of(block, start + count) for block in own]
        return _Piece(audio[: len(section)], start, spans, is_last)

    for block in blocks:
        while len(block):
            taken, block = np.split(block, [len(audio) - count])
            audio[count : count + len(taken)], count = taken, count + len(taken)
            if count == len(audio):
                yield piece()
                first += cutter.step // cutter.block
                passed = first * cutter.block - cutter.margin - start
                audio, kept = np.empty_like(audio), audio[passed:]
                audio[: len(kept)], start, count = kept, start + passed, len(kept)
                del kept
    if count:
        yield piece()


def in_sections(
    blocks: Iterable[Audio], channels: int, cutter: Cutter, open: Open, progress: Callable[[int], None]
) -> Iterator[Mapping[str, Audio]]:
    """Yields the joined stems of a stream, on all cores. `progress` is told the frames done so far."""
    keep_freed_memory()
    cores, fading = usable_cores(), dict[str, Audio]()
    # Short sections are opened side by side. A long one is alone, and has all of the cores to itself.
    fitting = min(MOST_SAMPLES // (cutter.longest * channels), cores)
    waiting: deque[tuple[_Piece, Future[Read]]] = deque()

    def stems_in(piece: _Piece, opening: Future[Read] | None = None) -> Iterator[Mapping[str, Audio]]:
        first, opened = piece.spans[0].start, 0.0
        length = (piece.spans[-1].stop if piece.is_last else piece.spans[-1].start + cutter.block) - first

        def report(share: float) -> None:
            nonlocal opened
            progress(first + round((opened := share) * length))

        read = opening.result() if opening else open(piece.audio, piece.start, cores, report)
        for span in piece.spans:
            stems = read(span.start - piece.start, span.stop - piece.start)
            yield {
                name: np.concatenate([faded(old, stem[: len(old)]), stem[len(old) : cutter.block]])
                for name, stem in stems.items()
                for old in [fading.get(name, stem[:0])]
            }
            fading.update({name: stem[cutter.block :].copy() for name, stem in stems.items()})
            done = min(span.start + cutter.block, span.stop) - first
            progress(first + round(opened * length + (1 - opened) * done))

    pool = ThreadPoolExecutor(cores)
    try:
        with one_blas_thread():
            for piece in _pieces(blocks, channels, cutter):
                if fitting < 2 or (piece.is_last and not waiting):
                    yield from stems_in(piece)
                else:
                    fitting = fitting if waiting else usable_cores(SECTION_BYTES, fitting)
                    waiting.append(
                        (piece, pool.submit(open, piece.audio, piece.start, 1, lambda share: None))
                    )
                    while waiting and (len(waiting) >= fitting or piece.is_last):
                        yield from stems_in(*waiting.popleft())
                del piece  # Its memory is needed for the next one.
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
