"""Routes all that the computer plays into a sink of our own, for a deck to listen to.

The sink's properties say which process made it and what the default was, so that nothing need be kept in a
file, and a later run can clear up after one that was killed.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import UserError
from .listing import defaults
from .server import NoServer, Server, text

SINK = "rt_hpss_desktop"
OWNER, PREVIOUS = "rt_hpss.owner", "rt_hpss.previous"


class Sink(NamedTuple):
    key: str
    number: int
    module: int
    rate: int
    owner: str
    previous: str


class Routing(NamedTuple):
    input: str
    """The key of what to listen to."""
    output: str
    """The key of the card that the computer was playing on."""


def _sinks(server: Server) -> dict[str, Sink]:
    def read(info: Any) -> Sink:
        notes = (text(server.pa.pa_proplist_gets(info.proplist, key.encode())) for key in (OWNER, PREVIOUS))
        return Sink(text(info.name), info.index, info.owner_module, info.sample_spec.rate, *notes)

    return {sink.key: sink for sink in server.ask("sink_info_list", "pa_card_side", read)}


def _make_default(server: Server, new: Sink, old: Sink) -> None:
    """With whatever was playing on the old one."""
    server.order("set_default_sink", new.key)
    for stream, sink in server.ask(
        "sink_input_info_list", "pa_sink_input_info", lambda info: (info.index, info.sink)
    ):
        if sink == old.number:
            server.order("move_sink_input_by_name", stream, new.key)


def _identity(pid: int) -> str:
    """With its start time, since numbers are used again. Empty for a process that has ended."""
    with suppress(OSError):
        state, *fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        return "" if state == "Z" else f"{pid}-{fields[18]}"
    return ""


def _is_in_use(ours: Sink) -> bool:
    pid = ours.owner.partition("-")[0]
    return pid.isdigit() and _identity(int(pid)) == ours.owner


def _put_back(server: Server) -> None:
    sinks = _sinks(server)
    if ours := sinks.get(SINK):
        previous = sinks.get(bytes.fromhex(ours.previous.removeprefix("x")).decode())
        if previous and defaults(server)[2] == SINK:  # or else the user has chosen another since
            _make_default(server, previous, ours)
        server.order("unload_module", ours.module)


def clear_up() -> bool:
    """After a run that was killed. Returns whether there was one."""
    with suppress(NoServer), Server() as server:
        if (ours := _sinks(server).get(SINK)) and not _is_in_use(ours):
            _put_back(server)
            return True
    return False


class Desktop:
    """Diverts the sound inside a `with` block."""

    def __init__(self) -> None:
        try:
            self._server = Server()
        except NoServer:
            raise UserError(
                "--desktop needs PipeWire or PulseAudio, and neither answers; "
                "on other systems, play into a loopback device and give it as --input"
            ) from None

    @contextmanager
    def diverted(self) -> Iterator[Routing]:
        try:
            yield self._divert()
        finally:
            with suppress(NoServer), self._server:
                if (ours := _sinks(self._server).get(SINK)) and ours.owner == _identity(os.getpid()):
                    _put_back(self._server)

    def divert_again(self) -> None:
        """A server that has restarted has lost the sink."""
        with suppress(UserError):
            server = Server()
            if SINK in _sinks(server):
                server.__exit__()
            else:
                self._server = server
                self._divert()

    def _divert(self) -> Routing:
        server = self._server
        sinks = _sinks(server)
        if SINK in sinks:
            raise UserError("another rt-hpss already has the desktop's sound; stop that one first")
        if not (previous := sinks.get(defaults(server)[2])):
            raise UserError("the desktop has no output to play on; plug one in")
        notes = f"device.description=rt-hpss {OWNER}={_identity(os.getpid())}"
        notes += f" {PREVIOUS}=x{previous.key.encode().hex()}"  # the two servers quote differently
        form = f"format=float32le rate={previous.rate} channels=2"
        server.order("load_module", "module-null-sink", f"sink_name={SINK} {form} sink_properties='{notes}'")
        server.wait_for(lambda: SINK in _sinks(server))
        _make_default(server, _sinks(server)[SINK], previous)
        return Routing(f"{SINK}.monitor", previous.key)
