"""Tells each deck whether to use stored drums, and its stems ahead where to work first."""

from collections.abc import Callable, Mapping

from ..hosting.lookup import Separator
from .stem_cache import Recipe
from .transport import Transport


def recipe_for(separator: Separator, get: Callable[[str], float]) -> Recipe | None:
    """None for a method that a deck runs only live. `get` takes an id within the deck."""
    settings = {p.id: get(f"{separator.name}.{p.id}") for p in separator.parameters}
    return Recipe(separator.name, settings) if separator.refine else None


def steer_stems(decks: Mapping[Transport, Recipe | None]) -> None:
    """A deck that is about to run out of stems comes first, and more so if it plays."""
    needs = {}
    for transport, recipe in decks.items():
        file, loaded = transport.file, transport.loaded
        if ahead := loaded.stems_ahead:
            playheads = (file.next_position, *(file.loop or ())[:1])
            cues = (loaded.cues.cue or 0, *loaded.cues.hot_cues)
            ahead.places = (*playheads, *(cue for cue in cues if cue is not None))
            ahead.sounding = playheads * file.playing
            needs[ahead] = ahead.is_urgent * (1 + file.playing)
        file.use_drums(bool(recipe and (not ahead or ahead.serves(recipe))))
    for ahead, need in needs.items():
        ahead.gives_way = need < max(needs.values())
