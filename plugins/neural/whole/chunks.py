"""Works out a long signal a chunk at a time, on as many cores as it is given."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from .frames import Floats, excerpt


class Chunks:
    """Chunk `n` is `make(n)`. It starts `overlap` samples before `n * length`, and adds to its neighbours.

    Chunks lie on one grid, so the signal is the same wherever reading starts.
    """

    def __init__(self, length: int, overlap: int, samples: int, threads: int) -> None:
        self._length, self._overlap, self._threads = length, overlap, threads
        self._count, self._made = (samples - 1 + overlap) // length + 1, dict[int, Callable[[], Floats]]()
        self._pool = ThreadPoolExecutor(threads)

    def read(self, start: int, stop: int, make: Callable[[int], Floats]) -> Floats:
        """Returns samples along the last axis, and has any spare cores start on the chunks after them."""
        needed = range(start // self._length, (stop - 1 + self._overlap) // self._length + 1)
        ahead = range(needed.start, min(needed.stop + self._threads - 1, self._count))
        self._made = {n: made for n, made in self._made.items() if needed.start <= n <= ahead.stop}
        for n in (n for n in ahead if n not in self._made):
            self._made[n] = self._pool.submit(make, n).result if self._threads > 1 else make(n).view
        begins = {n: n * self._length - self._overlap for n in needed}
        return np.asarray(sum(excerpt(self._made[n](), start - at, stop - at) for n, at in begins.items()))
