"""A child process that talks to its parent in lines of JSON.

Audio and MIDI libraries can hang or crash when their server dies, and nothing inside the process can
bring them back. So each lives in a child that the parent can replace.
"""

import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any, NoReturn

from ..errors import UserError
from .system import DETACHED

Message = dict[str, Any]
START_SECONDS = 120  # for Python and its imports, which a cold disk or a virus scanner can hold up
NO_START = "a child process did not start; close other programs, or install rt-hpss again"
WINDOWS_CRASHES, ABORTED = range(0x80000000, 0xFFFF0000), 3


class Link:
    """One end of the conversation."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self._incoming, self._outgoing, self._lock = incoming, outgoing, threading.Lock()

    def send(self, **message: Any) -> None:
        """Does nothing if the other end has gone; its messages then end too."""
        with self._lock, suppress(OSError, ValueError):
            self._outgoing.write(json.dumps(message).encode() + b"\n")
            self._outgoing.flush()

    def receive(self) -> Message | None:
        """None once the other end has gone."""
        line = self._incoming.readline()
        return json.loads(line) if line.endswith(b"\n") else None

    def __iter__(self) -> Iterator[Message]:
        return iter(self.receive, None)


class Child(Link):
    """The parent's end."""

    def __init__(self, module: str) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # the libraries' chatter; real errors come as messages
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            **DETACHED,  # Ctrl-C is for the parent
        )
        assert self.process.stdout and self.process.stdin
        super().__init__(self.process.stdout, self.process.stdin)
        self.has_started = False

    def receive(self) -> Message | None:
        return super().receive() if self._await_start() else None

    def _await_start(self) -> bool:
        self.has_started = self.has_started or super().receive() is not None
        return self.has_started

    @contextmanager
    def _killed_after(self, seconds: float) -> Iterator[None]:
        killer = threading.Timer(seconds, self.process.kill)
        killer.daemon = True
        killer.start()
        yield
        killer.cancel()

    @property
    def ending(self) -> int:
        """The signal that ended it, or the like on Windows, where a crash has a code of its own."""
        code = self.process.returncode or 0
        if sys.platform == "win32" and code:
            return signal.SIGSEGV if code in WINDOWS_CRASHES or code == ABORTED else signal.SIGTERM
        return max(-code, 0)

    def answer(self, notify: Callable[[str], None], patience: float = 15) -> Message | None:
        """Its next message that is not a notice. If a dying server leaves it hanging, it is killed.

        `patience` counts from when it has started, so that a slow computer is not taken for a dead server.
        """
        with self._killed_after(START_SECONDS):
            self._await_start()
        with self._killed_after(patience):
            while (message := self.receive()) and "notice" in message:
                notify(message["notice"])
        return message

    def hang_up(self) -> None:
        """Asks the child to leave."""
        with suppress(OSError):
            self._outgoing.close()

    def stop(self, patience: float = 1.0) -> None:
        """Hangs up, and kills the child if it does not leave."""
        with self._killed_after(patience):
            self.hang_up()
            self.process.wait()

    def close(self) -> None:
        """For the thread that reads, once it has done."""
        self.stop()
        self._incoming.close()


def serve(work: Callable[[Link], None]) -> NoReturn:
    """Runs in the child. An exception reaches the parent as an `error` message."""
    link = Link(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"))
    # On Windows, a library that is loaded looks at standard input, and hangs while a thread is reading it.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # libraries print to standard output too
    link.send(started=True)
    try:
        work(link)
    except UserError as error:
        link.send(error=str(error))
    except Exception as error:
        link.send(error=f"unexpected {type(error).__name__}: {error}; please report this")
    os._exit(0)  # an orderly exit would wait on a dead server for ever


def ask(module: str, patience: float = 10, **question: Any) -> Message:
    """The first answer of a child that is started for just this question."""
    child = Child(module)
    try:
        child.send(**question)
        answer = child.answer(lambda text: None, patience)
    finally:
        child.close()
    if not child.has_started:
        raise UserError(NO_START)
    answer = answer or {"error": "the system's audio or MIDI server does not answer; restart it"}
    if "error" in answer:
        raise UserError(answer["error"])
    return answer
