"""Whether a deck is on air: how much of it reaches the master's fader."""

from collections.abc import Mapping

from ..engine import deck as deck_slots
from ..engine import mixer as mixer_slots
from ..engine.mixer import DECKS
from ..native import lib

AUDIBLE = 10 ** (-40 / 20)


def gain_in_master(values: Mapping[str, float], deck: str) -> float:
    """Returns the gain from the deck's louder stem to the master, by the audio thread's own gain law."""
    mixer = [values.get(p.id, p.default) for p in mixer_slots.OWN_PARAMETERS]
    own = [values.get(f"{deck}.{p.id}", p.default) for p in deck_slots.OWN_PARAMETERS]
    count = sum(f"{each}.volume" in values for each in DECKS)
    return float(lib.hpss_deck_gain(mixer, own, count, DECKS.index(deck)))
