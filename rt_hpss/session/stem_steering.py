"""Tells each deck which stored stems to play, and tells its stems ahead where to work first."""

from functools import partial

from ..core.stems import DRUMS, PARTS, STORED
from ..decks.stems.ahead import StemsAhead
from ..decks.stems.cache import recipe_for
from ..decks.stored_stems import EVERYWHERE, Choice, StoredStems
from ..hosting.lookup import DEFAULT_METHOD, Separator, find_separator
from .decks import Decks
from .part_controls import moved_parts, show_parts


def steer_stems(decks: Decks, separates_ahead: bool) -> None:
    """Points each deck's separators at its playhead and cues. A deck that is running out goes first."""
    needs = {}
    for deck, transport in decks.transports.items():
        file, loaded = transport.file, transport.loaded
        choice, wanted = _choose(decks, deck, separates_ahead and bool(loaded.path))
        playheads = (file.next_position, *(file.loop or ())[:1])
        cues = (loaded.cues.cue or 0, *loaded.cues.hot_cues)
        for ahead in loaded.stems_ahead.values():
            ahead.places = (*playheads, *(cue for cue in cues if cue is not None))
            ahead.sounding, ahead.is_wanted = playheads * file.playing, ahead in wanted
            # A slow method must not hold up the default, which stands in for it on either deck.
            needs[ahead] = (ahead in wanted[-1:] and ahead.is_urgent) * (1 + file.playing)
        file.use_stems(choice)
        default = loaded.stems_ahead.get(DEFAULT_METHOD)
        may_come = separates_ahead and loaded.path and not (default and default.has_failed)
        show_parts(decks, deck, PARTS if may_come else list(choice))
    for deck in decks.beats.keys() - decks.transports.keys():
        show_parts(decks, deck)
    for ahead, need in needs.items():
        ahead.gives_way = need < max(needs.values())


def _choose(decks: Decks, deck: str, may_make: bool) -> tuple[Choice, list[StemsAhead]]:
    """Returns the sources of each of a deck's stems, and the separators that it wants to be at work.

    A track's own parts come first, then the stems of the deck's method, and then those of the default.
    """
    loaded, get = decks.transports[deck].loaded, partial(decks.get, deck)
    method = find_separator(decks.method_of(deck))
    default, track = find_separator(None), loaded.track
    choice, wanted = {name: list[StoredStems]() for name in STORED}, list[StemsAhead]()

    def is_lacking(name: str) -> bool:
        return all(stored.spans != EVERYWHERE for stored in choice[name])

    def take(separator: Separator, names: list[str], starts: bool = True) -> None:
        recipe = recipe_for(separator, get)
        if recipe and may_make and starts and separator.name not in loaded.stems_ahead:
            made = [x for x in recipe.stems if x not in track.brings or (x == DRUMS and separator != default)]
            if any(name in made and is_lacking(name) for name in names):
                loaded.stems_ahead[separator.name] = StemsAhead(track, recipe, made, decks.notify)
        if (ahead := loaded.stems_ahead.get(separator.name)) and not ahead.has_failed:
            # Once a setting has changed, the live separator follows it for the drums. The stored parts stay.
            used = [x for x in ahead.names if x in names and (x != DRUMS or recipe == ahead.recipe)]
            wanted.extend([ahead] * any(map(is_lacking, used)))
            for name in used:
                choice[name].append(ahead.stored)

    for name in set(PARTS) & set(track.brings):
        choice[name].append(track.own)
    if method != default:
        take(method, list(STORED))
    runs_default = method == default or not method.live
    if runs_default and DRUMS in track.brings:
        choice[DRUMS].append(track.own)
    # Another live method may have been chosen to spare the processor, so its parts wait to be asked for.
    take(
        default, list(STORED if runs_default else PARTS), runs_default or bool(moved_parts(decks.store, deck))
    )
    return {name: sources for name, sources in choice.items() if sources}, wanted
