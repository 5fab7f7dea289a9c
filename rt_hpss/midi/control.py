"""Turns one knob's, encoder's or button's messages into moves. It takes its time from the events."""

import math
from collections.abc import Callable

from ..session.knobs import counts_clicks, next_choice, nudged
from ..session.store import ParameterStore
from .binding import BUTTONS, ENCODERS, FOURTEEN_BIT, MOMENTARY, RELATIVE, RELATIVE_OFFSET, Binding
from .events import BEND, FINE, STATUS, Event
from .takeover import Takeover

PAIR_SECONDS = 0.008
TOP_7, TOP_14 = 127, 16383
CLICKS_PER_TRAVEL = 128


def clicks_of(mode: str, value: int) -> int:
    if mode == RELATIVE_OFFSET:
        return value - 64
    if value < 64:
        return value
    return value - 128 if mode == RELATIVE else 64 - value


class BytePair:
    """Joins a 14-bit controller's bytes. Whichever comes first waits a moment for the other."""

    def __init__(self) -> None:
        self._coarse: int | None = None
        self._fine, self._fine_at = 0, -math.inf
        self._waiting: tuple[bool, float] | None = None

    def add(self, is_fine: bool, byte: int, seconds: float) -> list[int]:
        alone = self.flush(math.inf if self._waiting and self._waiting[0] == is_fine else seconds)
        if is_fine:
            self._fine, self._fine_at = byte, seconds
        else:
            self._coarse = byte
            if seconds - self._fine_at > 2 * PAIR_SECONDS:  # A lone high byte resets the low one.
                self._fine = 127 if byte == 127 else 0
        if self._waiting:
            return self.flush(math.inf)
        self._waiting = is_fine, seconds
        return alone

    def flush(self, seconds: float) -> list[int]:
        if not self._waiting or seconds - self._waiting[1] <= PAIR_SECONDS:
            return []
        self._waiting = None
        return [] if self._coarse is None else [self._coarse << 7 | self._fine]


