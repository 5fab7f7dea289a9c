"""Locks that other programs see, and that end with the process that holds them."""

import errno
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, SoftFileLock, Timeout


@contextmanager
def locked(path: Path, seconds: float = 0) -> Iterator[bool]:
    """Yields False if another still holds the lock after `seconds`. Makes the file's folder if need be."""
    with ExitStack() as stack:
        is_ours = True
        try:
            try:
                stack.enter_context(FileLock(path, seconds, thread_local=False))
            except OSError as error:
                if error.errno not in (errno.ENOLCK, errno.ENOTSUP):  # Some network shares have no locks.
                    raise
                marker = path.with_name(f"{path.stem}.0.lock")
                stack.enter_context(SoftFileLock(marker, seconds, thread_local=False))
        except Timeout:
            is_ours = False
        yield is_ours
