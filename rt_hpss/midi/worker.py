"""The MIDI process. It owns every port, and passes on what arrives with its time.

It polls, because on JACK a callback would run Python on the server's realtime thread. Its clock is
`perf_counter`, since on Windows `monotonic` may move in steps of 16 ms.
"""

import faulthandler
import math
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from ..core.children import Link, Message, serve
from ..errors import UserError
from . import library
from .events import CLOCK
from .names import CLIENT, INPUT, controller_name, is_ours, is_wanted, output_for

POLL_SECONDS, SETTLE_SECONDS, TICK_SECONDS, SCAN_SECONDS, HUNG_SECONDS = 0.001, 0.01, 0.05, 0.1, 10
QUEUE = 16384
MOST_PORTS = 16  # each is a client, and a JACK server has room for few


class Input:
    def __init__(self, port: Any) -> None:
        self.port, self._seconds = port, -math.inf
        port.ignore_types(False, False, False)  # on JACK, an ignored message takes its time away with it

    def read(self) -> Iterator[tuple[float, list[int]]]:
        while found := self.port.get_message():
            message, gap = found
            # The driver's gaps are truer than the times at which this process happens to look.
            now, by_gap = time.perf_counter(), self._seconds + gap
            self._seconds = by_gap if now - 0.25 < by_gap < now else now
            if len(message) == 3 or message == [CLOCK]:
                yield self._seconds, message


def first_system(rtmidi: library.Library) -> Any:
    """Returns an input on the first MIDI system that works. The library does not fall back by itself."""
    for system in rtmidi.find_systems(library.MACOS, library.ALSA, library.WINDOWS, library.JACK):
        with suppress(*rtmidi.errors):
            port = rtmidi.MidiIn(system, INPUT, QUEUE)
            port.get_port_count()  # with no JACK server, this is the first call that fails
            return port
    if sys.platform != "linux":
        raise UserError("no MIDI: the system's MIDI service does not answer; restart the computer")
    raise UserError(
        "no MIDI: there is neither an ALSA sequencer nor a JACK server; "
        "run `sudo modprobe snd-seq`, or start JACK"
    )


class Ports:
    """The open ports, each under the name of its controller's input. Our own port's name is empty."""

    def __init__(self) -> None:
        self._rtmidi = library.load()
        self._own = first_system(self._rtmidi)
        self._api = self._own.get_current_api()
        self._numbered = self._api == library.WINDOWS
        self._lister: Any = None
        self._retry: dict[str, float] = {}
        self.inputs: dict[str, Input] = {}
        self.outputs: dict[str, Any] = {}

    def listing(self) -> dict[str, str]:
        ports = (port for port in self._rtmidi.names(self._own) if port and not is_ours(port))
        return {port: controller_name(port, self._numbered) for port in ports}

    def open_own(self) -> None:
        with suppress(NotImplementedError):  # Windows has no virtual ports
            self._own.open_virtual_port(INPUT)
        self.inputs[""] = Input(self._own)

    def scan(self, wanted: Sequence[str]) -> dict[str, str]:
        """Follows plugging and unplugging. Returns the name of each connected port's controller."""
        present = {port: name for port, name in self.listing().items() if is_wanted(port, wanted)}
        for port in self.inputs.keys() - present.keys() - {""}:
            self._drop(port)
        for port in present:
            due = self._retry.get(port, 0) < time.perf_counter()
            if port not in self.inputs and due and len(self.inputs) <= MOST_PORTS:
                if opened := self._open(lambda: self._rtmidi.MidiIn(self._api, CLIENT, QUEUE), port):
                    self.inputs[port] = Input(opened)
                else:  # another program may have it to itself
                    self._retry[port] = time.perf_counter() + 2
        return {port: name for port, name in present.items() if port in self.inputs}

    def send(self, port: str, messages: list[list[int]]) -> bool:
        """Sends messages to a controller. Returns False if it has no output, or none yet."""
        with suppress(*self._rtmidi.errors):
            if port not in self.outputs:
                if not (opened := self._open_output(port)):
                    return False
                self.outputs[port] = opened
                time.sleep(0.03)  # JACK makes a connection on its next cycle
            for message in messages:
                self.outputs[port].send_message(message)
        return True

    def close(self) -> None:
        if self.outputs:
            time.sleep(0.03)  # for the last lights to leave
        for port in self.inputs.keys() - {""}:
            self._drop(port)
        for client in filter(None, (self._lister, self._own)):
            client.delete()

    def _open_output(self, port: str) -> Any:
        """Opens a controller's output with the client that found it, since each client costs JACK time."""
        client = self._lister = self._lister or self._rtmidi.MidiOut(self._api, CLIENT)
        outputs = list(filter(None, self._rtmidi.names(client)))
        if not (name := output_for(port, list(self.listing()), outputs, self._numbered)):
            return None
        self._lister = None
        return self._open(lambda: client, name)

    def _open(self, make: Callable[[], Any], name: str) -> Any:
        client = None
        with suppress(ValueError, *self._rtmidi.errors):
            client = make()
            return client.open_port(self._rtmidi.names(client).index(name), "port")
        if client:
            client.delete()
        return None

    def _drop(self, port: str) -> None:
        for client in filter(None, (self.inputs.pop(port).port, self.outputs.pop(port, None))):
            client.delete()


def relay(link: Link, ports: Ports, wanted: Sequence[str]) -> None:
    """Sends the parent the `controllers` when they change, and `events`. Empty events mark the time."""
    ports.open_own()
    controllers, scan_at, tick_at, watch_at = None, 0.0, 0.0, 0.0
    unsent: dict[str, dict[tuple[int, ...], list[int]]] = {}
    while True:
        now = time.perf_counter()
        if now >= watch_at:  # a call that hangs holds the GIL, and only this timer can do without it
            faulthandler.dump_traceback_later(HUNG_SECONDS, exit=True)
            watch_at = now + 1
        events = [(port, *heard) for port, source in ports.inputs.items() for heard in source.read()]
        if events or (now >= tick_at and controllers is not None):
            link.send(events=events, now=now)
            tick_at = now + (SETTLE_SECONDS if events else TICK_SECONDS)
        while not link.orders.empty():
            if (request := link.orders.get()) is None:
                return
            port, lights = request["port"], request["lights"]
            if port in ports.inputs and (port in unsent or not ports.send(port, lights)):
                unsent.setdefault(port, {}).update({(*m[: 2 if len(m) == 3 else None],): m for m in lights})
        if now >= scan_at:
            scan_at = now + SCAN_SECONDS
            if (found := ports.scan(wanted)) != controllers:
                link.send(controllers=(controllers := found))
            # A controller's output can appear a moment after its input.
            unsent = {p: m for p, m in unsent.items() if p in found and not ports.send(p, list(m.values()))}
        time.sleep(POLL_SECONDS)


def work(link: Link, request: Message) -> None:
    ports = Ports()
    try:
        if "wanted" in request:
            relay(link, ports, request["wanted"])
        else:
            link.send(controllers=ports.listing())
    finally:
        ports.close()  # a JACK server stalls on a client that leaves without a word


if __name__ == "__main__":
    serve(work, grace=2)
