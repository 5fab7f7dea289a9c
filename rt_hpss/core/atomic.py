"""Writing a file so that its name never holds half of it."""

import hashlib
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from .system import try_lock


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """An empty file beside `path` to write to. It takes the final name only if the block ends well, and
    must be closed by then.

    A writer that is killed leaves its hidden files, and the next one for that path takes them over.
    """
    path = Path(os.path.realpath(path))  # a link stays a link
    tag = hashlib.sha256(os.fsencode(path.name)).hexdigest()[:12]  # the name itself may be as long as can be
    locks = (path.with_name(f".{tag}.{number}.lock") for number in count())
    lock, descriptor = next((lock, held) for lock in locks if (held := _claim(lock)) is not None)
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
        _release(lock, descriptor)


def _replace(partial: Path, path: Path) -> None:
    """Windows refuses while another program has either file open, as a virus scanner does for a moment."""
    for _ in range(20 * (sys.platform == "win32")):
        with suppress(PermissionError):
            partial.replace(path)
            return
        time.sleep(0.05)
    partial.replace(path)


def _claim(lock: Path) -> int | None:
    """The lock dies with its process. It has a file of its own, since Windows renames no open file."""
    try:
        descriptor, is_ours = os.open(lock, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666), True
    except FileExistsError:
        try:
            descriptor, is_ours = os.open(lock, os.O_RDWR), False
        except OSError:
            return None
    with suppress(OSError):  # on a file system without locks, nothing is ever taken for abandoned
        is_ours = try_lock(descriptor)
    with suppress(FileNotFoundError):  # its last owner may have removed it since it was opened
        if is_ours and os.path.samestat(lock.stat(), os.fstat(descriptor)):
            return descriptor
    os.close(descriptor)
    return None


def _release(lock: Path, descriptor: int) -> None:
    try:
        lock.unlink()
    except OSError:  # Windows removes no open file either, so it is safe there once it is closed
        os.close(descriptor)
        with suppress(OSError):
            lock.unlink()
    else:
        os.close(descriptor)
