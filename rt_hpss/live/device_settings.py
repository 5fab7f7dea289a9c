"""Which cards and channels a set uses, and the checks that keep each signal where it belongs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..core.notices import tell
from ..engine.mixer import DECKS
from ..errors import UserError
from .cards import ASIO, Device, Route
from .devices import find_device, find_pair, plan_route
from .shared_memory import TAP_FRAMES, Shared

SILENT_SECONDS = 4


@dataclass(frozen=True)
class DeviceSettings:
    channels: Sequence[Sequence[int] | None] = ((),)
    """For each deck, its input channels counted from 1: none for the first two, None for a file."""
    input: str | None = None
    output: str | None = None
    rate: float | None = None
    block: int = 0
    """Frames; 0 leaves it to the device."""
    headphones: bool = False
    headphones_output: str | None = None
    """A second card for the cue, in place of outputs 3 and 4."""
    desktop: bool = False
    """The input is whatever the computer plays."""
    asio: bool = False
    exclusive: bool = False


def _sure_channels(device: Device, kind: str) -> int:
    return min(device.channels(kind), 2) if device.is_virtual else device.channels(kind)


def _deck_inputs(channels: Sequence[int] | None, source: Device | None) -> list[int]:
    if channels is None or not source:
        return [-1, -1]
    available = _sure_channels(source, "input")
    channels = channels or [1, min(2, available)]
    if max(channels) > available:
        raise UserError(
            f"{source.label} has no input channel {max(channels)}; "
            f"use channels up to {available}, or another --input"
        )
    return [channels[0] - 1, channels[-1] - 1]


def _cue_card(settings: DeviceSettings, devices: list[Device], sink: Device) -> Device | None:
    """None for the master's own card."""
    card = find_device(devices, "output", settings.headphones_output) if settings.headphones_output else sink
    if card is not sink and (card.is_virtual or sink.is_virtual):
        vague = card if card.is_virtual else sink
        raise UserError(
            f"{vague.label} may be any card, so the cue could go on air; name both by their hw cards"
        )
    if card is sink and settings.headphones and _sure_channels(sink, "output") < 4:
        raise UserError(
            f"{sink.label} has no outputs 3 and 4 for the headphones; "
            "choose another --output, or a second card with --headphones-output"
        )
    return None if card is sink else card


def _check_driver(settings: DeviceSettings, sink: Device) -> None:
    if settings.asio and sink.system != ASIO:
        raise UserError(
            f"{sink.label} is not on ASIO; on Windows install its ASIO driver, or leave out --asio"
        )
    if settings.exclusive and not sink.is_exclusive:
        raise UserError(f"{sink.label} is not on Windows' WASAPI; leave out --exclusive")


def connect(settings: DeviceSettings, devices: list[Device]) -> tuple[DeviceSettings, Route, dict[str, Any]]:
    """The same settings with these very cards named, what to open, and an `hpss_wiring`."""
    source: Device | None = None
    if any(channels is not None for channels in settings.channels):
        source, sink = find_pair(devices, settings.input, settings.output)
    else:
        sink = find_device(devices, "output", settings.output)
    _check_driver(settings, sink)
    inputs = [_deck_inputs(channels, source) for channels in (*settings.channels, None)[: len(DECKS)]]
    cue_card = _cue_card(settings, devices, sink)
    cue_here = settings.headphones and not cue_card
    outputs = 4 if cue_here else min(2, sink.outputs)
    route = plan_route(source, sink, max(map(max, inputs)) + 1, outputs, settings.rate, settings.block)
    wiring = {
        "input_channels": route.input_channels,
        "output_channels": route.output_channels,
        "inputs": inputs,
        "headphones": 2 if cue_here else -1,
    }
    keys = [device.key if device else None for device in (source, sink, cue_card)]
    named = replace(settings, input=keys[0], output=keys[1], headphones_output=keys[2], rate=route.rate)
    return named, route, wiring


class SilenceWatch:
    """Tells of an input that has given nothing but zeros since it was opened. No microphone is that quiet."""

    def __init__(self, settings: DeviceSettings, route: Route, shared: Shared) -> None:
        channels = zip(DECKS, settings.channels, strict=False)
        live = [deck for deck, own in channels if own is not None]
        self._silent, self._route, self._shared = [] if settings.desktop else live, route, shared
        self._first = self._seen = shared.count("frames")

    def check(self) -> None:
        now = self._shared.count("frames")
        start, self._seen = max(self._seen, now - TAP_FRAMES // 2), now
        self._silent = [
            deck for deck in self._silent if not self._shared.tap(f"{deck}.input", start, now).any()
        ]
        while self._route.source and self._silent and now - self._first > SILENT_SECONDS * self._route.rate:
            deck = self._silent.pop(0).upper()
            tell(
                f"deck {deck} has had only digital silence from {self._route.source.label}; "
                "check its channels, its mute switch, and the system's permission to record"
            )
