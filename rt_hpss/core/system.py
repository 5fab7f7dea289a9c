"""All that has to differ between Windows and the other systems."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from functools import cache
from typing import Any

STDIN = 0


@cache
def keep_freed_memory() -> None:
    """Once it has freed a block this large, glibc keeps smaller ones' pages for the next, which saves NumPy a
    page fault for each 4 kB of each array that it makes."""
    bytes(30_000_000)


def yield_processor(to_all: bool = False) -> None:
    """Makes this process give way to others from now on; with `to_all`, even to those that give way."""
    import psutil  # It is slow to load, and only children need it here.

    if sys.platform == "win32":
        psutil.Process().nice(psutil.IDLE_PRIORITY_CLASS if to_all else psutil.BELOW_NORMAL_PRIORITY_CLASS)
    else:
        niceness = os.nice(10 if to_all else 3)
        if os.getsid(0) == os.getpid():  # Linux may share the processor among sessions first.
            with suppress(OSError), open("/proc/self/autogroup", "r+") as group:
                group.write(str(niceness))


if sys.platform == "win32":
    import ctypes

    from .windows_console import Terminal as Terminal

    DETACHED: dict[str, Any] = {"creationflags": subprocess.CREATE_NO_WINDOW}
    """For `Popen`: the child gets neither the terminal's Ctrl-C nor its closing."""

    def hurry_thread() -> None:
        """This thread goes before ordinary ones from now on, if it may, but after any audio thread."""
        highest = 2
        ctypes.windll.kernel32.SetThreadPriority(ctypes.c_void_p(-2), highest)

else:
    import select
    import termios
    import tty

    DETACHED: dict[str, Any] = {"start_new_session": True}
    _LOCAL_MODES, _CHARACTERS = 3, 6

    def hurry_thread() -> None:
        # It does not ask rtkit, whose terms would kill the whole program if the thread ever ran for long.
        if sys.platform == "linux":
            with suppress(OSError):
                os.sched_setscheduler(0, os.SCHED_RR | os.SCHED_RESET_ON_FORK, os.sched_param(1))

    def _in_foreground() -> bool:
        """A background job that touches its terminal is stopped, and its music with it."""
        try:
            return os.tcgetpgrp(STDIN) == os.getpgrp()
        except OSError:  # not the terminal that controls this process
            return True

    class Terminal:
        def __init__(self) -> None:
            self._modes: list[Any] | None = None

        def read(self, seconds: float) -> str:
            if not _in_foreground():
                time.sleep(seconds)
                return ""
            try:
                modes = termios.tcgetattr(STDIN)
                self._modes = self._modes or modes
                if modes[_LOCAL_MODES] & (termios.ICANON | termios.ECHO):  # at first, and after Ctrl-Z and fg
                    tty.setcbreak(STDIN, termios.TCSANOW)
                    modes, off = termios.tcgetattr(STDIN), os.fpathconf(STDIN, "PC_VDISABLE")
                    for signalling in (termios.VINTR, termios.VQUIT, termios.VSUSP, termios.VSTOP):
                        modes[_CHARACTERS][signalling] = off
                    modes[_LOCAL_MODES] &= ~termios.IEXTEN  # with it, Ctrl-Y suspends a program on macOS
                    termios.tcsetattr(STDIN, termios.TCSANOW, modes)
                if not (seconds and select.select([STDIN], [], [], seconds)[0] and _in_foreground()):
                    return ""
                if data := os.read(STDIN, 1024):
                    return data.decode(errors="ignore")
            except (OSError, termios.error):
                pass
            raise EOFError

        def restore(self) -> None:
            if self._modes and _in_foreground():
                with suppress(termios.error):
                    termios.tcsetattr(STDIN, termios.TCSANOW, self._modes)
                    termios.tcflush(STDIN, termios.TCIFLUSH)  # or the shell gets the last keys

        def suspend(self) -> None:
            """As Ctrl-Z would have. Returns after `fg` or `bg`."""
            self.restore()
            os.killpg(0, signal.SIGTSTP)
