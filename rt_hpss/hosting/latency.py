"""An effect whose latency depends on its controls: how much to allow it, and what it has now."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..core.parameters import Parameter
from .declarations import Values

LONGEST_SECONDS = 10
SPARE_SECONDS = 0.025  # the most that live sound waits for a setting that may never be chosen
MOST_CONTROLS, MOST_STOPS = 64, 8  # Each value that is tried costs a run of the plugin.

Ask = Callable[[Values], int]
"""From an effect's own values, its latency in samples."""
Stops = Mapping[str, Sequence[float]]
"""By a control's id, values that it may take, from the lowest up."""


def checked(latency: Callable[[float, Values], int], sample_rate: float) -> Ask:
    def ask(values: Values) -> int:
        # The audio thread holds 0.01 as 0.0099999998, which must not cost a sample.
        samples = round(latency(sample_rate, {id: float(str(np.float32(x))) for id, x in values.items()}))
        if not 0 <= samples <= LONGEST_SECONDS * sample_rate:
            raise ValueError(f"it claims a latency of {samples} samples")
        return samples

    return ask


def stops_of(parameters: Iterable[Parameter]) -> Stops:
    """For controls that may be moved anywhere."""
    return {
        p.id: range(int(p.low), int(p.high) + 1) if p.choices else (p.low, p.high)
        for p in parameters
        if p.live
    }


def most_latency(ask: Ask, first: Values, stops: Stops, limit: float) -> int:
    """The most that is found within `limit`. Each control is tried alone, and with the worst of those
    before it, since a time may count only while a switch is on."""
    worst, most = first, ask(first)
    for id, values in list(stops.items())[:MOST_CONTROLS]:
        picks = np.linspace(0, len(values) - 1, min(len(values), MOST_STOPS)).round().astype(int)
        for others in [first] if worst == first else [first, worst]:
            for trial in ({**others, id: float(values[pick])} for pick in picks):
                with suppress(Exception):  # A plugin that fails here is left alone until it gets there.
                    if most <= (samples := ask(trial)) <= limit:
                        worst, most = trial, samples
    return most


class Follower:
    """Keeps an `hpss_lateness *` true to the effect's controls. `extra` is what the host adds."""

    def __init__(self, lateness: Any, ask: Ask, ids: Sequence[str], extra: int) -> None:
        self._lateness, self._ask, self._ids, self._extra = lateness, ask, ids, extra
        self._seen: list[float] | None = None

    def follow(self) -> None:
        numbers = list(self._lateness.parameters[0 : len(self._ids)])
        if numbers != self._seen:
            self._seen = numbers
            self._lateness.samples = self._extra + self._ask(dict(zip(self._ids, numbers, strict=True)))
