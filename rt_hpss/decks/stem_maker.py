"""Runs the whole-file separator on any block of a track, into the cache.

`python -m` on this module does it for a deck, in a process that yields to everything else.
"""

import os
import threading
from collections.abc import Iterator
from pathlib import Path
from queue import SimpleQueue

import numpy as np

from ..core.child import Link, serve
from ..core.samples import BLOCK_FRAMES, Audio, as_stereo
from ..core.system import yield_processor
from ..errors import UserError
from ..files.own_stems import own_stems
from ..files.tracks import read_track
from ..hosting.lookup import find_separator
from ..methods.whole.form import Reader, Recording
from ..offline.library.stamps import place_of
from ..offline.separate import Splitting, stems_of
from .stem_cache import BLOCK, Entry, Recipe

# Longer than a file's sections, though it takes more memory: a jump to another section has to wait.
SECTION_SECONDS, MOST_FRAMES = 480, 21_200_000


def stamp_of(path: Path) -> str:
    """Changes whenever the track's files do."""
    files = [stem.path for stem in own_stems(path)] if os.path.isdir(path) else [path]
    return " ".join(map(place_of, files))


def section_of(block: int, frames: int, sample_rate: int) -> range:
    """The frames that the separator hears for a block. A long mix is cut up, so that memory stays flat."""
    length = min(SECTION_SECONDS * sample_rate, MOST_FRAMES)
    if frames <= length:
        return range(frames)
    context = length // 16
    own = (length - 2 * context) // BLOCK * BLOCK
    start = block * BLOCK // own * own
    return range(max(start - context, 0), min(start + own + context, frames))


class StemMaker:
    """`stamp` is from before the track was decoded for the entry's key."""

    def __init__(self, path: Path, as_mix: bool, stamp: str, recipe: Recipe, entry: Entry) -> None:
        self._path, self._as_mix, self._stamp = path, as_mix, stamp
        self._recipe, self._entry = recipe, entry
        self._rate, self._section = 0, range(0)
        self._read: Reader | None = None

    def make(self, block: int) -> None:
        if not (self._read and section_of(block, self._entry.frames, self._rate) == self._section):
            self._read = None  # before the next one takes its memory
            self._read = self._index(block)
        span, start = self._entry.span_of(block), self._section.start
        self._entry.write(block, as_stereo(self._read(span.start - start, span.stop - start).T))

    def _index(self, block: int) -> Reader:
        separator, settings = find_separator(self._recipe.method), self._recipe.settings
        with read_track(self._path, self._as_mix, warn=lambda text: None) as reader:
            self._rate, channels = reader.mix.sample_rate, min(reader.mix.channels, 2)
            self._section = section_of(block, self._entry.frames, self._rate)
            mixture, drums = np.zeros((2, channels, len(self._section)), np.float32)
            _fill(mixture, (as_stereo(x)[:, :channels] for x in reader.mix.blocks), self._section.start)
        if stamp_of(self._path) != self._stamp:
            raise UserError("it has changed since it was opened; load it again")
        blocks = (mixture[:, at : at + BLOCK_FRAMES].T for at in range(0, mixture.shape[1], BLOCK_FRAMES))
        live = Splitting(separator.name, latency="quality", options=settings)
        _fill(drums, (found for _, found in stems_of(live, blocks, self._rate, channels)), 0)
        assert separator.refine
        return separator.refine(Recording(mixture, drums, self._rate, separator.settings(settings)))


def _fill(signal: Audio, blocks: Iterator[Audio], start: int) -> None:
    """`signal` is `(channels, frames)`, and takes what the blocks hold from frame `start` on."""
    at = -start
    for block in blocks:
        part = block[max(-at, 0) : signal.shape[1] - at]
        signal[:, max(at, 0) :][:, : len(part)] = part.T
        if (at := at + len(block)) >= signal.shape[1]:
            return


def _work(link: Link) -> None:
    """Answers each order once its block is in the cache, and ends at once with its parent."""
    track, orders = link.receive() or {}, SimpleQueue[int]()
    yield_processor(to_all=True)

    def listen() -> None:
        for order in link:
            orders.put(order["block"])
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    entry = Entry(Path(track["entry"]), track["frames"])
    maker = StemMaker(Path(track["path"]), track["as_mix"], track["stamp"], Recipe(**track["recipe"]), entry)
    try:
        entry.make_room()
        while True:
            maker.make(block := orders.get())
            link.send(made=block)
    except OSError as error:
        raise UserError(f"{error.strerror}; check {error.filename or entry.folder.parent}") from None
    except MemoryError:
        raise UserError("out of memory; close other programs") from None


if __name__ == "__main__":
    serve(_work)
