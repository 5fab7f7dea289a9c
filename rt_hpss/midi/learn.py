"""MIDI learn: tells from a control's first few messages what kind of control it is."""

from itertools import pairwise
from typing import Any

from ..core.parameters import Parameter
from .binding import ABSOLUTE, ENCODERS, FOURTEEN_BIT, MOMENTARY, RELATIVE_OFFSET, TOGGLE
from .control import PAIR_SECONDS, clicks_of
from .events import BEND, CC, FINE, NOTE, Event

QUIET_SECONDS, LONGEST_SECONDS = 0.7, 3.0
ENOUGH = 10
FIRST_CHANNEL_MODE = 120  # From here up, a CC is a command such as "all notes off".
MOST_CLICKS = 15  # An encoder that is spun sends up to this many in one message.


def _is_encoder(mode: str, clicks: list[int]) -> bool:
    """Whether these clicks come from an encoder, and not from a knob that repeats some of its values."""
    slow = [each for each in clicks if abs(each) == 1]
    rests_at_both_ends = abs(clicks[0]) == abs(clicks[-1]) == 1
    if not min(clicks) < 0 < max(clicks):  # A knob travels, but an encoder keeps sending its one click.
        return rests_at_both_ends and len(slow) >= 3 + len(clicks) - len(slow)
    if not any(a == b for a, b in pairwise(clicks)):
        return False
    # A knob cannot leap between the two ways, unless they lie side by side.
    return mode != RELATIVE_OFFSET or rests_at_both_ends or min(slow.count(1), slow.count(-1)) > 1


class MidiLearn:
    def __init__(self, parameter: Parameter) -> None:
        self.parameter, self.port = parameter, ""
        self._events: list[Event] = []

    def on_event(self, port: str, event: Event) -> bool:
        """Keeps the event and returns True if it is from the control being learned. Others go on working."""
        if event.kind == CC and event.number >= FIRST_CHANNEL_MODE and event.value == 0 and not self._events:
            return False
        if self._events and self._events[0].kind == NOTE != event.kind and not self.parameter.choices:
            self._events.clear()  # that was a fader's touch sensor
        if not self._events:
            if event.kind == NOTE and not event.value:
                return False
            self.port = port
        first = self._events[0] if self._events else event
        if (port, event.kind, event.channel) != (self.port, first.kind, first.channel):
            return False
        partner = event.kind == CC and first.number < 2 * FINE and event.number == first.number ^ FINE
        if event.number != first.number and not partner:
            return False
        self._events.append(event)
        return True

    def entry(self, seconds: float) -> dict[str, Any] | None:
        """Returns the control's line for a mapping, or None until its kind is clear or it comes to rest."""
        if not self._events:
            return None
        first, last = self._events[0], self._events[-1]
        mode, sure = self._guess()
        if not sure and seconds - last.seconds < QUIET_SECONDS and seconds - first.seconds < LONGEST_SECONDS:
            return None
        number = first.number % FINE if mode == FOURTEEN_BIT else first.number
        return {first.kind: True if first.kind == BEND else number, "channel": first.channel, "mode": mode}

    def _guess(self) -> tuple[str, bool]:
        first = self._events[0]
        if first.kind == BEND:
            return ABSOLUTE, True
        if any(
            a.number != b.number and b.seconds - a.seconds <= PAIR_SECONDS for a, b in pairwise(self._events)
        ):
            return FOURTEEN_BIT, True
        values = [event.value for event in self._events if event.number == first.number]
        seen = set(values)
        if first.kind == NOTE:
            return (TOGGLE, True) if 0 in seen else (MOMENTARY, False)
        if self.parameter.choices and len(seen - {0}) <= 1:
            # One message is a button that is held, or that latches by itself. Both are followed as they are.
            return (MOMENTARY, False) if len(values) == 1 else (TOGGLE, 0 in seen)
        readings = {mode: [clicks_of(mode, value) for value in values] for mode in ENCODERS}
        possible = [mode for mode in ENCODERS if all(0 < abs(n) <= MOST_CLICKS for n in readings[mode])]
        # While it may be an encoder, only the whole of the move can tell.
        mode = next((mode for mode in possible if _is_encoder(mode, readings[mode])), ABSOLUTE)
        return mode, not possible and len(seen) >= ENOUGH
