"""Runs many independent jobs, on this machine's cores or on a Dask cluster."""

import _thread
import base64
import pickle
import signal
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import ContextVar
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from ..core.children import Link, Message, Supervisor, serve
from ..core.notices import tell
from ..core.threads import usable_cores
from ..errors import UserError

Job = TypeVar("Job")
Result = TypeVar("Result")

GRACE_SECONDS, IDLE_SECONDS = 5, 3600
LIGHT_JOB_BYTES, WHOLE_FILE_JOB_BYTES = 200_000_000, 600_000_000
TRIES = 2  # a worker that is killed once may be bad luck; twice, it is the job
_listener: ContextVar[Callable[[float], None] | None] = ContextVar("listener", default=None)


def run_jobs(
    function: Callable[[Job], Result],
    jobs: Iterable[Job],
    *,
    workers: int | None = None,
    bytes_each: int = WHOLE_FILE_JOB_BYTES,
    scheduler: str | None = None,
    progress: Callable[[Job, float], None] = lambda job, share: None,
) -> Generator[tuple[Job, Result | UserError], None, None]:
    """Yields each job with its result or its error, as they finish. Closing the generator stops the work.

    The function, jobs and results must pickle, and paths in them should be absolute. A job whose worker
    dies is run again, so it must be safe to repeat.

    Args:
        workers: How many local processes; None for one a core.
        bytes_each: The memory that a job may need. Fewer run at a time if the free memory is too little.
        scheduler: The address of a Dask cluster, to use instead of local processes.
        progress: Told what local jobs pass to `report`.
    """
    waiting = list(jobs)
    if workers is not None and workers < 1:
        raise UserError(f"{workers} jobs at a time would do nothing; give 1 or more")
    if scheduler is not None:
        from .cluster import run_on_cluster

        yield from run_on_cluster(partial(attempt, function), waiting, scheduler)
    elif len(waiting) == 1:
        token = _listener.set(partial(progress, waiting[0]))
        try:
            outcome = attempt(function, waiting[0])
        finally:
            _listener.reset(token)
        yield waiting[0], outcome
    else:
        wanted = min(workers or usable_cores(), len(waiting))
        if (fitting := usable_cores(bytes_each, wanted)) < wanted and workers:
            tell(f"the free memory has room for only {fitting} at a time, not {workers}")
        yield from _run_in_children(function, waiting, fitting, progress)


def report(share: float) -> None:
    """Says how much of the running job is done, from 0 to 1. The job's own function calls it."""
    if listener := _listener.get():
        listener(share)


def attempt(function: Callable[[Job], Result], job: Job) -> Result | UserError:
    """Runs one job, and returns any error in place of its result, so that the others go on."""
    try:
        return function(job)
    except UserError as error:
        return error.with_traceback(None)
    except OSError as error:
        cause = f"{error.filename or 'error'}: {error.strerror or error}"
        return UserError(f"{cause}; check the path, its rights and the disk")
    except MemoryError:
        return UserError("out of memory; run fewer jobs at a time")
    except Exception as error:
        return UserError(f"unexpected {type(error).__name__}: {error}; please report this")


def _run_in_children(
    function: Callable[[Job], Result], jobs: list[Job], workers: int, progress: Callable[[Job, float], None]
) -> Generator[tuple[Job, Result | UserError], None, None]:
    """Runs jobs in children of its own. The standard library's pools fail or hang if a worker is killed."""
    waiting, news = deque(jobs), SimpleQueue[tuple[Job, Message]]()

    def attend(child: Supervisor) -> float:
        try:
            job = waiting.popleft()
        except IndexError:
            return IDLE_SECONDS
        for _ in range(TRIES):
            try:
                if not child.process or child.process.poll() is not None:
                    child.start(path=sys.path)
                child.send(work=_packed((function, job)))
                while "share" in (message := child.answer()):
                    news.put((job, message))
                break
            except UserError as error:
                message = {"outcome": _packed(error)}
        news.put((job, message))
        return 0

    died = "the worker died twice on this job; check the file, or run fewer jobs at a time"
    children = [
        Supervisor(
            f"{__package__}.jobs", died, threads=max(usable_cores() // workers, 1), grace=GRACE_SECONDS
        )
        for _ in range(workers)
    ]
    try:
        for child in children:
            child.keep_running(partial(attend, child))
        for _ in jobs:
            while True:
                with suppress(Empty):
                    job, message = news.get(timeout=0.2)  # On Windows, Ctrl-C does not end a wait.
                    if "outcome" in message:
                        break
                    progress(job, message["share"])
            yield job, _unpacked(message["outcome"])
    finally:
        waiting.clear()
        with ThreadPoolExecutor(workers or 1) as closers:  # They clear up side by side.
            closers.map(Supervisor.close, children)


def _packed(thing: object) -> str:
    return base64.b64encode(pickle.dumps(thing)).decode()


def _unpacked(text: str) -> Any:
    return pickle.loads(base64.b64decode(text))


def _work(link: Link, request: Message) -> None:
    """Runs jobs in a child.

    If its parent hangs up or is killed, it drops its job and leaves no partial file.
    """

    def leave(*_: object) -> None:
        signal.signal(signal.SIGTERM, lambda *_: None)  # A second signal must not cut the clearing up short.
        raise KeyboardInterrupt

    with suppress(KeyboardInterrupt):
        signal.signal(signal.SIGTERM, leave)
        _listener.set(lambda share: link.send(share=share))
        sys.path[:] = request["path"]
        for order in link:
            link.send(outcome=_packed(attempt(*_unpacked(order["work"]))))


if __name__ == "__main__":
    from . import jobs  # `report` is called in that copy of this module.

    serve(jobs._work, GRACE_SECONDS, partial(_thread.interrupt_main, signal.SIGTERM))
