"""Separates any block of a decoded track with a method's whole-file form.

`python -m` on this module does that for a deck, in a process that yields to everything else.
"""

import threading
import time
from base64 import b64encode
from collections.abc import Callable
from concurrent.futures import Future
from itertools import groupby
from pathlib import Path
from queue import SimpleQueue

import numpy as np

from ...core.children import Link, Message, serve
from ...core.samples import Audio, as_stereo
from ...core.system import keep_freed_memory, yield_processor
from ...core.threads import one_blas_thread, usable_cores
from ...errors import UserError
from ...methods.whole.form import Read
from ..sample_file import Samples
from .cache import Entry, Recipe

STEP_SECONDS = 0.2


def _block(read: Read, section: range, span: range) -> Audio:
    stems = read(span.start - section.start, span.stop - section.start)
    return np.hstack([as_stereo(stem) for stem in stems.values()])


def fill_entry(entry: Entry, samples: Samples, recipe: Recipe, progress: Callable[[float], None]) -> None:
    """Makes the blocks that the cache lacks, on all cores."""
    run, missing = recipe.run_on(samples), [block for block in entry.blocks if not entry.has(block)]
    if missing:
        entry.make_room()
    with one_blas_thread():
        for section, blocks in groupby(missing, entry.section_of):
            read = run.open(samples.map(section), section.start, usable_cores(), lambda share: None)
            for block in blocks:
                entry.write(block, _block(read, section, entry.span_of(block)))
                progress((block + 1) / len(entry.blocks))
            del read  # Its memory is needed for the next section.


class Abandoned(BaseException):
    """Unwinds a method whose section is no longer wanted."""


class Opener:
    """Opens one section at a time, in short steps, so that more urgent work can come between them."""

    def __init__(self, samples: Samples, recipe: Recipe) -> None:
        self._samples, self._run, self._section = samples, recipe.run_on(samples), range(0)
        self._opened: Future[Read] = Future()
        self._go, self._paused = SimpleQueue[bool](), SimpleQueue[None]()

    def step(self, section: range) -> Read | None:
        """Works on a section for a moment. Returns its reader once it is open."""
        if section != self._section:
            self.forget()
            self._section = section
            threading.Thread(target=self._open, daemon=True).start()
            self._paused.get()
        elif not self._opened.done():
            self._go.put(True)
            self._paused.get()
        return self._opened.result() if self._opened.done() else None

    def forget(self) -> None:
        if self._section and not self._opened.done():
            self._go.put(False)
            self._paused.get()
        self._section, self._opened = range(0), Future()

    def _open(self) -> None:
        began = time.monotonic()

        def pause(share: float) -> None:
            nonlocal began
            if time.monotonic() - began > STEP_SECONDS:
                self._paused.put(None)
                if not self._go.get():
                    raise Abandoned
                began = time.monotonic()

        try:
            audio = self._samples.map(self._section)
            self._opened.set_result(self._run.open(audio, self._section.start, 1, pause))
        except BaseException as error:
            self._opened.set_exception(error)
        self._paused.put(None)


def _work(link: Link, track: Message) -> None:
    """Takes one step towards each order's block. A draft is sent back, and any other goes into the cache."""
    yield_processor(to_all=True)
    keep_freed_memory()
    samples, recipe = Samples(*track["samples"]), Recipe(**track["recipe"])
    entry = Entry(Path(track["entry"]), samples.frames, recipe.run_on(samples).cutter)
    maker, drafter = Opener(samples, recipe), Opener(samples, recipe)
    try:
        entry.make_room()
        for order in link:
            section, span = range(*order["section"]), entry.span_of(order["block"])
            if not (read := (drafter if order["is_draft"] else maker).step(section)):
                link.send(is_indexing=True)
            elif order["is_draft"]:
                link.send(draft=b64encode(_block(read, section, span).tobytes()).decode())
            else:
                drafter.forget()
                entry.write(order["block"], _block(read, section, span))
                link.send(is_kept=True)
            del read  # The next order may need its memory.
    except OSError as error:
        raise UserError(f"{error.strerror}; check {error.filename or entry.folder.parent}") from None


if __name__ == "__main__":
    serve(_work)
