"""How a key or an endless encoder moves a parameter."""

from ..core.parameters import Parameter


def nudged(parameter: Parameter, number: float, clicks: int, per_travel: int) -> float:
    """Moves along a grid, so that the ends and the centre can always be reached exactly."""
    if step := parameter.step or parameter.whole or bool(parameter.choices) or (parameter.unit == "BPM") / 2:
        return float(min(max((round(number / step) + clicks) * step, parameter.low), parameter.high))
    moved = parameter.at((round(parameter.position(number) * per_travel) + clicks) / per_travel)
    return max(moved, number) if clicks > 0 else min(moved, number)  # It may be set beyond its travel.


def next_choice(parameter: Parameter, number: float) -> float:
    return (number + 1) % len(parameter.choices)


def counts_clicks(parameter: Parameter) -> bool:
    """True for a parameter such as a jog wheel, which is given how far it was turned."""
    return parameter.action and parameter.low < 0
