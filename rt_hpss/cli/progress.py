"""How far long work has come, on standard error."""

import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from . import say

REDRAW_SECONDS, LOG_SECONDS = 0.25, 20.0


def clock_time(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}" if minutes >= 60 else f"{minutes}:{seconds:02}"


def _columns() -> int:
    try:
        return os.get_terminal_size(sys.stderr.fileno()).columns or 80
    except (OSError, ValueError):  # Windows measures only the first three descriptors, and not NUL
        return shutil.get_terminal_size().columns


class Progress:
    """A terminal gets one line that is redrawn. A log gets a line now and then, and none for short work."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._terminal, self._drawn = clock, sys.stderr.isatty(), False
        self._start = self._shown = clock()

    def show(self, share: float | None, detail: str = "", *, log: bool = False) -> None:
        """`share` is of the work that takes time, from 0 to 1, if known. `log` is for a step worth a line."""
        now = self._clock()
        if now - self._shown < (REDRAW_SECONDS if self._terminal else 0 if log else LOG_SECONDS):
            return
        self._shown, parts = now, [detail]
        if share:
            share = min(share, 1)
            parts += [f"{int(100 * share)}%", f"{clock_time((now - self._start) * (1 - share) / share)} left"]
        if not (text := ", ".join(filter(None, parts))):
            return
        if self._terminal:
            bar = ("#" * int(20 * (share or 0))).ljust(20, ".")
            self._drawn = True
            print("\r" + f"[{bar}] {text}"[: _columns() - 1], end="\x1b[K", file=sys.stderr, flush=True)
        else:
            say(text)

    def of_frames(self, frames: int | None, sample_rate: float) -> Callable[[int], None]:
        """Something to tell the frames done so far."""
        return lambda done: self.show(frames and done / frames, f"{clock_time(done / sample_rate)} of audio")

    def clear(self) -> None:
        if self._drawn:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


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
