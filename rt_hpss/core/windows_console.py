"""Windows' console: its keys, its escape sequences, and the closing of its window."""

import ctypes
import signal
import sys
import time
from ctypes import wintypes

assert sys.platform == "win32"

_kernel = ctypes.WinDLL("kernel32")
_kernel.GetStdHandle.restype = wintypes.HANDLE
INPUT, OUTPUT, ERRORS = -10, -11, -12
CTRL_C_INTERRUPTS, QUICK_EDIT, EXTENDED_FLAGS, ESCAPE_SEQUENCES = 0x01, 0x40, 0x80, 0x04
KEY_EVENT, CLOSE_EVENT, ALT = 1, 2, 0x12
ARROWS = {0x26: "\x1b[A", 0x28: "\x1b[B", 0x27: "\x1b[C", 0x25: "\x1b[D"}
GRACE_SECONDS = 5  # what Windows allows a program whose window is closed


class _Event(ctypes.Structure):
    """An INPUT_RECORD, as it is for a key."""

    _fields_ = (
        ("kind", wintypes.WORD),
        ("down", wintypes.BOOL),
        ("repeats", wintypes.WORD),
        ("key", wintypes.WORD),
        ("scan_code", wintypes.WORD),
        ("character", wintypes.WORD),
        ("modifiers", wintypes.DWORD),
    )


def _handle(stream: int) -> wintypes.HANDLE:
    return wintypes.HANDLE(_kernel.GetStdHandle(stream))


def _mode(stream: int) -> int | None:
    """None if it is no console. `isatty` would take NUL for one."""
    mode = wintypes.DWORD()
    return mode.value if _kernel.GetConsoleMode(_handle(stream), ctypes.byref(mode)) else None


def _on_event(event: int) -> bool:
    """On a thread of its own. Once it returns from a closing, Windows ends the process."""
    if event < CLOSE_EVENT:
        return False
    signal.raise_signal(signal.SIGINT)
    time.sleep(GRACE_SECONDS)
    return True


_handler = ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)(_on_event)


def prepare() -> None:
    """It obeys escape sequences, and Ctrl-Break, closing it and logging off all act as Ctrl-C."""
    for stream in (OUTPUT, ERRORS):
        if (mode := _mode(stream)) is not None:
            _kernel.SetConsoleMode(_handle(stream), mode | ESCAPE_SEQUENCES)
    signal.signal(signal.SIGBREAK, signal.default_int_handler)
    _kernel.SetConsoleCtrlHandler(_handler, True)


def _text(event: _Event) -> str:
    """A pasted letter that the keyboard lacks comes as if typed with Alt and digits: when Alt is let go."""
    if event.kind != KEY_EVENT or bool(event.down) == (event.key == ALT):
        return ""
    if event.character:
        return chr(event.character) * max(int(event.repeats), 1)
    return "" if event.modifiers & 3 else ARROWS.get(event.key, "")  # those digits share the arrows' keys


class Terminal:
    """Gives keys as they are typed, Ctrl-C and Ctrl-Z among them, with the arrows as a Unix terminal's."""

    def __init__(self) -> None:
        self._mode = _mode(INPUT)

    def read(self, seconds: float) -> str:
        """Returns early with what is typed. Raises EOFError if the terminal has gone."""
        if self._mode is None:
            raise EOFError
        console, events, count = _handle(INPUT), (_Event * 256)(), wintypes.DWORD()
        # With quick edit, a stray click in the window would halt the program at its next output.
        _kernel.SetConsoleMode(console, self._mode & ~(CTRL_C_INTERRUPTS | QUICK_EDIT) | EXTENDED_FLAGS)
        deadline, typed = time.perf_counter() + seconds, ""
        while True:
            if not _kernel.PeekConsoleInputW(console, events, 1, ctypes.byref(count)):
                raise EOFError
            if count.value and _kernel.ReadConsoleInputW(console, events, len(events), ctypes.byref(count)):
                typed += "".join(map(_text, events[: count.value]))
            elif typed or time.perf_counter() >= deadline:
                return typed.encode("utf-16", "surrogatepass").decode("utf-16", "ignore")  # joins pairs
            else:
                time.sleep(0.004)

    def restore(self) -> None:
        if self._mode is not None:
            _kernel.SetConsoleMode(_handle(INPUT), self._mode)
            _kernel.FlushConsoleInputBuffer(_handle(INPUT))  # or the shell gets the last keys

    def suspend(self) -> None:
        """Windows has no jobs to suspend."""
