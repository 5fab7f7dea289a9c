"""How many cores a piece of work may use."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

CONTROL_GROUP = Path("/sys/fs/cgroup")
_lock, _limit, _users = threading.Lock(), ExitStack(), set[object]()


def usable_cores(bytes_each: int = 0, wanted: int | None = None) -> int:
    """Returns `wanted`, or else this process's cores, but no more than the free memory has room for.

    `OMP_NUM_THREADS` limits the cores, as it does for other numerical libraries.
    """
    if wanted is None:
        wanted = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        with suppress(KeyError, ValueError):
            wanted = min(wanted, int(os.environ["OMP_NUM_THREADS"]))
    return max(min(wanted, free_memory() // bytes_each) if bytes_each and wanted > 1 else wanted, 1)


def free_memory() -> int:
    """Returns the bytes that can be had without swapping, within any limit of a container."""
    import psutil  # It is slow to load, and short work has no need of it.

    free: int = psutil.virtual_memory().available
    with suppress(OSError, ValueError, KeyError):
        used = dict(line.split() for line in (CONTROL_GROUP / "memory.stat").read_text().splitlines())
        free = min(free, int((CONTROL_GROUP / "memory.max").read_text()) - int(used["anon"]))
    return free


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS's own threads crawl when the cores are busy, and make a sum depend on how many there are.

    The limit is the whole process's, so it is lifted only when the last thread that asked for it has done.
    """
    with _lock:
        if not _users:
            _limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _users.add(user := object())
    try:
        yield
    finally:
        with _lock:
            _users.remove(user)
            if not _users:
                _limit.close()
