"""Keeps the controls of a deck's parts true to what is heard, and gives two mixes of them a button each."""

from collections.abc import Collection, Iterable

from ..core.parameters import button
from ..core.stems import BUSES, INSTRUMENTAL, MUSIC, PARTS, TREE, VOCALS, sources_of
from ..engine.deck import PART_IDS
from ..hosting.lookup import live_form_of
from .decks import Decks
from .store import ParameterStore

ACAPELLA = "acapella"
MIX_BUTTONS = (
    button(ACAPELLA, "play the vocals alone; press again for the rest"),
    button(INSTRUMENTAL, "play all but the vocals; press again for them"),
)
_LEVEL, _MUTE, _SOLO = PART_IDS[VOCALS]
_NO_SOLO = {f"{id}.solo": 0 for id in (*BUSES, *(TREE[part].id for part in PART_IDS))}
MIXES = {
    ACAPELLA: _NO_SOLO | {f"{TREE[MUSIC].id}.mute": 0, _MUTE: 0, _SOLO: 1},
    INSTRUMENTAL: _NO_SOLO | {_MUTE: 1},
}
"""The switches that each button sets. Nothing else moves, so the DJ's levels outlast it."""


def _is_on(store: ParameterStore, deck: str, mix: str) -> bool:
    return all(store.get(f"{deck}.{id}") == number for id, number in MIXES[mix].items())


def press_mix(store: ParameterStore, deck: str, mix: str) -> None:
    """Goes to one of the `MIXES` from wherever the switches are, or back from it."""
    is_on = _is_on(store, deck, mix)
    if (
        mix == ACAPELLA
        and not is_on
        and store.table.find(f"{deck}.{_LEVEL}").low == store.get(f"{deck}.{_LEVEL}")
    ):
        store.set(f"{deck}.{_LEVEL}", 0)  # Otherwise the press would silence the deck.
    for id, number in MIXES[mix].items():
        store.set(f"{deck}.{id}", 0 if is_on else number)


def _ids_of(deck: str, parts: Iterable[str]) -> set[str]:
    return {f"{deck}.{id}" for part in parts for id in (*PART_IDS[part], *tuple(MIXES) * (part == VOCALS))}


def moved_parts(store: ParameterStore, deck: str) -> list[str]:
    """Returns the parts that have a control away from unity."""
    return [part for part, ids in PART_IDS.items() if any(store.get(f"{deck}.{id}") for id in ids)]


def reset_parts(decks: Decks, deck: str, parts: Iterable[str] = PART_IDS) -> None:
    ids = [f"{deck}.{id}" for part in parts for id in PART_IDS[part]]
    decks.store.absent -= set(ids)
    for id in ids:
        decks.store.set(id, 0, decks)


def show_parts(decks: Decks, deck: str, offered: Collection[str] = ()) -> None:
    """Takes away the controls whose stem is neither found live nor `offered` as a stored one, and marks those
    that wait for theirs."""
    store, transport = decks.store, decks.transports.get(deck)
    heard: Collection[str] = transport.file.stems_heard if transport else ()
    if live_form_of(method := decks.method_of(deck)).has_parts:
        offered = heard = PARTS
    absent = [part for part in PART_IDS if not set(sources_of(part)) <= set(offered)]
    waiting = [part for part in PART_IDS if part not in absent and not set(sources_of(part)) <= set(heard)]
    if lost := [part for part in moved_parts(store, deck) if part in absent]:
        reset_parts(decks, deck, lost)
        if not transport or transport.loaded.path:
            source = transport.loaded.name if transport else f"deck {deck.upper()}, with the {method} method,"
            decks.notify(f"{source} has no {' or '.join(lost)} stem here, so it plays with nothing cut")
    own = _ids_of(deck, PART_IDS)
    store.absent = store.absent - own | _ids_of(deck, absent)
    store.waiting = store.waiting - own | _ids_of(deck, waiting)
    for mix in MIXES:
        decks.show(deck, mix, _is_on(store, deck, mix))
