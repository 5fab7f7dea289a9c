"""The server's sinks, and the streams that play on them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ...native import ffi
from .server import Server, text

FULL_VOLUME = 0x10000
NOTE = "rt_hpss.note"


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
        return Sink(
            *names, info.sample_spec.rate, _volumes(info), bool(info.mute), _property(server, info, NOTE)
        )

    return {sink.key: sink for sink in server.ask("sink_info_list", "pa_card_side", read)}


def list_playbacks(server: Server) -> list[Playback]:
    def read(info: Any) -> Playback:
        node, group, *targets = (
            _property(server, info, key)
            for key in ("object.id", "node.link-group", "target.object", "node.target")
        )
        is_silenced = bool(info.mute) or max(_volumes(info), default=FULL_VOLUME) == 0
        return Playback(info.index, info.sink, is_silenced, int(node or -1), bool(group) and not any(targets))

    return server.ask("sink_input_info_list", "pa_sink_input_info", read)


def set_level(server: Server, sink: Sink, volumes: Sequence[int], muted: bool) -> None:
    server.order("set_sink_volume_by_name", sink.key, ffi.new("pa_cvolume *", [len(volumes), list(volumes)]))
    server.order("set_sink_mute_by_name", sink.key, muted)
