"""Writing a file so that its name never holds half of it."""

import hashlib
import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from .locks import locked


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """An empty file beside `path` to write to. It takes the final name only if the block ends well, and
    must be closed by then.

    A writer that is killed leaves its hidden files, and the next one for that path takes them over.
    """
    path = Path(os.path.realpath(path))  # a link stays a link
    tag = hashlib.sha256(os.fsencode(path.name)).hexdigest()[:12]  # the name itself may be as long as can be
    path.parent.stat()  # The lock would make a folder that is missing.
    with ExitStack() as held:
        locks = (path.with_name(f".{tag}.{number}.lock") for number in count())
        lock = next(lock for lock in locks if _claim(lock, held))
        partial = lock.with_suffix(".partial")
        try:
            partial.unlink(missing_ok=True)
            partial.touch(exist_ok=False)
            yield partial
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
            _replace(partial, path)
        except BaseException:
            partial.unlink(missing_ok=True)
            raise
        finally:
            with suppress(OSError):  # Windows refuses while it is held, and removes it on release.
                lock.unlink()


def _replace(partial: Path, path: Path) -> None:
    """Windows refuses while another program has either file open, as a virus scanner does for a moment."""
    for _ in range(20 * (sys.platform == "win32")):
        with suppress(PermissionError):
            partial.replace(path)
            return
        time.sleep(0.05)
    partial.replace(path)


def _claim(lock: Path, held: ExitStack) -> bool:
    """The lock has a file of its own, since Windows renames no open file."""
    is_anothers = lock.exists() and not os.access(lock, os.W_OK)
    return not is_anothers and held.enter_context(locked(lock))
