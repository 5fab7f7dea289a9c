"""Writes engine.bin for settings.h, so that the C needs no rule or range of its own."""

import struct
import zlib
from bisect import bisect_right
from collections.abc import Iterator

from ..core.layout import HIGHEST_RATE, LOWEST_RATE, fft_size_for, layout_for
from ..engine.deck import OWN_PARAMETERS, choose_method
from .ports import CONTROLS

MAGIC, VERSION = b"rt-hpss\0", 1


def rate_spans() -> Iterator[range]:
    """The runs of whole sample rates that share a layout. The FFT's size never falls as the rate rises."""
    rates = range(LOWEST_RATE, HIGHEST_RATE + 1)
    while rates:
        count = bisect_right(rates, fft_size_for(rates[0]), key=fft_size_for)
        yield rates[:count]
        rates = rates[count:]


def _packed_span(rates: range, latency: str) -> bytes:
    layout = layout_for(rates[0], 2, latency)
    sizes = (layout.fft_size, layout.bins, layout.hop, layout.synthesis, layout.lookahead, layout.latency)
    return struct.pack("=8i", rates[0], rates[-1], *sizes)


def pack_settings(latency: str) -> bytes:
    """In this machine's byte order, like the library beside it."""
    method = choose_method()
    prepare = method.separator.prepare
    # The default method's data depends on the latency setting, but not on the rate.
    data = prepare(layout_for(LOWEST_RATE, 2, latency), method.dictionary) if prepare else b""
    spans = [_packed_span(rates, latency) for rates in rate_spans()]
    slots = [parameter.default for parameter in (*OWN_PARAMETERS, *method.separator.parameters)]
    body = b"".join(
        [
            struct.pack("=3I", len(spans), len(slots), len(data)),
            *(struct.pack("=i2f", slot, control.low, control.high) for slot, control in CONTROLS.items()),
            *spans,
            struct.pack(f"={len(slots)}f", *slots),
            data,
        ]
    )
    return MAGIC + struct.pack("=2I", VERSION, zlib.adler32(body)) + body
