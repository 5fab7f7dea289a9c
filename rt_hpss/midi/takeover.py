"""Soft takeover: a knob that is out of place does nothing until it reaches its parameter.

| the value is the one that | the knob, in this message                                 | result |
| this knob last set        |                                                           |        |
| yes                       | is anywhere                                               | follow |
| no                        | is near the value                                         | follow |
| no                        | has crossed the value since its last message              | follow |
| no                        | is sweeping away from the value, at a speed that puts     | follow |
|                           | its unseen start there (only in its second message ever)  |        |
| no                        | anything else                                             | wait   |

The fourth row is the fader that rests at the top, unheard since the start, and is then pulled down hard.
"""

NEAR = 3 / 128
SWEEP_SECONDS = 0.05


class Takeover:
    """Decides by the table above whether one knob moves its parameter. Positions run from 0 to 1."""

    def __init__(self) -> None:
        self._last, self._seconds, self._count = 0.0, 0.0, 0

    def follows(self, knob: float, value: float, in_charge: bool, seconds: float) -> bool:
        last, quick = self._last, seconds - self._seconds <= SWEEP_SECONDS
        self._last, self._seconds, self._count = knob, seconds, self._count + 1
        if in_charge or abs(knob - value) <= NEAR:
            return True
        if self._count == 1:
            return False
        if self._count == 2 and quick:
            last -= 1.5 * (knob - last)
        return min(last, knob) <= value <= max(last, knob)
