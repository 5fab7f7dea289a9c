"""Plays and records on the server's cards, channel for channel. See native/pulse.h."""

import sys
import threading
from typing import Any

from ...core.notices import tell
from ...errors import UserError
from ...native import ffi, lib
from ..cards import Callback, Device, Route
from .server import Server
from .sinks import list_playbacks

FLOAT32 = 5 if sys.byteorder == "little" else 6
NO_REMIX, DONT_MOVE, ADJUST_LATENCY = 0x20, 0x200, 0x2000
STREAM_READY, SERVER_S_CHOICE = 2, 0xFFFFFFFF
BLOCK = 256
OUTPUT_BLOCKS, INPUT_BLOCKS = 4, 2  # that are kept in hand


class Stream:
    """It ends when its card goes, where any other program's would be moved to the speakers."""

    def __init__(self, route: Route, callback: Callback) -> None:
        self._server, self._route, self._block = Server(route.client), route, route.block or BLOCK
        pa, source = self._server.pa, route.source
        self._state = state = ffi.new("hpss_pulse *")
        state.write, state.peek, state.drop = pa.pa_stream_write, pa.pa_stream_peek, pa.pa_stream_drop
        state.callback, state.data = callback.function, callback.data
        state.output_channels = route.output_channels
        if source:
            state.input.ring, state.input.ring_frames = state.ring, lib.HPSS_PULSE_RING
            state.input.written, state.input.channels = ffi.addressof(state, "written"), route.input_channels
            state.input.margin = INPUT_BLOCKS * self._block
            self._connect(source, "input")
        number = pa.pa_stream_get_index(self._connect(route.sink, "output"))
        if any(each.is_silenced and each.number == number for each in list_playbacks(self._server)):
            tell(f"{route.client} is muted in the desktop's sound settings; turn it up there")
        self.seconds = (OUTPUT_BLOCKS + (INPUT_BLOCKS + 1) * bool(source)) * self._block / route.rate
        # From here on this thread is in C, and nothing else touches the connection.
        threading.Thread(target=pa.pa_mainloop_run, args=(self._server.loop, ffi.NULL), daemon=True).start()

    @property
    def active(self) -> bool:
        return not self._state.ended

    def close(self) -> None:
        """The server clears up when the process ends."""

    def _connect(self, device: Device, kind: str) -> Any:
        pa, state, channels = self._server.pa, self._state, device.channels(kind)
        positions = pa.pa_channel_map_parse(kept := ffi.new("pa_channel_map *"), device.positions.encode())
        form = ffi.new("pa_sample_spec *", [FLOAT32, round(self._route.rate), channels])
        stream = pa.pa_stream_new(self._server.context, kind.encode(), form, positions and kept)
        block = 4 * channels * self._block
        buffer = ffi.new(
            "pa_buffer_attr *", [SERVER_S_CHOICE, OUTPUT_BLOCKS * block, SERVER_S_CHOICE, block, block]
        )
        how: tuple[Any, ...] = (device.key.encode(), buffer, NO_REMIX | DONT_MOVE | ADJUST_LATENCY)
        if stream and kind == "input":
            pa.pa_stream_set_read_callback(stream, lib.hpss_pulse_read, state)
            failed = pa.pa_stream_connect_record(stream, *how)
        elif stream:
            pa.pa_stream_set_write_callback(stream, lib.hpss_pulse_write, state)
            pa.pa_stream_set_underflow_callback(stream, lib.hpss_pulse_underflow, state)
            failed = pa.pa_stream_connect_playback(stream, *how, ffi.NULL, ffi.NULL)
        if stream and not failed:
            self._server.wait_for(lambda: pa.pa_stream_get_state(stream) >= STREAM_READY)
        if not stream or pa.pa_stream_get_state(stream) != STREAM_READY:
            raise UserError(
                f"the {kind} {device.label} does not open ({self._server.last_error()}); "
                f"replug it, or try another --{kind}"
            )
        pa.pa_stream_set_state_callback(stream, lib.hpss_pulse_end, state)
        return stream
