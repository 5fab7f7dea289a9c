"""Plays a section through the live form, whose drums the whole-file form then corrects."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import numpy as np

from rt_hpss.core.layout import Layout
from rt_hpss.core.samples import Audio
from rt_hpss.native import ffi, floats, lib, symbol

STEP_SECONDS = 2


def live_drums(
    audio: Audio, layout: Layout, weights: bytes, memory: bool, name: str = "neural"
) -> Iterator[Audio]:
    """Yields the drums in turn, with no latency. They and the audio are `(channels, samples)`."""
    separator = symbol(Path(__file__).parents[1], "hpss_separator", name)
    slots, form = [0] * lib.HPSS_DECK_SLOTS + [memory], ffi.new("hpss_layout *", asdict(layout))
    splitter = lib.hpss_splitter_create(
        form, separator, slots[-1:], 1, len(slots) - 1, ffi.from_buffer(weights), len(weights)
    )
    if not (splitter and (pointer := lib.hpss_engine_create(splitter, slots, len(slots)))):
        raise MemoryError
    step, end = int(STEP_SECONDS * layout.sample_rate), audio.shape[1] + layout.latency
    with ffi.gc(pointer, lib.hpss_engine_destroy) as engine:
        for at in range(0, end, step):
            block, rest, found = np.zeros((3, min(step, end - at), len(audio)), np.float32)
            block[: max(audio.shape[1] - at, 0)] = audio[:, at : at + step].T
            lib.hpss_engine_process(engine, floats(block), ffi.NULL, floats(rest), floats(found), len(block))
            yield found[max(layout.latency - at, 0) :].T
