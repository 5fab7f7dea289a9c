"""Works out a long signal a chunk at a time, on as many cores as it is given."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import lru_cache
from threading import Lock

import numpy as np

from .frames import Floats, excerpt

USUAL_READ = 1 << 17  # samples
Make = Callable[[int], Floats]


@dataclass
class _Chunk:
    lock: Lock = field(default_factory=Lock)
    samples: Floats | None = None
    is_ordered: bool = False

    def made(self, number: int, make: Make) -> Floats:
        with self.lock:
            self.samples = make(number) if self.samples is None else self.samples
            return self.samples


class Chunks:
    """Chunk `n` is `make(n)`. It starts `overlap` samples before `n * length`, and adds to its neighbours.

    Chunks lie on one grid, so the signal is the same wherever reading starts. Any thread may read.
    """

    def __init__(self, length: int, overlap: int, samples: int, threads: int, kept: int) -> None:
        self._length, self._overlap, self._threads = length, overlap, threads
        self._count, self._pool = (samples - 1 + overlap) // length + 1, ThreadPoolExecutor(threads)
        kept += USUAL_READ // length  # At a low rate, one read takes several.
        self._chunk: Callable[[int], _Chunk] = lru_cache(kept)(lambda number: _Chunk())

    def _numbers(self, start: int, stop: int, more: int = 0) -> range:
        last = (stop - 1 + self._overlap) // self._length + more
        return range(max(start // self._length, 0), min(last + 1, self._count))

    def order(self, start: int, stop: int, make: Make) -> None:
        """Has all the cores start on these samples and those after them."""
        for number in self._numbers(start, stop, self._threads - 1) if self._threads > 1 else ():
            if not (chunk := self._chunk(number)).is_ordered:
                chunk.is_ordered = True
                self._pool.submit(chunk.made, number, make)

    def read(self, start: int, stop: int, make: Make) -> Floats:
        """Returns samples along the last axis."""
        # They are looked up in order, so that those which are kept are found before a new one drops any.
        chunks = [(n * self._length - self._overlap, n, self._chunk(n)) for n in self._numbers(start, stop)]
        # The last is made first, since a thread that reads just before this one is at work on the others.
        made = {at: chunk.made(number, make) for at, number, chunk in reversed(chunks)}
        return np.asarray(sum(excerpt(samples, start - at, stop - at) for at, samples in made.items()))
