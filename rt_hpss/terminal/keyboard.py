"""Reads single keys from the terminal, and leaves the terminal as it was found."""

import os
import re
import sys
import time
from contextlib import suppress
from typing import Self

from ..core.system import STDIN, Terminal
from .keys import INTERRUPT, Pasted

ARROWS = {"A": "up", "B": "down", "C": "right", "D": "left"}
KEY = re.compile(r"\x1b(?:\[\[?[0-?]*[ -/]*[@-~]?|O.|[^\x1b])?|.", re.DOTALL)
PASTE_START, PASTE_END = "\x1b[200~", "\x1b[201~"
QUIET_SECONDS, PASTE_SECONDS = 0.008, 0.5


def keys_in(text: str) -> list[str]:
    """Splits text into keys. It drops unknown escape sequences, or F5 would type `[15~` and mute a stem."""
    keys = (ARROWS.get(key[2:]) if key[0] == "\x1b" and key[1:] else key for key in KEY.findall(text))
    return [key for key in keys if key]


def heard_in(burst: str) -> list[str | Pasted]:
    """Turns what arrived at once into keys, or a paste. Four different keys count as an unmarked paste."""
    if PASTE_START in burst:
        return [Pasted(burst.partition(PASTE_START)[2].partition(PASTE_END)[0])]
    keys = keys_in(burst)
    return [Pasted(burst)] if len({key for key in keys if len(key) == 1}) > 3 else [*keys]


class Keyboard:
    def __init__(self) -> None:
        self.present, self._terminal = os.isatty(STDIN), Terminal()

    def __enter__(self) -> Self:
        self.wait(0)
        self._mark_pastes("h")
        return self

    def __exit__(self, *_: object) -> None:
        self._mark_pastes("l")
        self._terminal.restore()

    def wait(self, seconds: float) -> list[str | Pasted]:
        """Waits up to `seconds` for keys, and returns them as soon as they come."""
        if not self.present:
            time.sleep(seconds)
            return []
        burst = ""
        try:
            while more := self._terminal.read(seconds):
                burst += more
                is_pasting = burst.count(PASTE_START) > burst.count(PASTE_END)
                seconds = PASTE_SECONDS if is_pasting else QUIET_SECONDS
        except EOFError:
            self.present = False
        return heard_in(burst)

    def send_signal(self, key: str) -> None:
        """Does what the terminal would have done for Ctrl-C or Ctrl-Z."""
        if key == INTERRUPT:
            raise KeyboardInterrupt
        self._mark_pastes("l")
        self._terminal.suspend()
        self._mark_pastes("h")

    def _mark_pastes(self, mode: str) -> None:
        if self.present and sys.stdout.isatty():
            with suppress(OSError):
                print(f"\x1b[?2004{mode}", end="", flush=True)
