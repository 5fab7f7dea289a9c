"""Compiles a plugin's C into the library that the host loads."""

import os
import shlex
import subprocess
from pathlib import Path

from ..core.atomic import atomic_path
from ..errors import UserError
from ..native import FOLDER, LIBRARY_NAME


def build(folder: Path) -> Path:
    """With the flags that the built-in plugins get. The compiler's own messages go to standard error."""
    sources = sorted(folder.resolve().glob("*.c"))
    if not sources:
        raise UserError(f"{folder} holds no C file; give a plugin's own folder")
    compiler = shlex.split(os.environ.get("CC") or "cc")
    flags = [*(FOLDER / "compile_flags.txt").read_text(encoding="utf-8").split(), "-shared", "-fPIC"]
    with atomic_path(folder / LIBRARY_NAME) as library:
        command: list[str | Path] = [
            *compiler,
            *flags,
            "-I",
            FOLDER,
            *sources,
            "-o",
            library.absolute(),
            "-lm",
        ]
        try:
            result = subprocess.run(command)
        except FileNotFoundError:
            raise UserError(f"there is no C compiler called {compiler[0]}; install one, or set CC") from None
        if result.returncode:
            raise UserError(f"{folder} does not compile; mend what the compiler names above")
    return folder / LIBRARY_NAME
