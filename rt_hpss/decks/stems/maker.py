"""Runs the whole-file separator on any block of a track.

`python -m` on this module does it for a deck, in a process that yields to everything else.
"""

import os
import threading
from base64 import b64encode
from collections import deque
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from queue import SimpleQueue

import numpy as np

from ...core.child import Link, Message, serve
from ...core.samples import BLOCK_FRAMES, Audio, as_stereo
from ...core.system import keep_freed_memory, yield_processor
from ...errors import UserError
from ...files.own_stems import own_stems
from ...files.tracks import read_track
from ...hosting.lookup import find_separator
from ...methods.whole.form import Reader, Recording
from ...offline.library.stamps import place_of
from ...offline.separate import Splitting, stems_of
from .cache import Entry, Recipe

BLOCKS_A_STEP = 16  # a fifth of a second or so of work


def stamp_of(path: Path) -> str:
    """Changes whenever the track's files do."""
    files = [stem.path for stem in own_stems(path)] if os.path.isdir(path) else [path]
    return " ".join(map(place_of, files))


class StemMaker:
    """For one section of a track at a time. `stamp` is from before the track was decoded for its key."""

    def __init__(self, path: Path, as_mix: bool, stamp: str, recipe: Recipe) -> None:
        self._path, self._as_mix, self._stamp, self._recipe = path, as_mix, stamp, recipe
        self.forget()

    def forget(self) -> None:
        self._section = range(0)
        self._steps: Iterator[None] = iter(())
        self._read: Reader | None = None

    def process(self, section: range) -> bool:
        """A little more of it, so that other work can come between. Returns whether it has heard it all."""
        if section != self._section:
            self.forget()  # before the next one takes its memory
            self._section, self._steps = section, self._index(section)
        deque(islice(self._steps, BLOCKS_A_STEP), 0)
        return self._read is not None

    def drums(self, span: range, section: range) -> Audio:
        """Stereo, for frames that lie within the section."""
        while not self.process(section):
            pass
        assert self._read
        return as_stereo(self._read(span.start - section.start, span.stop - section.start).T)

    def _index(self, section: range) -> Iterator[None]:
        separator, settings = find_separator(self._recipe.method), self._recipe.settings
        with read_track(self._path, self._as_mix, warn=lambda text: None) as reader:
            rate, channels = reader.mix.sample_rate, min(reader.mix.channels, 2)
            mixture, drums = np.zeros((2, channels, len(section)), np.float32)
            yield from _fill(mixture, (as_stereo(x)[:, :channels] for x in reader.mix.blocks), section.start)
        if stamp_of(self._path) != self._stamp:
            raise UserError("it has changed since it was opened; load it again")
        blocks = (mixture[:, at : at + BLOCK_FRAMES].T for at in range(0, mixture.shape[1], BLOCK_FRAMES))
        live = Splitting(separator.name, latency="quality", options=settings)
        yield from _fill(drums, (found for _, found in stems_of(live, blocks, rate, channels)), 0)
        assert separator.refine
        self._read = separator.refine(Recording(mixture, drums, rate, separator.settings(settings)))


def _fill(signal: Audio, blocks: Iterator[Audio], start: int) -> Iterator[None]:
    """`signal` is `(channels, frames)`, and takes what the blocks hold from frame `start` on, one a step."""
    at = -start
    for block in blocks:
        part = block[max(-at, 0) : signal.shape[1] - at]
        signal[:, max(at, 0) :][:, : len(part)] = part.T
        if (at := at + len(block)) >= signal.shape[1]:
            return
        yield


def _work(link: Link) -> None:
    """Takes one step towards each order's block, and ends at once with its parent. A draft is sent back, and
    any other block goes into the cache."""
    track, orders = link.receive() or {}, SimpleQueue[Message]()
    yield_processor(to_all=True)
    keep_freed_memory()

    def listen() -> None:
        for order in link:
            orders.put(order)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    entry = Entry(Path(track["entry"]), track["frames"])
    maker, drafter = (
        StemMaker(Path(track["path"]), track["as_mix"], track["stamp"], Recipe(**track["recipe"]))
        for _ in range(2)
    )
    try:
        entry.make_room()
        while True:
            order = orders.get()
            section, span = range(*order["section"]), entry.span_of(order["block"])
            if not (drafter if order["is_draft"] else maker).process(section):
                link.send(is_hearing=True)
            elif order["is_draft"]:
                link.send(draft=b64encode(drafter.drums(span, section).tobytes()).decode())
            else:
                drafter.forget()
                entry.write(order["block"], maker.drums(span, section))
                link.send(is_kept=True)
    except OSError as error:
        raise UserError(f"{error.strerror}; check {error.filename or entry.folder.parent}") from None
    except MemoryError:
        raise UserError("out of memory; close other programs") from None


if __name__ == "__main__":
    serve(_work)
