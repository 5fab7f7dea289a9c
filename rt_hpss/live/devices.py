"""Lists the sound cards of every driver, chooses among them, and opens them. For a child process only."""

import threading
from collections.abc import Callable
from dataclasses import replace

from ..errors import UserError
from . import portaudio, realtime
from .cards import JACK, WASAPI, Callback, Device, Route
from .pulse import sinks, streams
from .pulse.server import NoServer

NO_DEVICE = (
    "no audio {kind} device was found; plug one in or start a JACK server, "
    "or work on files with `rt-hpss render`"
)
# ALSA's ways into an audio server, which hide its real cards. These names still mean the usual device.
SHIMS = ("default", "sysdefault", "pulse", "pipewire", "jack")
Stream = portaudio.Stream | streams.Stream
"""Either is `active` until it dies, and has the `seconds` of latency that its driver says it adds."""


def list_devices(asio: bool = False, exclusive: bool = False) -> list[Device]:
    """Most wanted first: a running JACK server's, then the desktop's, then the rest."""
    try:
        desktop = sinks.list_devices()
    except NoServer:
        desktop = []
    try:
        direct = portaudio.list_devices(asio)
    except UserError:
        if not desktop:
            raise
        direct = []
    direct = [replace(device, is_exclusive=exclusive and device.system == WASAPI) for device in direct]
    desktop = [replace(device, number=len(direct) + i) for i, device in enumerate(desktop)]
    # PipeWire also answers to JACK's library, but then has no "system".
    has_jack = any((device.system, device.name) == (JACK, "system") for device in direct)
    jack = [device for device in direct if device.system == JACK and (has_jack or not desktop)]
    others = [d for d in direct if d.system != JACK and not (d.is_virtual and (desktop or d.name == "jack"))]
    return [*jack, *desktop, *others]


def usual_device(devices: list[Device], kind: str) -> Device | None:
    """The choice of the first system that has any. A monitor is never chosen unasked: it could feed back."""
    able = [device for device in devices if device.channels(kind) and not device.monitors]
    able = [device for device in able if device.system == able[0].system]
    return next((device for device in able if kind in device.default), able[0] if able else None)


def _matches(able: list[Device], wanted: str) -> list[Device]:
    text = wanted.casefold()
    exact = [
        d for d in able if wanted == d.key or text in (str(d.number), d.name.casefold(), d.label.casefold())
    ]
    partial = [d for d in able if text in d.label.casefold() and not text.isdigit()]
    # A card shows up once for each system that can reach it, and beside its own monitor.
    found = exact or [d for d in partial if not d.monitors] or partial
    return [device for device in found if device.system == found[0].system]


def find_device(devices: list[Device], kind: str, wanted: str | None, beside: Device | None = None) -> Device:
    """The input or output with that number, key, name or part of a name; None for the usual one.

    `beside` is the other side of its stream.
    """
    able = [device for device in devices if device.channels(kind)]
    near = [device for device in able if not beside or device.system == beside.system]
    matches = _matches(near, wanted) if wanted else []
    if len(matches) == 1:
        return matches[0]
    wants_usual = not matches and (wanted is None or wanted.casefold() in SHIMS)
    if wants_usual and (usual := usual_device(near, kind)):
        return usual
    if wants_usual or not able:
        raise UserError(NO_DEVICE.format(kind=kind))
    if beside and not matches and (far := _matches(able, wanted or "")):
        raise UserError(
            f"the {kind} {far[0].label} cannot run beside {beside.label}; choose two on one audio system"
        )
    cause = f"several {kind} devices match" if matches else f"no {kind} device matches"
    names = ", ".join(f"{device.number}: {device.label}" for device in matches or able)
    raise UserError(f"{cause} {wanted!r}; give a number or a name from {names}")


def find_pair(devices: list[Device], input: str | None, output: str | None) -> tuple[Device, Device]:
    """A side that is not named follows the one that is."""
    if input and not output:
        source = find_device(devices, "input", input)
        sink = find_device(devices, "output", None, beside=source)
    else:
        sink = find_device(devices, "output", output)
        source = find_device(devices, "input", input, beside=sink)
    if source.monitors == sink.key:
        raise UserError(
            f"{source.name} would hear its own output and howl; use --desktop, or choose another --output"
        )
    return source, sink


def plan_route(
    source: Device | None, sink: Device, inputs: int, outputs: int, rate: float | None, block: int
) -> Route:
    """`inputs` and `outputs` are the channels that are needed."""
    if sink.positions:  # the server converts any rate
        return Route(source, sink, source.inputs if source else 0, sink.outputs, rate or sink.rate, block)
    if sink.system == WASAPI:  # with fewer, Windows would remix them
        inputs, outputs = source.inputs if source else 0, sink.outputs
    sides = [(sink, "output", outputs), *([(source, "input", inputs)] if source else [])]
    return Route(source, sink, inputs, outputs, portaudio.shared_rate(sides, rate), block)


def open_stream(route: Route, callback: Callback, tell: Callable[[str], None]) -> Stream:
    """A running stream. `tell` is told if its thread is denied real-time priority."""
    before = realtime.threads()
    stream = (streams.Stream if route.sink.positions else portaudio.Stream)(route, callback)
    started = realtime.threads() - before

    def promote() -> None:
        if denial := realtime.promote(started):
            tell(denial)

    if route.sink.system != JACK:  # JACK sets its own priorities
        threading.Thread(target=promote, daemon=True).start()  # sound must not wait for the system's bus
    return stream
