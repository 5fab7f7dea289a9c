"""How far long work has come, on standard error."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ..core.text import clock
from . import say

if TYPE_CHECKING:
    from rich.progress import Progress as Bar

REDRAW_SECONDS, LOG_SECONDS = 0.25, 20.0


def _new_bar() -> "Bar":
    from rich import progress  # It is slow to load, and short work shows no bar.
    from rich.console import Console

    columns = progress.BarColumn(20), progress.TextColumn("{task.description}", markup=False)
    bar = progress.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    bar.add_task("", total=None)
    return bar


class Progress:
    """A terminal gets a bar. A log gets a line now and then, and none for short work."""

    def __init__(self, now: Callable[[], float] = time.monotonic) -> None:
        self._now, self._terminal = now, sys.stderr.isatty()
        self._start = self._shown = now()
        self._bar: Bar | None = None

    def show(self, share: float | None, detail: str = "", *, log: bool = False) -> None:
        """`share` is of the work that takes time, from 0 to 1, if known. `log` is for a step worth a line."""
        now = self._now()
        if now - self._shown < (REDRAW_SECONDS if self._terminal else 0 if log else LOG_SECONDS):
            return
        self._shown, parts = now, [detail]
        if share := share and min(share, 1):
            left = (now - self._start) * (1 - share) / share
            parts += [f"{int(100 * share)}%", f"{clock(left + 0.5)} left"]
        text = ", ".join(filter(None, parts))
        if self._terminal:
            self._bar = self._bar or _new_bar()
            self._bar.update(
                self._bar.task_ids[0], description=text, completed=share, total=1 if share else None
            )
            self._bar.start()
        elif text:
            say(text)

    def of_frames(self, frames: int | None, sample_rate: float) -> Callable[[int], None]:
        """Something to tell the frames done so far."""
        return lambda done: self.show(frames and done / frames, f"{clock(done / sample_rate)} of audio")

    def clear(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None


@contextmanager
def showing_progress() -> Iterator[Progress]:
    with _libraries_silenced():
        progress = Progress()
        try:
            yield progress
        finally:
            progress.clear()


@contextmanager
def _libraries_silenced() -> Iterator[None]:
    """The MP3 decoder prints its own remarks on a damaged file, straight to descriptor 2."""
    theirs = sys.stderr
    if theirs is not sys.__stderr__ or theirs is None:
        yield
        return
    with open(os.dup(2), "w", encoding=theirs.encoding, errors="backslashreplace") as ours:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        sys.stderr = ours
        try:
            yield
        finally:
            sys.stderr = theirs
            os.dup2(ours.fileno(), 2)
