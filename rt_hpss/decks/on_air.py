"""Whether a deck is on air: how much of it reaches the master output."""

import math
from collections.abc import Mapping

from ..engine.deck import STEMS

AUDIBLE = 10 ** (-40 / 20)


def stem_gains(values: Mapping[str, float], deck: str) -> list[float]:
    """By their faders, mutes and solos."""
    soloing = any(values[f"{deck}.{stem}.solo"] for stem in STEMS)
    return [
        10 ** (values[f"{deck}.{stem}.gain"] / 20)
        * (not values[f"{deck}.{stem}.mute"] and values[f"{deck}.{stem}.solo"] == soloing)
        for stem in STEMS
    ]


def gain_in_master(values: Mapping[str, float], deck: str) -> float:
    """Of its louder stem, if it is playing."""
    away = values.get("crossfader", 0) * (1 if deck == "a" else -1)
    crossfader = 1 if values.get("swap") else math.cos(math.pi / 2 * max(away, 0))
    return max(stem_gains(values, deck)) * crossfader * math.pow(10, values[f"{deck}.volume"] / 20)
