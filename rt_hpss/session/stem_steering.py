"""Tells each deck which stored stems to play, and tells its stems ahead where to work first."""

from functools import partial

from ..decks.stems.cache import recipe_for
from ..engine.mixer import PART_IDS
from ..hosting.lookup import find_live_separator
from .decks import Decks


def offer_parts(decks: Decks, deck: str) -> None:
    """Takes away the controls of the parts that the deck's track lacks."""
    loaded = decks.transports[deck].loaded
    for part in (part for part in PART_IDS if part not in loaded.track.brings):
        decks.store.absent |= {f"{deck}.{id}" for id in PART_IDS[part]}
        if loaded.path and any(decks.get(deck, id) for id in PART_IDS[part]):  # A flag has set it.
            decks.notify(f"{loaded.name} has no {part} stem here, so that level does nothing")


def reset_parts(decks: Decks, deck: str) -> None:
    """Puts all of a deck's parts back to unity, for a new track."""
    ids = [f"{deck}.{id}" for ids in PART_IDS.values() for id in ids]
    decks.store.absent -= set(ids)
    for id in ids:
        decks.store.set(id, 0, decks)
    offer_parts(decks, deck)


def steer_stems(decks: Decks, separates_ahead: bool) -> None:
    """Points each deck's separator at its playhead and cues. A deck that is running out goes first."""
    needs = {}
    for deck, transport in decks.transports.items():
        method = decks.store.table.find(f"{deck}.method").value(decks.get(deck, "method"))
        recipe = recipe_for(find_live_separator(str(method)), partial(decks.get, deck))
        file, loaded = transport.file, transport.loaded
        if ahead := loaded.stems_ahead:
            playheads = (file.next_position, *(file.loop or ())[:1])
            cues = (loaded.cues.cue or 0, *loaded.cues.hot_cues)
            ahead.places = (*playheads, *(cue for cue in cues if cue is not None))
            ahead.sounding = playheads * file.playing
            needs[ahead] = ahead.is_urgent * (1 + file.playing)
        file.use_drums(bool(recipe and (not ahead or (separates_ahead and ahead.serves(recipe)))))
    for ahead, need in needs.items():
        ahead.gives_way = need < max(needs.values())
