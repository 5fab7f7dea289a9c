"""The audio process. It opens the sound card on a C callback, and then only watches it."""

import gc
import os
import sys
import threading
import time
from typing import Any

from ..core.child import Link, Message, serve
from ..core.notices import telling
from ..engine.mixer import DECKS, Mixer, Setup, method_from_json
from ..errors import UserError
from ..native import ffi, lib
from .devices import Device, find_device, list_devices, portaudio
from .shared_memory import Shared

STALL_SECONDS = 3.0  # a stream that is silent for this long is dead, whatever it says of itself


def wire(request: Message, source: Device | None, sink: Device) -> dict[str, Any]:
    """An `hpss_wiring`. A deck's channels count from 1; none means the first two, and None a file."""
    inputs = [[-1, -1] for _ in DECKS]
    for deck, channels in enumerate(request["channels"]):
        if channels is not None and source:
            available = source["max_input_channels"]
            channels = channels or [1, min(2, available)]
            if max(channels) > available:
                raise UserError(
                    f"{source['label']} has no input channel {max(channels)}; "
                    f"use channels up to {available}, or another --input"
                )
            inputs[deck] = [channels[0] - 1, channels[-1] - 1]
    if request["headphones"] and sink["max_output_channels"] < 4:
        raise UserError(f"{sink['label']} has no outputs 3 and 4 for the headphones; choose another --output")
    return {
        "input_channels": max(map(max, inputs)) + 1,
        "output_channels": 4 if request["headphones"] else min(2, sink["max_output_channels"]),
        "inputs": inputs,
        "headphones": 2 if request["headphones"] else -1,
    }


def open_stream(
    source: Device | None, sink: Device, wiring: Message, rate: float, block: int, callback: Any, data: Any
) -> Any:
    """A running stream on a C callback, through sounddevice's expert interface."""
    sounddevice = portaudio()
    outputs = wiring["output_channels"]

    def pointer(kind: str, value: Any) -> Any:  # sounddevice has an FFI of its own
        return sounddevice._ffi.cast(kind, int(ffi.cast("uintptr_t", value)))

    try:
        stream = sounddevice._StreamBase(
            kind="duplex" if source else "output",
            device=(source["index"], sink["index"]) if source else sink["index"],
            channels=(wiring["input_channels"], outputs) if source else outputs,
            samplerate=rate,
            blocksize=block,
            dtype="float32",
            latency="low",
            wrap_callback=None,
            callback=pointer("PaStreamCallback *", callback),
            userdata=pointer("void *", data),
        )
        stream.start()
    except sounddevice.PortAudioError as error:
        raise UserError(
            f"{sink['label']}, which runs at {sink['default_samplerate']:g} Hz, does not open at {rate:g} Hz "
            f"({error.args[0]}); close what else uses it, or try another --rate, --block or device"
        ) from None
    return stream


def watch(stream: Any, shared: Shared, mixer: Mixer, closing: threading.Event) -> None:
    """Ends the process when the stream has died, so that the parent starts another."""
    blocks, since = shared.count("blocks"), time.monotonic()
    while stream.active and time.monotonic() - since < STALL_SECONDS:
        if closing.wait(0.05):
            return
        mixer.external.report()
        if (now := shared.count("blocks")) != blocks:
            blocks, since = now, time.monotonic()
    os._exit(0)


def play(link: Link, request: Message) -> None:
    devices = list_devices()
    listens = any(channels is not None for channels in request["channels"])
    source = find_device(devices, "input", request["input"]) if listens else None
    sink = find_device(devices, "output", request["output"])
    wiring, rate = wire(request, source, sink), request["rate"] or sink["default_samplerate"]
    shared, setup = Shared(request["shared"]), Setup.from_json(request["setup"])
    mixer = Mixer(rate, 2, setup, shared.struct.guards)
    # For Python plugins: neither a collection nor another's turn may keep one waiting for long.
    gc.freeze()
    sys.setswitchinterval(0.001)
    state = lib.hpss_stream_create(
        mixer.pointer,
        mixer.slots,
        len(mixer.slots),
        shared.pointer,
        ffi.new("hpss_wiring *", wiring),
        request["ticket"],
    )
    if not state:
        raise UserError("the mixer has too many parameters; use fewer plugins")
    stream = open_stream(source, sink, wiring, rate, request["block"], lib.hpss_stream_callback, state)
    link.send(
        rate=rate,
        delays=setup.delays(rate, mixer.external),
        input=source["label"] if source else None,
        output=sink["label"],
        device_latency=sum(stream.latency) if source else stream.latency,
    )
    closing = threading.Event()
    watcher = threading.Thread(target=watch, args=(stream, shared, mixer, closing), daemon=True)
    watcher.start()
    for change in link:
        splitter = mixer.new_splitter(change["deck"], method_from_json(change))
        while not lib.hpss_stream_offer(state, change["deck"], splitter, change["ticket"]):
            time.sleep(0.002)
    # A JACK server stalls on a client that leaves without a word. But closing hangs if it has just died.
    threading.Timer(0.9, os._exit, [0]).start()
    closing.set()
    watcher.join()
    stream.close()
    portaudio()._terminate()


def work(link: Link) -> None:
    request = link.receive() or {}
    if "setup" in request:
        with telling(lambda text: link.send(notice=text)):
            play(link, request)
    else:
        link.send(devices=list_devices())


if __name__ == "__main__":
    serve(work)
