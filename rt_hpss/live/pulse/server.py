"""A connection to the desktop's audio server, with calls that wait for their answers."""

import os
import socket
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, Self, TypeVar

from ... import native
from ...errors import UserError
from ...native import ffi

T = TypeVar("T")
PATIENCE_SECONDS = 5
NO_AUTOSPAWN, CONTEXT_READY, OPERATION_RUNNING = 1, 4, 0


class NoServer(UserError):
    def __init__(self) -> None:
        super().__init__("neither PipeWire nor PulseAudio answers; start one, or choose a sound card instead")


@cache
def library() -> Any:
    if sys.platform != "linux":
        raise NoServer
    native.declare(Path(__file__).with_name("libpulse.h"))
    try:
        return ffi.dlopen("libpulse.so.0")
    except OSError:
        raise NoServer from None


def text(pointer: Any) -> str:
    return ffi.string(pointer).decode(errors="replace") if pointer else ""


@cache
def _own_pipewire_bridge() -> bytes:
    """For a PipeWire without pipewire-pulse: runs that same module here, and returns its address."""
    folder = os.environ.get("PIPEWIRE_RUNTIME_DIR") or os.environ.get("XDG_RUNTIME_DIR", "")
    try:
        with socket.socket(socket.AddressFamily["AF_UNIX"]) as probe:
            probe.connect(os.path.join(folder, os.environ.get("PIPEWIRE_REMOTE", "pipewire-0")))
        pipewire = ffi.dlopen("libpipewire-0.3.so.0")
    except OSError:
        raise NoServer from None
    for left in Path(folder).glob("rt-hpss-bridge-*"):
        if not Path("/proc", left.name.rpartition("-")[2]).exists():
            left.unlink(missing_ok=True)
    address = f"unix:{folder}/rt-hpss-bridge-{os.getpid()}"
    pipewire.pw_init(ffi.NULL, ffi.NULL)
    loop = pipewire.pw_thread_loop_new(b"rt-hpss bridge", ffi.NULL)
    properties = pipewire.pw_properties_new_string(b"config.name=client-rt.conf")
    context = pipewire.pw_context_new(pipewire.pw_thread_loop_get_loop(loop), properties, 0)
    arguments = os.fsencode(f'{{ server.address = [ "{address}" ] }}')
    if not context or not pipewire.pw_context_load_module(
        context, b"libpipewire-module-protocol-pulse", arguments, ffi.NULL
    ):
        raise NoServer
    pipewire.pw_thread_loop_start(loop)
    _kept.append(pipewire)
    return os.fsencode(address)


_kept: list[Any] = []  # cffi would close the library under its own thread


class Server:
    """Raises NoServer if there is none. It remembers a stream's volume and mute by the client's `name`."""

    def __init__(self, name: str = "rt-hpss") -> None:
        self.pa, self._name = library(), name
        self.loop = self.pa.pa_mainloop_new()
        self.context = self._connect(ffi.NULL) or self._connect(_own_pipewire_bridge())
        if not self.context:
            raise NoServer

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.pa.pa_context_disconnect(self.context)
        self.pa.pa_context_unref(self.context)
        self.pa.pa_mainloop_free(self.loop)

    def wait_for(self, is_done: Callable[[], bool]) -> None:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not is_done():
            if time.monotonic() > deadline:
                raise NoServer
            self.pa.pa_mainloop_prepare(self.loop, 100_000)
            self.pa.pa_mainloop_poll(self.loop)
            self.pa.pa_mainloop_dispatch(self.loop)

    def ask(self, question: str, struct: str, read: Callable[[Any], T]) -> list[T]:
        """What `read` makes of each answer, which lasts only as long as that call."""
        answers: list[T] = []
        self._call(
            f"get_{question}", f"{struct} *", lambda info: answers.append(read(info)) if info else None
        )
        return answers

    def order(self, name: str, *arguments: object) -> int:
        """Returns the server's number: an index, or whether it was done."""
        results: list[int] = []
        self._call(name, "int", results.append, *(a.encode() if isinstance(a, str) else a for a in arguments))
        return results[0] if results else 0

    def last_error(self) -> str:
        return text(self.pa.pa_strerror(self.pa.pa_context_errno(self.context))).lower()

    def _call(self, name: str, answer: str, take: Callable[[Any], None], *arguments: object) -> None:
        # Every callback begins with the context and its answer. C lets us leave out what follows.
        callback = ffi.callback(f"void(void *, {answer})", lambda context, value: take(value))
        operation = getattr(self.pa, f"pa_context_{name}")(self.context, *arguments, callback, ffi.NULL)
        if not operation:
            raise NoServer
        self.wait_for(lambda: self.pa.pa_operation_get_state(operation) != OPERATION_RUNNING)
        self.pa.pa_operation_unref(operation)

    def _connect(self, address: Any) -> Any:
        context = self.pa.pa_context_new(self.pa.pa_mainloop_get_api(self.loop), self._name.encode())
        if self.pa.pa_context_connect(context, address, NO_AUTOSPAWN, ffi.NULL) >= 0:
            self.wait_for(lambda: self.pa.pa_context_get_state(context) >= CONTEXT_READY)
        if self.pa.pa_context_get_state(context) == CONTEXT_READY:
            return context
        self.pa.pa_context_unref(context)
        return None
