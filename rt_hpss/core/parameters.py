"""How a parameter is declared. Flags, MIDI, the console, presets and the docs all read this declaration."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

from ..errors import UserError, unknown

Value = float | str
OFF_ON = ("off", "on")


def _numeral(text: str) -> float:
    """Also a fraction, or with a decimal comma. 1,000 could mean either, and is refused."""
    if not re.search(r"[1-9]\d*,\d{3}(?!\d)", text):
        text = text.replace(",", ".")
    above, slash, below = text.partition("/")
    return float(above) / float(below) if slash else float(above)


@dataclass(frozen=True)
class Parameter:
    """One control. Its id is permanent, because programs and stored files refer to it."""

    id: str
    low: float
    high: float
    default: float
    unit: str
    help: str
    choices: tuple[str, ...] = ()
    """Names for the values 0, 1, 2 and so on."""
    live: bool = True
    """False for a setting that is fixed when the engine is made."""
    whole: bool = False
    """True for a count."""
    step: float = 0
    """If not 0, knobs and faders move in steps of this size."""
    unity: float = 1
    """For decibels that reach down to silence: where 0 dB lies along a knob's travel."""
    action: bool = False
    """True for something that happens each time it is set, and is not kept."""
    logarithmic: bool = False
    """True if equal turns of a knob multiply it by equal amounts. `low` must then be over 0."""
    knob_low: float | None = None
    """Where a knob's travel begins, if that is over `low`. What lies under it can only be typed."""

    @property
    def travel(self) -> tuple[float, float]:
        """The numbers at a knob's two ends."""
        return self.low if self.knob_low is None else self.knob_low, self.high

    def parse(self, value: Value, name: str = "") -> float:
        """The number that the engine takes for a number, a numeral or a choice's name."""
        text = str(value).strip().lower().replace("\N{MINUS SIGN}", "-")
        text = {"true": "on", "false": "off"}.get(text, text) if self.choices == OFF_ON else text
        if text in self.choices:
            return float(self.choices.index(text))
        try:
            number = (
                _numeral(text.removesuffix(self.unit.lower())) if isinstance(value, str) else float(value)
            )
        except (TypeError, ValueError, ArithmeticError):
            number = math.nan
        for end in (self.low, self.high):  # the audio thread rounds to float32, and so do recorded moves
            if math.isclose(number, end, rel_tol=1e-6) and not self.low <= number <= self.high:
                number = float(end)
        if self.low <= number <= self.high and (number.is_integer() or not (self.whole or self.choices)):
            return number
        if self.choices:
            raise unknown(f"{name or self.id} value", value, self.choices)
        kind = "whole number" if self.whole else "number"
        raise UserError(f"{name or self.id} cannot be {value!r}; give a {kind} from {self.span()}")

    def value(self, number: float) -> Value:
        """The reverse of `parse`: a choice's name, or else the number."""
        return self.choices[int(number)] if self.choices else number

    def stored(self, number: float) -> Value:
        """`value`, in a form that JSON can hold."""
        return self.value(number) if math.isfinite(number) else str(number)

    def at(self, position: float) -> float:
        """The number at a place along a knob's travel, from 0 to 1."""
        position = min(max(position, 0), 1)
        if self.low == -math.inf:  # a square law, as on a mixing desk
            if position <= self.unity:
                return 40 * math.log10(position / self.unity) if position else -math.inf
            return self.high * (position - self.unity) / (1 - self.unity)
        low, high = self.travel
        number = low * math.pow(high / low, position) if self.logarithmic else low + position * (high - low)
        step = self.step or self.whole or bool(self.choices)
        return float(min(max(round(number / step) * step if step else number, self.low), self.high))

    def position(self, number: float) -> float:
        """The reverse of `at`."""
        if self.low == -math.inf:
            if number <= 0:
                return self.unity * math.pow(10, number / 40)
            return self.unity + (1 - self.unity) * number / self.high
        low, high = self.travel
        if self.logarithmic:
            return math.log(number / low) / (math.log(high / low) or 1)
        return (number - low) / (high - low or 1)

    def nearest(self, number: float) -> float:
        """The closest number that a knob can reach."""
        return self.at(self.position(number))

    def show(self, number: float) -> str:
        digits = max(4, len(f"{abs(number):.0f}"))  # never an exponent for a large number
        return self.choices[int(number)] if self.choices else f"{number:.{digits}g} {self.unit}".strip()

    def span(self) -> str:
        return ", ".join(self.choices) or f"{self.low:g} to {self.show(self.high)}"


def choice(id: str, choices: tuple[str, ...], default: str, help: str, *, live: bool = True) -> Parameter:
    """A parameter that takes one of a few names."""
    return Parameter(id, 0, len(choices) - 1, choices.index(default), "", help, choices, live)


def switch(id: str, help: str, *, on: bool = False) -> Parameter:
    return choice(id, OFF_ON, OFF_ON[on], help)


def button(id: str, help: str) -> Parameter:
    return replace(switch(id, help), action=True)


def fader(id: str, help: str) -> Parameter:
    return Parameter(id, -math.inf, 24, 0, "dB", help)


def prefixed(prefix: str, parameters: Iterable[Parameter]) -> list[Parameter]:
    return [replace(parameter, id=f"{prefix}.{parameter.id}") for parameter in parameters]


class Table:
    """A table of parameters. A parameter's place in it is its slot in C."""

    def __init__(self, parameters: Iterable[Parameter]) -> None:
        self._by_id = {parameter.id: parameter for parameter in parameters}
        self.slots = {id: slot for slot, id in enumerate(self._by_id)}

    def __iter__(self) -> Iterator[Parameter]:
        return iter(self._by_id.values())

    def __contains__(self, id: object) -> bool:
        return id in self._by_id

    def find(self, id: str) -> Parameter:
        if id not in self._by_id:
            raise unknown("parameter", id, self._by_id)
        return self._by_id[id]

    def movable(self, id: str) -> Parameter:
        """Like `find`, for a parameter that may change while audio runs."""
        if not self.find(id).live:
            raise UserError(f"{id} cannot change while audio runs; give it at the start")
        return self._by_id[id]

    def defaults(self) -> dict[str, float]:
        return {parameter.id: float(parameter.default) for parameter in self}

    def in_slots(self, values: Mapping[str, float]) -> list[float]:
        """A number for every slot: the one given, or else the default."""
        return [values.get(parameter.id, parameter.default) for parameter in self]