class Control:
    """Moves one parameter by one binding.

    `notify` is told when a knob has to pick its parameter up. `may_report` says whether the parameter may
    jump to the knob's first position, which some controllers send when they are connected.
    """

    def __init__(
        self,
        store: ParameterStore,
        id: str,
        binding: Binding,
        notify: Callable[[str], None],
        may_report: Callable[[str], bool],
    ) -> None:
        self._may_report, self._has_spoken = may_report, False
        self.binding, self._store, self._notify = binding, store, notify
        self._parameter = parameter = store.table.find(id)
        self._soft = binding.takeover and not (parameter.choices or parameter.action)
        self._centred = parameter.position(parameter.default) == sum(binding.travel) / 2
        self._takeover, self._pair = Takeover(), BytePair()
        self._set: float | None = None
        self._held, self._waits = 0, 0

    @property
    def is_held(self) -> bool:
        return bool(self._held)

    def take_charge(self) -> None:
        self._set = self._number

    def let_go(self) -> None:
        """Releases a held button, since one that is unplugged sends no release."""
        if self._held and self._parameter.action:
            self._press(0)

    def on_event(self, event: Event) -> None:
        mode = self.binding.mode
        if mode in BUTTONS:
            self._press(event.value)
        elif mode in ENCODERS:
            self._turn(clicks_of(mode, event.value))
        elif mode == FOURTEEN_BIT:
            for value in self._pair.add(event.number >= FINE, event.value, event.seconds):
                self._slide(value, TOP_14, event.seconds)
        else:
            self._slide(event.value, TOP_14 if event.kind == BEND else TOP_7, event.seconds)

    def tick(self, seconds: float) -> None:
        for value in self._pair.flush(seconds):
            self._slide(value, TOP_14, seconds)

    def light(self, dark: bool = False) -> list[list[int]]:
        """Returns the messages that show the parameter on the controller. `dark` turns a button off."""
        binding = self.binding
        status = STATUS[binding.kind] + (binding.channel or 1) - 1
        if binding.mode in BUTTONS:
            dark |= self._parameter.id in self._store.absent
            if self._parameter.id in self._store.waiting:  # The light shows what is heard.
                lit = self._place(self._parameter.default) >= 0.5
            else:
                lit = bool(self._held or self._number) if self._parameter.action else self._place() >= 0.5
            return [[status, binding.number, 127 if lit and not dark else 0]]
        coarse, fine = divmod(round(self._place() * TOP_14), 128)
        if binding.kind == BEND:
            return [[status, fine, coarse]]
        return [[status, n, fine if n > binding.number else coarse] for n in sorted(binding.numbers)]

    @property
    def _number(self) -> float:
        return self._store.get(self._parameter.id)

    def _place(self, number: float | None = None) -> float:
        """Returns where the control would be, from 0 to 1, if it matched a number, or else the parameter."""
        (start, end), number = self.binding.travel, self._number if number is None else number
        return min(max((self._parameter.position(number) - start) / (end - start), 0), 1)

    def _at(self, place: float) -> float:
        start, end = self.binding.travel
        return self._parameter.at(start + place * (end - start))

    def _move(self, number: float) -> None:
        self._set, self._waits = number, 0
        self._store.set(self._parameter.id, number, self)

    def _slide(self, value: int, top: int, seconds: float) -> None:
        if counts_clicks(self._parameter):  # a knob with ends gives the clicks since its last message
            before, self._set = self._set, (clicks := value * TOP_7 // top)
            turn = 0 if before is None else min(max(clicks - before, -64), 64)
            self._store.set(self._parameter.id, turn, self)
            return
        place, centre = value / top, (top + 1) // 2
        if self._centred:  # a detent sends 64, which is not quite half of 127
            place = value / centre / 2 if value <= centre else 0.5 + (value - centre) / (top - centre) / 2
        in_charge = self._set == self._number or self._is_report(place)
        if not self._soft or self._takeover.follows(place, self._place(), in_charge, seconds):
            self._move(self._at(place))
            return
        self._set, self._waits = None, self._waits + 1
        if self._waits == 3:
            shown, way = self._parameter.show(self._number), "up" if place < self._place() else "down"
            self._notify(f"{self._parameter.id} is at {shown}; move {self.binding.label} {way} to pick it up")

    def _is_report(self, place: float) -> bool:
        """Returns True if this is the knob's first position, and the parameter is to jump to it.

        That never undoes what a flag, a preset or `--resume` chose, except to turn a level down.
        """
        is_first, self._has_spoken, parameter = not self._has_spoken, True, self._parameter
        is_lower = parameter.unit == "dB" and self._at(place) < self._number
        return is_first and (self._number == parameter.default or is_lower) and self._may_report(parameter.id)

    def _turn(self, clicks: int) -> None:
        start, end = self.binding.travel
        clicks = clicks if end > start else -clicks
        if clicks and counts_clicks(self._parameter):
            self._move(clicks)
        elif clicks:
            number = nudged(self._parameter, self._number, clicks, CLICKS_PER_TRAVEL)
            low, high = sorted((self._at(0), self._at(1)))
            self._move(min(max(number, min(low, self._number)), max(high, self._number)))

    def _press(self, value: int) -> None:
        # Some buttons never send a release, and some pads send their pressure while they are held.
        pressed, released, self._held = value and self._held in (0, value), self._held and not value, value
        if self._parameter.action:
            if pressed:
                self._move(self._at(1))
            elif released and self._parameter.choices:
                self._move(0)
        elif self.binding.mode == MOMENTARY:
            self._move(self._at(bool(value)))
        elif pressed and len(self._parameter.choices) > 2:
            self._move(next_choice(self._parameter, self._number))
        elif pressed:
            self._move(self._at(self._place() < 0.5))
