"""Sound cards through PortAudio: JACK, ALSA, Core Audio and Windows' own systems.

PortAudio freezes its list on import, and hangs when its server dies, so only a child process uses this.
"""

import os
import re
import sys
from contextlib import suppress
from typing import Any

from ..errors import UserError
from ..native import ffi
from .cards import ASIO, WASAPI, Callback, Device, Route

ALSA_CARD = re.compile(r"\(hw:\d+,(\d+)\)")  # the first number changes with every replugging
COMMON_RATES = (48000, 44100)


def library() -> Any:
    try:
        import sounddevice
    except OSError:
        raise UserError(
            "the PortAudio library is missing; install it (Debian and Ubuntu: apt install libportaudio2)"
        ) from None
    return sounddevice


def leave() -> None:
    """A JACK server stalls on a client that goes without a word."""
    if sounddevice := sys.modules.get("sounddevice"):
        sounddevice._terminate()


def describe(entries: list[dict[str, Any]], systems: list[dict[str, Any]]) -> list[Device]:
    """From sounddevice's two listings. Windows' quicker systems come first, and not MME."""
    devices: list[Device] = []
    for entry in entries:
        system, name = systems[entry["hostapi"]], entry["name"]
        key = system["name"] + ":" + ALSA_CARD.sub(r"(\1)", name)
        key += "+" * sum(device.key.rstrip("+") == key for device in devices)  # two cards of one make
        number, rate = entry["index"], entry["default_samplerate"]
        defaults = tuple(kind for kind in ("input", "output") if system[f"default_{kind}_device"] == number)
        counts = entry["max_input_channels"], entry["max_output_channels"]
        virtual = system["name"] == "ALSA" and not ALSA_CARD.search(name)
        devices.append(Device(number, name, system["name"], key, *counts, rate, defaults, is_virtual=virtual))
    return sorted(devices, key=lambda device: (device.system != ASIO, device.system != WASAPI))


def list_devices(asio: bool = False) -> list[Device]:
    """To list ASIO's cards is to load every ASIO driver, and some then show a window, so it is on request."""
    if asio:
        os.environ["SD_ENABLE_ASIO"] = "1"
    return describe(list(library().query_devices()), list(library().query_hostapis()))


def _options(device: Device) -> Any:
    """Windows' mixer takes only the card's own rate, unless it is asked to convert."""
    if device.system != WASAPI:
        return None
    return library().WasapiSettings(exclusive=device.is_exclusive, auto_convert=not device.is_exclusive)


def takes(device: Device, kind: str, channels: int, rate: float) -> bool:
    sounddevice = library()
    with suppress(sounddevice.PortAudioError):
        check = getattr(sounddevice, f"check_{kind}_settings")
        check(device.number, channels, "float32", _options(device), rate)
        return True
    return False


def shared_rate(sides: list[tuple[Device, str, int]], wanted: float | None) -> float:
    """A rate that each side takes, with its kind and channels. The first side's own is tried first."""
    rates = [wanted] if wanted else [*(device.rate for device, _, _ in sides), *COMMON_RATES]
    for rate in rates:
        if all(takes(*side, rate) for side in sides):
            return rate
    device, kind, _ = next(side for side in sides if not takes(*side, rates[0]))
    raise UserError(
        f"the {kind} {device.label}, which runs at {device.rate:g} Hz, does not open at {rates[0]:g} Hz; "
        f"close what else uses it, or try another --rate or --{kind}"
    )


class Stream:
    """Runs on a C callback, through sounddevice's expert interface."""

    def __init__(self, route: Route, callback: Callback) -> None:
        sounddevice, source, sink = library(), route.source, route.sink

        def pointer(kind: str, value: Any) -> Any:  # sounddevice has an FFI of its own
            return sounddevice._ffi.cast(kind, int(ffi.cast("uintptr_t", value)))

        try:
            self._stream = sounddevice._StreamBase(
                kind="duplex" if source else "output",
                device=(source.number, sink.number) if source else sink.number,
                channels=(route.input_channels, route.output_channels) if source else route.output_channels,
                samplerate=route.rate,
                blocksize=route.block,
                dtype="float32",
                latency="low",
                extra_settings=(_options(source), _options(sink)) if source else _options(sink),
                wrap_callback=None,
                callback=pointer("PaStreamCallback *", callback.function),
                userdata=pointer("void *", callback.data),
            )
            self._stream.start()
        except sounddevice.PortAudioError as error:
            names = " with ".join(dict.fromkeys(device.label for device in (source, sink) if device))
            raise UserError(
                f"{names} does not open at {route.rate:g} Hz ({error.args[0]}); "
                "close what else uses it, or try another --rate, --block or device"
            ) from None
        self.seconds: float = sum(self._stream.latency) if source else self._stream.latency

    @property
    def active(self) -> bool:
        return bool(self._stream.active)

    def close(self) -> None:
        self._stream.close()
