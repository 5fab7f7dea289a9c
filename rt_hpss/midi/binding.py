"""One line of a mapping: which control moves a parameter, and how."""

from dataclasses import dataclass
from typing import Any

from ..core.parameters import Parameter, switch
from ..errors import UserError, unknown
from .events import BEND, CC, FINE, NOTE

ABSOLUTE, FOURTEEN_BIT, TOGGLE, MOMENTARY = "absolute", "14-bit", "toggle", "momentary"
RELATIVE, RELATIVE_OFFSET, RELATIVE_SIGN = ENCODERS = "relative", "relative-offset", "relative-sign"
BUTTONS = (TOGGLE, MOMENTARY)
MODES = {CC: (ABSOLUTE, FOURTEEN_BIT, *ENCODERS, *BUTTONS), NOTE: BUTTONS, BEND: (ABSOLUTE,)}
"""The modes that each kind of message allows. The first is its default."""
FIELDS = (*MODES, "channel", "mode", "travel", "takeover", "led", "shift")


@dataclass(frozen=True)
class Binding:
    kind: str
    number: int
    channel: int | None
    """From 1 to 16, or None for any channel."""
    mode: str
    travel: tuple[float, float] = (0.0, 1.0)
    """The part of the parameter's travel that lies between the control's two ends."""
    takeover: bool = True
    led: bool = False
    also: tuple[int, ...] = ()
    """Other CC or note numbers that act as this one, such as the rim of a jog wheel beside its top."""
    shift: int | None = None
    """The number of a button, of the same kind, that must be held."""

    @property
    def numbers(self) -> set[int]:
        return {self.number, self.number + FINE} if self.mode == FOURTEEN_BIT else {self.number, *self.also}

    @property
    def label(self) -> str:
        name = {CC: f"CC {self.number}", NOTE: f"Note {self.number}", BEND: "Bend"}[self.kind]
        name = name if self.shift is None else f"Shift {name}"
        return name if self.channel in (None, 1) else f"{name} ch {self.channel}"

    def overlaps(self, other: "Binding") -> bool:
        same_channel = self.channel == other.channel or None in (self.channel, other.channel)
        same_kind = (self.kind, self.shift) == (other.kind, other.shift)
        return same_channel and same_kind and bool(self.numbers & other.numbers)


def _whole(name: str, value: Any, low: int, high: int) -> int:
    return int(Parameter(name, low, high, low, "", "", whole=True).parse(_not_boolean(value)))


def _not_boolean(value: Any) -> Any:
    return str(value).lower() if isinstance(value, bool) else value


def _flag(name: str, value: Any) -> bool:
    return bool(switch(name, "").parse(value))


def _travel(value: Any) -> tuple[float, float]:
    if isinstance(value, list) and len(value) == 2:
        start, end = (Parameter("travel", 0, 1, 0, "", "").parse(_not_boolean(place)) for place in value)
        if start != end:
            return start, end
    raise UserError(f"travel cannot be {value!r}; give two different numbers from 0 to 1, such as [1, 0]")


def binding_of(entry: Any) -> Binding:
    if not isinstance(entry, dict):
        raise UserError(f"{entry!r} is not a control; write one such as {{ cc = 20 }}")
    fields = {name.strip().lower(): value for name, value in entry.items()}
    if strange := [name for name in fields if name not in FIELDS]:
        raise unknown("field", strange[0], FIELDS)
    if len(fields) < len(entry):
        raise UserError("a field is given twice; delete one")
    kinds = [kind for kind in MODES if kind in fields and (kind != BEND or _flag(BEND, fields[BEND]))]
    if len(kinds) != 1:
        raise UserError("a control needs one message; give cc = 20, note = 36 or pitch_bend = true")
    kind = kinds[0]
    mode = str(fields.get("mode", MODES[kind][0])).strip().lower()
    if mode not in MODES[kind]:
        raise unknown(f"{kind} mode", mode, MODES[kind])
    name, highest = ("a 14-bit cc", FINE - 1) if mode == FOURTEEN_BIT else (kind, 127)
    is_several = isinstance(fields[kind], list) and fields[kind] and mode != FOURTEEN_BIT
    given = fields[kind] if is_several else [fields[kind]]
    number, *also = [0] if kind == BEND else (_whole(name, each, 0, highest) for each in given)
    return Binding(
        kind,
        number,
        _whole("channel", fields["channel"], 1, 16) if "channel" in fields else None,
        mode,
        _travel(fields.get("travel", [0, 1])),
        _flag("takeover", fields.get("takeover", True)),
        _flag("led", fields.get("led", mode in BUTTONS and "shift" not in fields)),
        tuple(also),
        _whole("shift", fields["shift"], 0, 127) if "shift" in fields else None,
    )
