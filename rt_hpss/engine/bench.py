"""Times the mixer block by block, as a sound card would call it."""

import time

import numpy as np
from numpy.typing import NDArray

from ..core.samples import Audio
from ..native import ffi, floats, lib
from .deck import Method
from .mixer import DECKS, Mixer, Setup

BLOCKS = (32, 64, 128, 256, 512, 1024)


def block_seconds(
    method: Method,
    latency: str,
    decks: int,
    audio: Audio,
    rate: float,
    block: int,
    count: int,
    parts: bool = True,
) -> NDArray[np.float64]:
    """The time that each of `count` blocks takes, going round and round the audio. A set finds `parts`."""
    mixer = Mixer(
        rate, audio.shape[1], Setup((method,) * decks, (latency,) * decks, with_parts=DECKS * parts)
    )
    source, master = floats(audio), floats(np.empty_like(audio[:block]))
    buffers = ffi.new("hpss_buffers *", {"master": master})
    seconds = np.empty(count)
    for i in range(count):
        buffers.input = [source + i % (len(audio) // block) * block * audio.shape[1]] * decks
        began = time.perf_counter()
        lib.hpss_mixer_process(mixer.pointer, buffers, block)
        seconds[i] = time.perf_counter() - began
    return seconds


def block_loads(method: Method, latency: str, decks: int, audio: Audio, rate: float) -> dict[int, float]:
    """For each block size, the share of its time that the 99.9th-percentile block takes."""
    times = {block: block_seconds(method, latency, decks, audio, rate, block, 2000) for block in BLOCKS}
    return {block: float(np.percentile(seconds, 99.9)) * rate / block for block, seconds in times.items()}


def speed_of(method: Method, latency: str, decks: int, audio: Audio, rate: float) -> float:
    """Times faster than real time."""
    return 256 / rate / float(block_seconds(method, latency, decks, audio, rate, 256, 2000).mean())
