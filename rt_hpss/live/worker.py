"""The audio process. It opens the sound card on a C callback, and then only watches it.

The same program lists the cards, and plays the cue on a second one.
"""

import gc
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from queue import Empty

from ..core.children import Link, Message, serve
from ..core.notices import telling
from ..engine.mixer import Mixer, Setup, method_from_json
from ..errors import UserError
from ..native import ffi, lib
from . import portaudio
from .cards import ASIO, Callback, Device, Route
from .cue_process import CUE_CLIENT
from .device_settings import DeviceSettings, SilenceWatch, connect
from .devices import Stream, find_device, list_devices, open_stream, plan_route, usual_device
from .shared_memory import TAP_FRAMES, TAPS, Shared, load

STALL_SECONDS = 3.0  # a stream that is silent for this long is dead, whatever it says of itself
FOLLOW_SECONDS = 0.002
CUE_MARGIN = 1024  # frames


@contextmanager
def running(route: Route, callback: Callback, link: Link, progress: Callable[[], int]) -> Iterator[Stream]:
    """Ends the process if the stream dies, for the parent to start another. `progress` counts blocks."""
    stream, closing = open_stream(route, callback, lambda text: link.send(notice=text)), threading.Event()

    def watch() -> None:
        blocks, since = progress(), time.monotonic()
        while stream.active and time.monotonic() - since < STALL_SECONDS:
            if closing.wait(0.05):
                return
            if (now := progress()) != blocks:
                blocks, since = now, time.monotonic()
        os._exit(0)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    yield stream
    threading.Timer(0.9, os._exit, [0]).start()  # closing hangs if the server has just died
    closing.set()
    watcher.join()
    stream.close()
    portaudio.leave()
    os._exit(0)  # while the callback's data still stands


def next_order(link: Link, mixer: Mixer) -> Message | None:
    """Follows the effects' latencies meanwhile. A VST3 tells its own best on this thread."""
    while True:
        with suppress(Empty):
            return link.orders.get(timeout=FOLLOW_SECONDS if mixer.external.needs_following else None)
        mixer.external.follow()


def play(link: Link, request: Message) -> None:
    settings = DeviceSettings(**request["settings"])
    settings, route, wiring = connect(settings, list_devices(settings.asio, settings.exclusive))
    shared, setup = Shared(request["shared"]), Setup.from_json(request["setup"])
    mixer = Mixer(route.rate, 2, setup, shared.struct.guards)
    # For Python plugins: neither a collection nor another's turn may keep one waiting for long.
    gc.freeze()
    sys.setswitchinterval(0.001)
    slots, wires = mixer.slots, ffi.new("hpss_wiring *", wiring)
    state = lib.hpss_stream_create(mixer.pointer, slots, len(slots), shared.pointer, wires, request["ticket"])
    if not state:
        raise UserError("the mixer has too many parameters; use fewer plugins")
    silence = SilenceWatch(settings, route, shared)

    def progress() -> int:
        mixer.external.report()
        silence.check()
        return shared.count("blocks")

    with running(route, Callback(lib.hpss_stream_callback, state), link, progress) as stream:
        link.send(
            settings=asdict(settings),
            labels=[device.label for device in (route.source, route.sink) if device],
            delays=setup.delays(route.rate, mixer.external),
            device_latency=stream.seconds,
        )
        for change in iter(lambda: next_order(link, mixer), None):
            splitter = mixer.new_splitter(change["deck"], method_from_json(change))
            while not lib.hpss_stream_offer(state, change["deck"], splitter, change["ticket"]):
                time.sleep(0.002)


def cue_devices(settings: DeviceSettings) -> list[Device]:
    """Loading the ASIO drivers again could disturb the master's, so that is done only for a cue on one."""
    return list_devices((settings.headphones_output or "").startswith(ASIO), settings.exclusive)


def play_cue(link: Link, request: Message) -> None:
    """In a process of its own, so that nothing that happens to the headphones is heard on the master."""
    settings, shared = DeviceSettings(**request["settings"]), Shared(request["shared"])
    sink = find_device(cue_devices(settings), "output", settings.headphones_output)
    route = plan_route(None, sink, 0, min(sink.outputs, 2), settings.rate, settings.block)
    route = replace(route, client=CUE_CLIENT)
    ring, written = shared.struct.taps[TAPS.index("cue")][0], ffi.addressof(shared.struct, "frames")
    source = {"ring": ring, "written": written}
    form = {"ring_frames": TAP_FRAMES, "channels": 2, "margin": max(CUE_MARGIN, 2 * settings.block)}
    cue = ffi.new("hpss_cue *", {"follower": source | form, "output_channels": route.output_channels})
    with running(route, Callback(lib.hpss_cue_callback, cue), link, lambda: load(cue[0], "blocks")):
        link.send(label=sink.label)
        link.orders.get()


def describe_devices(link: Link, asio: bool) -> None:
    devices = list_devices(asio)
    usual = {kind: usual_device(devices, kind) for kind in ("input", "output")}
    portaudio.leave()
    link.send(
        devices=[asdict(d) | {"default": [kind for kind in usual if usual[kind] is d]} for d in devices]
    )


def work(link: Link, request: Message) -> None:
    try:
        with telling(lambda text: link.send(notice=text)):
            if "settings" in request:
                (play if "setup" in request else play_cue)(link, request)
            else:
                describe_devices(link, request.get("asio", False))
    except UserError:
        threading.Timer(2, os._exit, [0]).start()
        portaudio.leave()
        raise


if __name__ == "__main__":
    serve(work, grace=2)
