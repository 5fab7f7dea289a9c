"""Reads single keys from the terminal, and leaves the terminal as it was found."""

import os
import re
import time
from typing import Self

from ..core.system import STDIN, Terminal

ARROWS = {"A": "up", "B": "down", "C": "right", "D": "left"}
KEY = re.compile(r"\x1b(?:\[\[?[0-?]*[ -/]*[@-~]?|O.|[^\x1b])?|.", re.DOTALL)


def keys_in(text: str) -> list[str]:
    """Other escape sequences are dropped whole, or F5 would be typed as `[15~` and mute a stem."""
    keys = (ARROWS.get(key[2:]) if key[0] == "\x1b" else key for key in KEY.findall(text))
    return [key for key in keys if key]


class Keyboard:
    def __init__(self) -> None:
        self.present, self._terminal = os.isatty(STDIN), Terminal()

    def __enter__(self) -> Self:
        self.wait(0)
        return self

    def __exit__(self, *_: object) -> None:
        self._terminal.restore()

    def wait(self, seconds: float) -> list[str]:
        """Returns early with any keys that are pressed."""
        try:
            if self.present:
                return keys_in(self._terminal.read(seconds))
            time.sleep(seconds)
        except EOFError:
            self.present = False
        return []
