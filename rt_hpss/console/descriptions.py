"""How a parameter is shown to a page, which sees a control as a position from 0 to 1, never as a value."""

import math
import re
from typing import Any

from ..core.parameters import OFF_ON, Parameter
from ..core.stems import BUSES
from ..session.knobs import counts_clicks
from ..session.parameters import spoken

Message = dict[str, Any]
OWNER = re.compile(rf"[^.]+(\.({'|'.join(BUSES)}))?(?=\.)")


def kind_of(parameter: Parameter) -> str:
    if not parameter.live:
        return "fixed"
    if parameter.choices == OFF_ON:
        return "button" if parameter.action else "switch"
    if counts_clicks(parameter):
        return "wheel"
    return "choice" if parameter.choices else "slider"


def describe(parameter: Parameter) -> Message:
    span = parameter.high - parameter.travel[0]
    step = parameter.step or float(parameter.whole)
    # One press of an arrow key: a step, or else a round number near a hundredth of the travel.
    notch = (step or 10 ** math.floor(math.log10(span / 100))) / span if 0 < span < math.inf else 0.01
    owner = found[0] if (found := OWNER.match(parameter.id)) else ""  # a deck, a stem or the master
    return {
        "id": parameter.id,
        "name": spoken(parameter.id),
        "owner": (owner, spoken(owner)),
        "kind": kind_of(parameter),
        "help": parameter.help,
        "choices": parameter.choices,
        "span": parameter.span(),
        "action": parameter.action,
        "home": parameter.position(parameter.default),
        "centred": parameter.position(parameter.default) == 0.5 and parameter.default == 0,
        "notch": notch,
        "stepped": bool(step),
    }


def reading(parameter: Parameter, number: float) -> tuple[float, str]:
    """Returns a control's position from 0 to 1, and its value as text short enough to fit under a knob."""
    if parameter.unit == "dB":
        shown = round(number, 1)
    else:
        shown = number if parameter.step or parameter.high - parameter.low < 0.5 else round(number, 2)
    return min(max(parameter.position(number), 0), 1), parameter.show(shown + 0.0).replace("-inf", "-∞")
