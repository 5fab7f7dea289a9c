"""Starts an LV2 plugin, and connects its ports to an `hpss_lv2`. See native/lv2_effect.h."""

import math
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from ..core.samples import Audio
from ..native import FOLDER, declare, ffi, floats, lib
from . import lilv
from .declarations import Values
from .lilv import LV2, Port

declare(FOLDER / "lv2_effect.h")

_MAP, _UNMAP, _OPTIONS = f"{LV2}ext/urid#map", f"{LV2}ext/urid#unmap", f"{LV2}ext/options#options"
_SCHEDULE, _WORK = f"{LV2}ext/worker#schedule", f"{LV2}ext/worker#interface"
FEATURES = (
    _SCHEDULE,
    _MAP,
    _UNMAP,
    _OPTIONS,
    *(f"{LV2}ext/buf-size#{kind}BlockLength" for kind in ("bounded", "fixed", "powerOf2")),
    *(f"{LV2}lv2core#{promise}" for promise in ("inPlaceBroken", "hardRTCapable", "isLive")),
)
EVENT_BYTES = 1 << 16
WORK_SECONDS = 0.005  # between looks at the queue, since the audio thread may wake nobody
MEAN = 2  # the input that holds the mean of left and right


@dataclass(frozen=True, eq=False)
class Recipe:
    plugin: Any
    ports: list[Port]
    controls: dict[str, Port]
    """By parameter id."""
    defaults: Values
    block: int

    @property
    def latency_port(self) -> Port | None:
        outputs = (port for port in self.ports if port.is_("ControlPort", "OutputPort"))
        return next((port for port in outputs if port.is_("reportsLatency") or port.is_("latency")), None)

    def audio(self, side: str) -> list[Port]:
        """Side chains and sends, where they are marked as such, are left silent."""
        found = [port for port in self.ports if port.is_("AudioPort", side)]
        return [port for port in found if not port.is_("isSideChain")] or found


