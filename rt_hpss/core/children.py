"""Starts, watches, replaces and ends child processes, which talk to their parent in lines of JSON.

Audio and MIDI libraries can hang or crash when their server dies, and nothing inside the process can bring
them back. So each lives in a child that the parent can replace. So does work that must yield to the music.
"""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from typing import IO, Any, NoReturn, Self

from ..errors import UserError
from .notices import tell
from .system import DETACHED

Message = dict[str, Any]
Handle = int | str
"""A file that a child can open too: its descriptor, or on Windows its name."""

START_SECONDS = 120  # A cold disk or a virus scanner can hold up Python and its imports for this long.
NO_START = "a child process did not start; close other programs, or install rt-hpss again"
NO_SERVER = "the system's audio or MIDI server does not answer; restart it"
WINDOWS_CRASHES, ABORTED = range(0x80000000, 0xFFFF0000), 3


class Crash(UserError):
    """A child ended without a word, or hung."""


class Sender:
    def __init__(self, pipe: IO[bytes] | None = None) -> None:
        self._outgoing, self._sending = pipe, threading.RLock()

    def send(self, **message: Any) -> None:
        """Does nothing if the other end has gone."""
        with self._sending, suppress(OSError, ValueError):
            if pipe := self._outgoing:
                pipe.write(json.dumps(message).encode() + b"\n")
                pipe.flush()


def _read(pipe: IO[bytes]) -> Message | None:
    """Returns None once the other end has gone."""
    line = pipe.readline()
    return json.loads(line) if line.endswith(b"\n") else None


class Supervisor(Sender):
    """Runs `module` in one child at a time. One thread starts it and reads from it; any may send or close.

    Args:
        crashed: The error for a child that ends or hangs without an answer.
        notify: Is given the child's notices.
        files: What the child is to inherit.
        threads: How many cores the child may use.
        grace: The seconds that a child has to clear up, once it is told to leave.
    """

    process: "subprocess.Popen[bytes] | None" = None

    def __init__(
        self,
        module: str,
        crashed: str = NO_SERVER,
        notify: Callable[[str], None] = tell,
        *,
        files: Iterable[Handle] = (),
        threads: int = 1,
        grace: float = 0,
    ) -> None:
        super().__init__()
        self.closing = threading.Event()
        self._module, self._crashed, self._notify, self._grace = module, crashed, notify, grace
        self._files, self._threads = [each for each in files if isinstance(each, int)], threads
        self._lock, self._hurry, self._has_started = threading.Lock(), threading.Event(), False
        self._keeper: threading.Thread | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
        self._reap()

    def start(self, **request: Any) -> None:
        """Starts a child in the place of any other, and sends it its first message."""
        self._reap()
        with self._lock:
            if self.closing.is_set():
                raise UserError("the work was called off")
            try:
                self.process = subprocess.Popen(
                    [sys.executable, "-P", "-m", self._module],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,  # Libraries chatter there. Real errors come as messages.
                    pass_fds=self._files,
                    env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": str(self._threads)},
                    **DETACHED,  # Ctrl-C is for the parent.
                )
            except OSError as error:
                raise UserError(
                    f"a child process cannot start: {error.strerror}; close other programs"
                ) from None
            with self._sending:  # Nothing else may reach the child before its request.
                self._outgoing, self._has_started = self.process.stdin, False
                self.send(**request)

    def messages(self) -> Iterator[Message]:
        """Yields all but the child's notices, until it ends. Its `error` is raised."""
        while message := self._await_start() and self._receive():
            if "notice" in message:
                self._notify(message["notice"])
            elif "error" in message:
                self._reap()
                raise UserError(message["error"])
            else:
                yield message
        self._reap()

    def answer(self, patience: float | None = None) -> Message:
        """Returns the next message. A child that takes more than `patience` seconds is killed.

        They count from when it has started, so that a slow computer is not taken for a dead server.
        """
        self._await_start()
        with self._killed_after(patience):
            if message := next(self.messages(), None):
                return message
        # On Windows, a Python that fails in its imports ends as one that was terminated does.
        has_crashed = self._has_started or self.ending not in (0, signal.SIGTERM)
        raise Crash(self._crashed) if has_crashed else UserError(NO_START)

    def keep_running(self, attend: Callable[[], float]) -> None:
        """Calls `attend` again and again on a thread of its own, until `close`. It returns the seconds to
        rest before the next call."""

        def keep() -> None:
            while not self.closing.is_set():
                self._hurry.wait(attend())
                self._hurry.clear()

        self._keeper = threading.Thread(target=keep, name=self._module, daemon=True)
        self._keeper.start()

    @property
    def ending(self) -> int:
        """The signal that ended the last child, or 0. Windows's codes are turned into the nearest signal."""
        code = (self.process and self.process.returncode) or 0
        if sys.platform == "win32" and code:
            return signal.SIGSEGV if code in WINDOWS_CRASHES or code == ABORTED else signal.SIGTERM
        return max(-code, 0)

    def stop(self) -> None:
        """Tells the child to leave, and kills it if it has not left in time."""
        if (process := self.process) and process.stdin:
            with self._killed_after(self._grace):
                with suppress(OSError):
                    process.stdin.close()
                process.wait()

    def restart(self) -> None:
        """Ends the child, and cuts short the rest before the next one."""
        self._hurry.set()
        self.stop()

    def close(self) -> None:
        """Ends the child, and lets no other start."""
        with self._lock:
            self.closing.set()
        self.restart()
        if self._keeper:
            self._keeper.join(1)

    def _receive(self) -> Message | None:
        pipe = self.process and self.process.stdout
        return _read(pipe) if pipe and not pipe.closed else None

    def _await_start(self) -> bool:
        if not self._has_started:
            with self._killed_after(START_SECONDS):
                self._has_started = self._receive() is not None
        return self._has_started

    def _reap(self) -> None:
        self.stop()
        if self.process and self.process.stdout:
            self.process.stdout.close()

    @contextmanager
    def _killed_after(self, seconds: float | None) -> Iterator[None]:
        killer = threading.Timer(seconds or 0, self.process.kill if self.process else int)
        killer.daemon = True
        if seconds is not None:
            killer.start()
        try:
            yield
        finally:
            killer.cancel()


