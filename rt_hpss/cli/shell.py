"""Makes the command behave alike under each system's shell and terminal."""

import glob
import io
import os
import sys
from collections.abc import Iterator, Sequence


def command_line() -> list[str]:
    """Readies this process's terminal and outputs, and returns its arguments."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # On Windows a pipe would get the system's old code page, which lacks most of the world's letters.
            is_legacy = sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(encoding="utf-8" if is_legacy else None, errors="backslashreplace")
    if sys.platform == "win32":
        from ..core import windows_console

        windows_console.prepare()
        return list(expanded(sys.argv[1:]))
    return sys.argv[1:]


def expanded(arguments: Sequence[str]) -> Iterator[str]:
    """Windows' shells leave `~`, `*` and `?` to the program. Brackets are common in names, so they stay."""
    for argument in arguments:
        if argument == "~" or argument.startswith(("~/", "~\\")):
            argument = os.path.expanduser(argument)
        is_pattern = "*" in argument or "?" in argument
        yield from (is_pattern and sorted(glob.glob(argument.replace("[", "[[]")))) or [argument]