class _Running:
    """Keeps all that the plugin points to."""

    def __init__(self, recipe: Recipe, sample_rate: float, channels: int, values: Values) -> None:
        self.recipe, self.lv2 = recipe, ffi.new("hpss_lv2 *", {"block": recipe.block})
        self.kept: list[Any] = []
        self.instances: list[Any] = []
        self.readings = ffi.new("float[]", len(recipe.ports))
        if port := recipe.latency_port:
            self.lv2.reported = self.readings + port.index
        self.lv2.workers = self._workers = ffi.new("hpss_lv2_worker[]", 2)
        self._closing, self._thread = threading.Event(), threading.Thread(target=self._work, daemon=True)
        self.lv2.control_count = len(recipe.controls)
        for k, (id, port) in enumerate(recipe.controls.items()):
            # The table cannot know the rate, so it may offer more than the plugin can take.
            follows_rate = port.is_("sampleRate") and math.isfinite(port.high)
            limit = port.high * sample_rate if follows_rate else math.inf
            self.lv2.highest[k], self.lv2.controls[k] = limit, min(values[id], limit)
        inputs, outputs = recipe.audio("InputPort"), recipe.audio("OutputPort")
        self.lv2.outputs = channels if len(outputs) == 1 else 2
        if len(outputs) == 1:  # mono, so once for each channel
            for c in range(channels):
                self._start(sample_rate, {port.index: c for port in inputs}, {outputs[0].index: c})
        else:
            sides = (MEAN,) if len(inputs) == 1 else (0, 1)
            heard = {port.index: c for port, c in zip(inputs, sides, strict=False)}
            self._start(sample_rate, heard, {port.index: c for c, port in enumerate(outputs[:2])})

    def work_on_a_thread(self) -> None:
        if self.lv2.work:
            self.lv2.has_thread = 1
            self._thread.start()

    def _work(self) -> None:
        while not self._closing.wait(WORK_SECONDS):
            lib.hpss_lv2_work(self.lv2)

    def close(self, _: Any = None) -> None:
        self._closing.set()
        if self._thread.is_alive() and self._thread is not threading.current_thread():
            self._thread.join()
        while self.instances:
            instance = self.instances.pop()
            if instance.descriptor.deactivate:
                instance.descriptor.deactivate(instance.handle)
            lilv.library().lilv_instance_free(instance)

    def _new(self, kind: str, value: Any = None) -> Any:
        self.kept.append(lilv.ffi.new(kind, value))
        return self.kept[-1]

    def _number(self, name: str) -> int:
        return int(lib.hpss_lv2_map(self.lv2, f"{LV2}ext/{name}".encode()))

    def _features(self, sample_rate: float) -> Any:
        def option(key: str, kind: str, value: float) -> tuple[Any, ...]:
            number = self._new(f"{kind.lower()} *", value)
            return 0, 0, self._number(key), 4, self._number(f"atom#{kind}"), number

        lengths = (f"buf-size#{kind}BlockLength" for kind in ("min", "max", "nominal"))
        options = [
            *(option(length, "Int", self.recipe.block) for length in lengths),
            option("buf-size#sequenceSize", "Int", EVENT_BYTES),
            option("parameters#sampleRate", "Float", sample_rate),
            (),
        ]
        data = {
            _MAP: self._new("Service *", (self.lv2, lib.hpss_lv2_map)),
            _UNMAP: self._new("Service *", (self.lv2, lib.hpss_lv2_unmap)),
            _SCHEDULE: self._new("Service *", (self._workers + len(self.instances), lib.hpss_lv2_schedule)),
            _OPTIONS: self._new("Option[]", options),
        }
        features = [
            self._new("Feature *", (self._new("char[]", uri.encode()), data.get(uri, ffi.NULL)))
            for uri in FEATURES
        ]
        return self._new("Feature *[]", [*features, ffi.NULL])

    def _events(self, port: Port) -> Any:
        """An input is an empty sequence. An output is a chunk that says how much room it has."""
        size = max(port.least_bytes, EVENT_BYTES)
        room, kind = (8, "Sequence") if port.is_("InputPort") else (size, "Chunk")
        buffer, at = self._new("uint32_t[]", size // 4 + 4), self.lv2.event_port_count
        buffer[0:2] = self.lv2.event_headers[at] = room, self._number(f"atom#{kind}")
        self.lv2.event_ports[at], self.lv2.event_port_count = buffer, at + 1
        return buffer

    def _start(self, sample_rate: float, inputs: dict[int, int], outputs: dict[int, int]) -> None:
        lv2, recipe = self.lv2, self.recipe
        instance = lilv.instantiate(recipe.plugin, sample_rate, self._features(sample_rate))
        buffers = {index: lv2.input[c] for index, c in inputs.items()}
        buffers |= {index: lv2.output[c] for index, c in outputs.items()}
        buffers |= {port.index: lv2.controls + k for k, port in enumerate(recipe.controls.values())}
        for port in recipe.ports:
            if port.index in buffers:
                buffer = buffers[port.index]
            elif port.is_("ControlPort"):
                buffer = self.readings + port.index
            elif port.is_("AtomPort"):
                buffer = self._events(port)
            elif port.is_("AudioPort") or port.is_("CVPort"):
                level = port.default if math.isfinite(port.default) else 0
                buffer = self._new("float[]", [level] * recipe.block)
            else:
                buffer = ffi.NULL
            instance.descriptor.connect_port(instance.handle, port.index, buffer)
        if instance.descriptor.activate:
            instance.descriptor.activate(instance.handle)
        if instance.descriptor.extension_data:
            lv2.work = instance.descriptor.extension_data(_WORK.encode())
        lv2.run, lv2.handles[len(self.instances)] = instance.descriptor.run, instance.handle
        self.instances.append(instance)


@contextmanager
def _spare_randomness() -> Iterator[None]:
    """Plugins share the C library's rand(). A rehearsal must not use up the numbers of the real run."""
    if sys.platform == "win32":
        yield
        return
    libc, state = lilv.ffi.dlopen(None), lilv.ffi.new("char[256]")
    before = libc.initstate(1, state, len(state))
    try:
        yield
    finally:
        libc.setstate(before)


@_spare_randomness()
def _rehearse(recipe: Recipe, sample_rate: float, values: Values) -> tuple[int, Audio]:
    """A spare instance's latency after a little silence, and what it played."""
    spare, effect = _Running(recipe, sample_rate, 1, values), lib.hpss_effect_lv2()
    numbers = ffi.new("float[]", [values[id] for id in recipe.controls])
    instance = effect.create(sample_rate, 1, numbers, spare.lv2, 0)
    blocks = np.zeros((4, lib.HPSS_MAX_FRAMES), np.float32)
    for block in blocks:
        effect.process(instance, [floats(block)], len(block), numbers, 0)
    spare.close()
    return lib.hpss_lv2_latency(spare.lv2), blocks


@cache
def _fitted(recipe: Recipe, sample_rate: float) -> Recipe:
    """A few plugins divide by one less than the number of frames, and so need blocks."""
    if recipe.block > 1 or np.isfinite(_rehearse(recipe, sample_rate, recipe.defaults)[1]).all():
        return recipe
    return replace(recipe, block=lib.HPSS_LV2_BLOCK)


def instantiate(recipe: Recipe, sample_rate: float, channels: int, values: Values, live: bool) -> Any:
    """An `hpss_lv2 *`. The plugin stops when it is dropped."""
    running = _Running(_fitted(recipe, sample_rate), sample_rate, channels, values)
    if live:
        running.work_on_a_thread()
    return ffi.gc(running.lv2, running.close)


def latency(recipe: Recipe, sample_rate: float, values: Values) -> int:
    """A plugin tells its latency only once it has run."""
    recipe = _fitted(recipe, sample_rate)
    return _rehearse(recipe, sample_rate, values)[0] if recipe.latency_port else recipe.block - 1