def ask(module: str, patience: float | None = 10, crashed: str = NO_SERVER, **question: Any) -> Message:
    """Returns the answer of a child that is started for just this question."""
    with Supervisor(module, crashed, lambda text: None, grace=1) as child:
        child.start(**question)
        return child.answer(patience)


class Link(Sender):
    """The child's end of the conversation."""

    def __init__(self, pipe: IO[bytes]) -> None:
        super().__init__(pipe)
        self.orders: SimpleQueue[Message | None] = SimpleQueue()
        """The parent's messages, and then None when it has gone."""

    def __iter__(self) -> Iterator[Message]:
        return iter(self.orders.get, None)


def serve(
    work: Callable[[Link, Message], None], grace: float = 0, on_leaving: Callable[[], object] = int
) -> NoReturn:
    """Runs in the child, and calls `work` with the first message. An exception reaches the parent as its
    error.

    When the parent hangs up or dies, `on_leaving` is called, and `grace` seconds later the process ends,
    whatever `work` is doing.
    """
    incoming, link = os.fdopen(os.dup(0), "rb"), Link(os.fdopen(os.dup(1), "wb"))
    # On Windows, a library that is loaded looks at standard input, and hangs while a thread is reading it.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # Libraries print to standard output too.

    def listen() -> None:
        while (order := _read(incoming)) is not None:
            link.orders.put(order)
        on_leaving()
        link.orders.put(None)
        time.sleep(grace)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    link.send(started=True)
    try:
        work(link, link.orders.get() or {})
    except UserError as error:
        link.send(error=str(error))
    except MemoryError:
        link.send(error="out of memory; close other programs")
    except Exception as error:
        link.send(error=f"unexpected {type(error).__name__}: {error}; please report this")
    os._exit(0)  # An orderly exit would wait on a dead server for ever.
