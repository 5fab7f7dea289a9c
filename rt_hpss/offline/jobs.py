"""Runs many independent jobs, on this machine's cores or on a Dask cluster."""

import _thread
import base64
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from contextvars import ContextVar
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from ..core.child import Child, Link, Message, serve
from ..errors import UserError

Job = TypeVar("Job")
Result = TypeVar("Result")

TRIES = 2  # a worker that is killed once may be bad luck; twice, it is the job
_listener: ContextVar[Callable[[float], None] | None] = ContextVar("listener", default=None)


def run_jobs(
    function: Callable[[Job], Result],
    jobs: Iterable[Job],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Job, float], None] = lambda job, share: None,
) -> Generator[tuple[Job, Result | UserError], None, None]:
    """Each job with its result or its error, as they finish. Closing the generator stops the work.

    The function, jobs and results must pickle, and paths in them should be absolute. A job whose worker
    dies is run again, so it must be safe to repeat.

    Args:
        workers: How many local processes; None for one a core.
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
        yield from _run_in_children(function, waiting, workers or cores(), progress)


def report(share: float) -> None:
    """For a running job to say how much of it is done, from 0 to 1."""
    if listener := _listener.get():
        listener(share)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def attempt(function: Callable[[Job], Result], job: Job) -> Result | UserError:
    """Whatever goes wrong with one job, the others go on."""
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
    """The standard library's pools fail every job, or hang, when one worker is killed."""
    waiting = deque((job, 1) for job in jobs)
    messages: SimpleQueue[tuple[Child, Message | None]] = SimpleQueue()
    children: list[Child] = []
    idle: list[Child] = []
    busy: dict[Child, tuple[Job, int]] = {}

    def listen(child: Child) -> None:
        for message in child:
            messages.put((child, message))
        child.close()
        messages.put((child, None))

    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                if not idle:
                    children.append(Child(f"{__package__}.jobs"))
                    idle.append(children[-1])
                    threading.Thread(target=listen, args=idle[-1:], daemon=True).start()
                busy[child := idle.pop()] = waiting.popleft()
                child.send(path=sys.path, work=_packed((function, busy[child][0])))
            try:
                child, message = messages.get(timeout=0.2)  # on Windows, Ctrl-C does not end a wait
            except Empty:
                continue
            if child not in busy:
                idle = [other for other in idle if other is not child]
            elif message and "share" in message:
                progress(busy[child][0], message["share"])
            elif message and "outcome" in message:
                idle.append(child)
                yield busy.pop(child)[0], _unpacked(message["outcome"])
            else:
                job, tries = busy.pop(child)
                if tries < TRIES:
                    waiting.appendleft((job, tries + 1))
                else:
                    died = "the worker died twice on this job; check the file, or run fewer jobs at a time"
                    yield job, UserError(message["error"] if message else died)
    finally:
        for child in busy:
            child.hang_up()  # all at once, so that they clear up side by side
        for child in children:
            child.stop(patience=5)


def _packed(thing: object) -> str:
    return base64.b64encode(pickle.dumps(thing)).decode()


def _unpacked(text: str) -> Any:
    return pickle.loads(base64.b64decode(text))


def _work(link: Link) -> None:
    """A worker. If its parent hangs up or is killed, it drops its job and leaves no partial file."""
    orders: SimpleQueue[Message | None] = SimpleQueue()

    def leave(*_: object) -> None:
        signal.signal(signal.SIGTERM, lambda *_: None)  # a second signal must not cut the clearing up short
        raise KeyboardInterrupt

    def listen() -> None:
        for order in link:
            orders.put(order)
        _thread.interrupt_main(signal.SIGTERM)
        orders.put(None)

    with suppress(KeyboardInterrupt):
        signal.signal(signal.SIGTERM, leave)
        _listener.set(lambda share: link.send(share=share))
        threading.Thread(target=listen, daemon=True).start()
        for order in iter(orders.get, None):
            sys.path[:] = order["path"]
            link.send(outcome=_packed(attempt(*_unpacked(order["work"]))))


if __name__ == "__main__":
    from . import jobs  # the copy of this module that `report` is called in

    serve(jobs._work)
