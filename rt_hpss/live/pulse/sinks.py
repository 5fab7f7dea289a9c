"""The server's cards and sinks, and the streams that play on them."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from ...native import ffi
from ..cards import Device
from .server import Server, text

FULL_VOLUME = 0x10000
NOTE = "rt_hpss.note"


def defaults(server: Server) -> tuple[str, str, str]:
    """The server's kind, then its default input's key and its default output's."""

    def read(info: Any) -> list[str]:
        return [text(info.server_name), text(info.default_source_name), text(info.default_sink_name)]

    name, source, sink = next(iter(server.ask("server_info", "pa_server_info", read)), ("", "", ""))
    return "PipeWire" if "PipeWire" in name else "PulseAudio", source, sink


def list_devices() -> list[Device]:
    """Returns the server's cards by the names that the desktop shows. The caller numbers them."""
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


class Sink(NamedTuple):
    key: str
    number: int
    module: int
    rate: int
    volumes: list[int]
    muted: bool
    note: str
    """On a sink of our own."""


class Playback(NamedTuple):
    number: int
    sink: int
    is_silenced: bool
    node: int
    """PipeWire's own number for it."""
    is_loose_filter: bool
    """Whether it is the output of a PipeWire filter, such as an equaliser, that names no sink."""


def _property(server: Server, info: Any, key: str) -> str:
    return text(server.pa.pa_proplist_gets(info.proplist, key.encode()))


def _volumes(info: Any) -> list[int]:
    return list(info.volume.values[0 : info.volume.channels])


def list_sinks(server: Server) -> dict[str, Sink]:
    def read(info: Any) -> Sink:
        names = text(info.name), info.index, info.owner_module
        level = _volumes(info), bool(info.mute)
        return Sink(*names, info.sample_spec.rate, *level, _property(server, info, NOTE))

    return {sink.key: sink for sink in server.ask("sink_info_list", "pa_card_side", read)}


def list_playbacks(server: Server) -> list[Playback]:
    def read(info: Any) -> Playback:
        keys = "object.id", "node.link-group", "target.object", "node.target"
        node, group, *targets = (_property(server, info, key) for key in keys)
        is_silenced = bool(info.mute) or max(_volumes(info), default=FULL_VOLUME) == 0
        return Playback(info.index, info.sink, is_silenced, int(node or -1), bool(group) and not any(targets))

    return server.ask("sink_input_info_list", "pa_sink_input_info", read)


def set_level(server: Server, sink: Sink, volumes: Sequence[int], muted: bool) -> None:
    server.order("set_sink_volume_by_name", sink.key, ffi.new("pa_cvolume *", [len(volumes), list(volumes)]))
    server.order("set_sink_mute_by_name", sink.key, muted)
