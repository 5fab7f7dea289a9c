"""The LV2 plugins, and the controls of every format. Hosts store these ids, so they are permanent."""

import math
from dataclasses import dataclass, replace

from ..core.parameters import Parameter
from ..engine.deck import OWN_PARAMETERS

PROJECT = "urn:rt-hpss:project"

# A host spreads a port's range evenly along a knob, so it must be finite, and its top must be safe to reach.
FADER_BOTTOM, FADER_TOP = -60, 12


@dataclass(frozen=True)
class Variant:
    """Mirrors one of the `entries` in lv2.c."""

    uri: str
    name: str
    summary: str
    outputs: tuple[str, ...] = ("out",)
    """The name of each stereo pair."""
    part_outputs: tuple[str, ...] = ()
    """More pairs, which follow the controls of the parts."""


VARIANTS = (
    Variant(
        "urn:rt-hpss:stereo",
        "rt-hpss",
        "a stereo effect with faders for the drums, the music, vocals and bass",
    ),
    Variant(
        "urn:rt-hpss:stems",
        "rt-hpss stems",
        "the same, with a stereo output for each stem",
        ("harmonic", "percussive"),
        ("vocals", "bass"),
    ),
    Variant("urn:rt-hpss:mixxx", "rt-hpss for Mixxx", "the stereo effect, for Mixxx at 44.1 or 48 kHz"),
)


def _control(id: str) -> tuple[int, Parameter]:
    slot, parameter = next(found for found in enumerate(OWN_PARAMETERS) if found[1].id == id)
    if parameter.low == -math.inf:
        help = f"{parameter.help}; the bottom is silence"
        parameter = replace(parameter, low=FADER_BOTTOM, high=FADER_TOP, help=help)
    return slot, replace(parameter, id=id.removesuffix(".gain").removeprefix("part."))


# By the deck's slot, in the order of the ports. Each id is a port's symbol.
CONTROLS = dict(
    map(_control, ("harmonic.gain", "percussive.gain", "focus", "part.vocals.gain", "part.bass.gain"))
)
FIRST_PORTS = 3  # So many controls come ahead of the audio. The others follow it, and need not be connected.
