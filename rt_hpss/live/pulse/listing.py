"""The server's cards, by the names that the desktop shows."""

from functools import partial
from typing import Any

from ...native import ffi
from ..cards import Device
from .server import Server, text


def defaults(server: Server) -> tuple[str, str, str]:
    """The server's kind, then its default input's key and its default output's."""
    answers = server.ask(
        "server_info",
        "pa_server_info",
        lambda info: (text(info.server_name), text(info.default_source_name), text(info.default_sink_name)),
    )
    name, source, sink = answers[0] if answers else ("", "", "")
    return "PipeWire" if "PipeWire" in name else "PulseAudio", source, sink


def list_devices() -> list[Device]:
    """Unnumbered."""
    with Server() as server:
        system, default_source, default_sink = defaults(server)

        def device(kind: str, default: str, info: Any) -> Device:
            key, channels, room = text(info.name), info.sample_spec.channels, ffi.new("char[]", 1024)
            return Device(
                0,
                text(info.description) or key,
                system,
                key,
                inputs=channels if kind == "input" else 0,
                outputs=channels if kind == "output" else 0,
                rate=info.sample_spec.rate,
                default=(kind,) * (key == default),
                positions=text(
                    server.pa.pa_channel_map_snprint(room, len(room), ffi.addressof(info, "channel_map"))
                ),
                monitors=text(info.monitor_name) if kind == "input" else "",
            )

        return [
            *server.ask("sink_info_list", "pa_card_side", partial(device, "output", default_sink)),
            *server.ask("source_info_list", "pa_card_side", partial(device, "input", default_source)),
        ]
