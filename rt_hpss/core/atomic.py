"""Writing a file so that its name never holds half of it."""

import fcntl
import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """An empty file beside `path` to write to. It takes the final name only if the block ends well.

    A writer that is killed leaves its hidden partial file, and the next one for that path clears it away.
    """
    path = Path(os.path.realpath(path))  # a link stays a link
    partial, descriptor = _claim(path)
    try:
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    except BaseException:
        partial.unlink(missing_ok=True)
        raise
    finally:
        os.close(descriptor)


def _claim(path: Path) -> tuple[Path, int]:
    """A partial file of our own. Its lock, which dies with its process, tells others that it is in use."""
    tag = hashlib.sha256(os.fsencode(path.name)).hexdigest()[:12]  # the name itself may be as long as can be
    for number in count():
        partial = path.with_name(f".{tag}.{number}.partial")
        _remove_if_abandoned(partial)
        with suppress(FileExistsError):
            descriptor = os.open(partial, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
            with suppress(OSError):  # on a file system without locks, nothing is ever taken for abandoned
                fcntl.flock(descriptor, fcntl.LOCK_EX)
            if _still_names(partial, descriptor):
                break
            os.close(descriptor)
    return partial, descriptor


def _remove_if_abandoned(partial: Path) -> None:
    with suppress(OSError), partial.open("rb+") as file:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if _still_names(partial, file.fileno()):
            partial.unlink()


def _still_names(path: Path, descriptor: int) -> bool:
    """Another writer may have removed or renamed the file between its opening and its locking."""
    try:
        return os.path.samestat(path.stat(), os.fstat(descriptor))
    except FileNotFoundError:
        return False
