"""A VST3 or an Audio Unit as a Python effect, through pedalboard. That is GPL, and so an optional extra."""

import threading
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module, util
from pathlib import Path
from typing import Any

import numpy as np

from ..core.children import Link, Message, ask, serve
from ..core.notices import one_line
from ..core.parameters import Parameter, switch
from ..core.samples import Audio
from ..errors import UserError
from ..native import lib
from .declarations import BYPASS, Effect, Values, slug

BLOCK: int = lib.HPSS_MAX_FRAMES


@cache
def describe_file(path: str) -> Effect:
    """Asks in a child process, since a plugin can crash as it loads."""
    if not Path(path).exists():
        raise UserError(f"there is no plugin at {path}; check its name")
    if not util.find_spec("pedalboard"):
        raise UserError(
            "VST3 and Audio Unit effects need pedalboard; run `pip install '.[vst]'` in the checkout"
        )
    answer = ask(__name__, None, f"{path} crashed as it loaded; choose another", path=path)
    parameters, indices = [], dict[str, int]()
    for control in answer["controls"][: lib.HPSS_MOST_CONTROLS - 1]:
        id, name, default = slug(control["name"], {BYPASS.id, *indices}), control["name"], control["value"]
        indices[id] = control["index"]
        knob = Parameter(id, 0, 1, default, "", f"{name}, from {' to '.join(control['ends'])}")
        parameters.append(switch(id, name, on=default >= 0.5) if control["switch"] else knob)
    return Effect(
        name=slug(answer["name"]),
        summary=answer["name"],
        parameters=tuple(parameters),
        start=partial(_start, path, indices),
        latency=_Spare(path, indices).latency,
    )


def _load(path: str) -> Any:
    return import_module("pedalboard").load_plugin(path)


class _Stream:
    """pedalboard takes a plugin's latency out by holding back its first samples. This puts it back."""

    def __init__(self, path: str, indices: dict[str, int], sample_rate: float, channels: int) -> None:
        self.plugin, self._indices, self._rate = _load(path), indices, sample_rate
        self._values: dict[str, float] = {}
        self._run(np.zeros((BLOCK, channels), np.float32))  # raises ValueError if the channels do not fit
        self.plugin.reset()

    def __call__(self, block: Audio, values: Values) -> Audio:
        for id, value in values.items():
            if value != self._values.get(id):
                self.plugin._parameters[self._indices[id]].raw_value = self._values[id] = value
        output = self._run(block)
        return np.pad(output, ((len(block) - len(output), 0), (0, 0)))

    def _run(self, block: Audio) -> Audio:
        planes = np.ascontiguousarray(block.T)
        return np.asarray(self.plugin.process(planes, self._rate, buffer_size=BLOCK, reset=False).T)


def _streams(
    path: str, indices: dict[str, int], sample_rate: float, channels: int
) -> tuple[list[_Stream], int]:
    """With the channels that each takes. A mono plugin is doubled, and a stereo one hears mono twice."""
    try:
        return [_Stream(path, indices, sample_rate, channels)], channels
    except ValueError:
        return [_Stream(path, indices, sample_rate, 3 - channels) for _ in range(channels)], 3 - channels


def _start(
    path: str, indices: dict[str, int], sample_rate: float, channels: int
) -> Callable[[Audio, Values, float], Audio]:
    streams, width = _streams(path, indices, sample_rate, channels)

    def process(block: Audio, values: Values, tempo: float) -> Audio:
        if width > channels:
            return np.asarray(streams[0](np.repeat(block, 2, axis=1), values).mean(axis=1, keepdims=True))
        parts = np.split(block, len(streams), axis=1)
        return np.hstack([stream(part, values) for stream, part in zip(streams, parts, strict=True)])

    return process


class _Spare:
    """An instance that is only asked for its latency. pedalboard hears of a change only on the main thread,
    so the one that plays on a worker cannot tell."""

    def __init__(self, path: str, indices: dict[str, int]) -> None:
        self._at_rate, self._lock = cache(partial(_streams, path, indices, channels=1)), threading.Lock()

    def latency(self, sample_rate: float, values: Values) -> int:
        with self._lock:
            (stream,), width = self._at_rate(sample_rate)
            stream(silence := np.zeros((BLOCK, width), np.float32), values)
            if threading.current_thread() is not threading.main_thread():
                for rate in (sample_rate + 1, sample_rate):  # At a new rate, pedalboard asks for itself.
                    stream.plugin.process(silence.T.copy(), rate, buffer_size=BLOCK, reset=False)
            return int(stream.plugin.reported_latency_samples)


def _describe(link: Link, request: Message) -> None:
    path = request["path"]
    try:
        plugin = _load(path)
    except (ImportError, RuntimeError, ValueError) as error:
        raise UserError(f"{path} does not load ({one_line(error)}); choose another") from None
    if not plugin.is_effect:
        raise UserError(f"{plugin.name} is an instrument, not an effect; choose another")
    controls = [
        {
            "index": index,
            "name": control.name,
            "value": min(max(control.raw_value, 0), 1),
            "switch": control.is_boolean or control.num_steps == 2,
            "ends": [f"{control.get_text_for_raw_value(end)} {control.label}".strip() for end in (0, 1)],
        }
        for index, control in enumerate(plugin._parameters)
        if control.is_automatable and not control.name.startswith("MIDI CC")
    ]
    link.send(name=plugin.name, controls=controls)


if __name__ == "__main__":
    serve(_describe)
