"""Tells the user of trouble that does not stop the work."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


def _log(text: str) -> None:
    import logging  # only now, since it slows the start

    logging.getLogger("rt_hpss").warning("%s", text)


_listeners: list[Callable[[str], None]] = [_log]


def tell(text: str) -> None:
    _listeners[-1](text)


@contextmanager
def telling(listener: Callable[[str], None]) -> Iterator[None]:
    """Sends every thread's notices to `listener` instead of the log."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def one_line(error: BaseException) -> str:
    """What someone else's code raised, fit to be the cause in a `cause; cure` line."""
    return " ".join(f"{type(error).__name__}: {error}".replace(";", ",").split())[:300].rstrip(":")


def printable(text: str) -> str:
    """Escapes what could break a line or steer the terminal, as a file's or a port's name might."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
