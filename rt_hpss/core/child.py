"""A child process that talks to its parent in lines of JSON.

Audio and MIDI libraries can hang or crash when their server dies, and nothing inside the process can
bring them back. So each lives in a child that the parent can replace.
"""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO, Any, NoReturn

from ..errors import UserError
from .system import DETACHED

Message = dict[str, Any]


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

    def answer(self, notify: Callable[[str], None], patience: float = 15) -> Message | None:
        """Its next message that is not a notice. If a dying server leaves it hanging, it is killed."""
        killer = threading.Timer(patience, self.process.kill)
        killer.daemon = True
        killer.start()
        while (message := self.receive()) and "notice" in message:
            notify(message["notice"])
        killer.cancel()
        return message

    def hang_up(self) -> None:
        """Asks the child to leave."""
        with suppress(OSError):
            self._outgoing.close()

    def stop(self, patience: float = 1.0) -> None:
        """Hangs up, and kills the child if it does not leave."""
        killer = threading.Timer(patience, self.process.kill)
        killer.daemon = True
        killer.start()
        self.hang_up()
        self.process.wait()
        killer.cancel()

    def close(self) -> None:
        """For the thread that reads, once it has done."""
        self.stop()
        self._incoming.close()


def serve(work: Callable[[Link], None]) -> NoReturn:
    """Runs in the child. An exception reaches the parent as an `error` message."""
    link = Link(sys.stdin.buffer, os.fdopen(os.dup(1), "wb"))
    os.dup2(2, 1)  # libraries print to standard output too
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
    answer = answer or {"error": "the system's audio or MIDI server does not answer; restart it"}
    if "error" in answer:
        raise UserError(answer["error"])
    return answer
