"""The far end of a bridge: runs a Python plugin on blocks of audio. See native/external.h."""

import threading
import time
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from ..core.layout import Layout
from ..core.notices import one_line
from ..core.samples import Audio
from ..native import ffi, floats, lib
from .declarations import Effect, Frame, Separator

POLL_SECONDS = 0.002  # the audio thread may make no system call, so it cannot wake anyone
REST_BLOCKS = 64  # after a failure, before a fresh start
LOUDEST = 1e6

Process = Callable[[Audio, list[float]], Any]
"""Takes a block's audio and controls, and gives its audio."""


def _view(pointer: Any, count: int) -> Audio:
    return np.frombuffer(ffi.buffer(pointer, 4 * count), np.float32)


def _checked(result: Any, shape: tuple[int, ...]) -> Any:
    if np.shape(result) != shape:
        raise ValueError(f"it returned {'nothing' if result is None else np.shape(result)}, not {shape}")
    if not np.all(np.abs(result) < LOUDEST):
        raise ValueError("it returned NaN, infinity or a wild level")
    return np.asarray(result)


def effect_on_blocks(effect: Effect, sample_rate: float, channels: int) -> Process:
    assert effect.start
    process, ids = effect.start(sample_rate, channels), [parameter.id for parameter in effect.parameters]

    def run(audio: Audio, controls: list[float]) -> Any:
        result = process(audio[:, :channels].copy(), dict(zip(ids, controls[1:], strict=True)), controls[0])
        return _checked(result, (len(audio), channels))

    return run


def separator_on_blocks(separator: Separator, layout: Layout) -> Process:
    """The worker has a splitter of its own, so a Python separator sees the very frames that one in C does."""
    assert separator.start
    process, ids = separator.start(layout), [parameter.id for parameter in separator.parameters]
    channels, values, raised = range(layout.channels), dict[str, float](), list[BaseException]()

    def spectrum(x: Any) -> Any:
        return np.stack([_view(x.re[c], layout.bins) + 1j * _view(x.im[c], layout.bins) for c in channels], 1)

    def split(instance: Any, frame: Any, parameters: Any, percussive: Any) -> None:
        samples = np.stack([_view(frame.samples[c], layout.fft_size) for c in channels], 1)
        seen = Frame(samples, spectrum(frame.newest), spectrum(frame.target))
        drums = _checked(process(seen, dict(values)), seen.target.shape)
        for c in channels:
            _view(percussive.re[c], layout.bins)[:] = drums[:, c].real
            _view(percussive.im[c], layout.bins)[:] = drums[:, c].imag

    table = ffi.new("hpss_separator *", {"abi": lib.HPSS_ABI})
    calls = {"create": lambda *_: table, "destroy": lambda _: None, "reset": lambda _: None, "process": split}
    callbacks = {
        name: ffi.callback(ffi.typeof(getattr(table, name)), call, onerror=lambda _, e, __: raised.append(e))
        for name, call in calls.items()
    }
    for name, callback in callbacks.items():
        setattr(table, name, callback)
    splitter = lib.hpss_splitter_create(
        ffi.new("hpss_layout *", asdict(layout)), table, [], 0, 0, ffi.NULL, 0
    )
    pointer = lib.hpss_engine_create(splitter, [0] * lib.HPSS_DECK_SLOTS, lib.HPSS_DECK_SLOTS)
    if not pointer:
        raise MemoryError
    engine = ffi.gc(pointer, lambda pointer, kept=callbacks: lib.hpss_engine_destroy(pointer))

    def run(audio: Audio, controls: list[float]) -> Audio:
        values.update(zip(ids, controls[1:], strict=True))
        block = audio[:, : layout.channels].copy()
        lib.hpss_engine_set(engine, lib.HPSS_FOCUS, controls[0])
        lib.hpss_engine_process(engine, floats(block), ffi.NULL, ffi.NULL, floats(block), len(block))
        if raised:
            raise raised.pop()
        return block

    return run


class Worker:
    """`start` makes a fresh instance of the plugin. `fallback` says what is heard in its place."""

    def __init__(self, name: str, guard: Any, fallback: str, start: Callable[[], Process]) -> None:
        self.name, self.failure, self.bridge = name, "", ffi.new("hpss_bridge *")
        _view(self.bridge, ffi.sizeof("hpss_bridge") // 4)[:] = 0  # so that the audio thread takes no fault
        self._guard, self._fallback, self._start = guard, fallback, start
        self._process: Process | None = start()
        self._next = 0
        self._interrupts: list[BaseException] = []

    def begin(self, live: bool) -> None:
        if live:
            threading.Thread(target=self._follow, name=f"plugin {self.name}", daemon=True).start()
        else:
            self._callback = self.bridge.serve = ffi.callback(
                "void(void)", self._serve, onerror=lambda _, error, __: self._interrupts.append(error)
            )

    def trouble(self) -> str:
        if self.failure:
            return f"failed ({self.failure}); {self._fallback} is heard whenever it does"
        if self.bridge.missed and not self.bridge.serve:
            return f"is late; {self._fallback} is heard whenever it is, and a smaller --block may help"
        return ""

    def pass_on_interrupt(self) -> None:
        """Nothing can be raised through C, so a Ctrl-C waits here."""
        if self._interrupts:
            raise self._interrupts.pop()

    def _follow(self) -> None:
        while not self.bridge.closed:
            self._serve()
            time.sleep(POLL_SECONDS)

    def _serve(self) -> None:
        bridge = self.bridge
        while self._next < (sent := lib.hpss_load(ffi.addressof(bridge, "sent"))) and not self._interrupts:
            # A stall is made up for, so that the plugin hears everything, unless the ring is running out.
            number = self._next if sent - self._next < lib.HPSS_BRIDGE_BLOCKS // 2 else sent - 1
            self._next = number + 1
            self._guard.inside = 1
            try:
                self._answer(number)
            except (Exception, SystemExit) as error:
                self.failure = self.failure or one_line(error)
                self._process, self._next = None, number + REST_BLOCKS
            self._guard.inside = 0

    def _answer(self, number: int) -> None:
        block = self.bridge.blocks[number % lib.HPSS_BRIDGE_BLOCKS]
        audio, output = (_view(x, 2 * len(x)).reshape(-1, 2) for x in (block.input, block.output))
        self._process = self._process or self._start()
        with np.errstate(all="ignore"):  # NaN is caught on the way out, and told once
            output[:] = self._process(audio, list(block.controls[0 : self.bridge.slot_count + 1]))
        lib.hpss_store(ffi.addressof(block, "answered"), number + 1)
