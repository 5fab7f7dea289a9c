"""Presets: the positions of a set's controls, kept under a name."""

import re
from collections.abc import Callable
from functools import cache
from pathlib import Path

from ..core.parameters import Table, Value
from ..decks.playback.controls import TRANSPORT
from ..engine.mixer import AUDIBLE, DECKS, PART_IDS, gain_in_master, mixer_table
from ..errors import UserError, unknown
from . import settings
from .parameters import session_parameters
from .store import ParameterStore

KIND, TABLE = "preset", "values"
UNSAVED = {"record", "auto_gain"}
UNSAVED |= {f"{deck}.{id}" for deck in DECKS for id in ("headphones", *(p.id for p in TRANSPORT))}
UNSAVED |= {f"{deck}.{id}" for deck in DECKS for ids in PART_IDS.values() for id in ids}
# Recalling a preset in the middle of a mix must not change which deck is on air, or how loud.
UNRECALLED = UNSAVED | {"crossfader", "swap", "master.gain", "master.limiter", "tempo", "auto_tempo"}
UNRECALLED |= {"headphones.gain", "headphones.blend"}
UNRECALLED |= {f"{deck}.{id}" for deck in DECKS for id in ("trim", "volume")}


def every_parameter() -> Table:
    """Returns the table of the largest set. An id that is not in it is mistyped, or a missing plugin's."""
    return _with_transport(mixer_table(len(DECKS)))


@cache
def _with_transport(mixer: Table) -> Table:
    """Returns a two-deck set's table. `mixer` is only the cache's key, and changes with the plugins."""
    return Table(session_parameters([True] * len(DECKS)))


def unknown_parameter(document: settings.Document, id: str) -> str:
    error = unknown("parameter", id[:80], every_parameter().slots)
    return f"{document.place(document.entries[id][0])}: skipped {error}"


def preset_names() -> list[str]:
    return [path.stem for path in settings.files_in(settings.folder(KIND)).values()]


def load_preset(name: str | Path, warn: Callable[[str], None] = lambda text: None) -> dict[str, Value]:
    """Returns a preset's checked values by id, for two file decks. A smaller set takes the ones that it has.

    An id with no deck means both. `warn` is told of the first few entries that no installed plugin knows.
    """
    path = settings.find(KIND, name, settings.files_in(settings.folder(KIND)))
    document, table = settings.parse(path, settings.read_text(path), TABLE), every_parameter()
    values: dict[str, Value] = {}
    for id in [id for id in document.entries if id not in table and f"a.{id}" not in table][:3]:
        warn(unknown_parameter(document, id))
    for id, (key, value) in sorted(document.entries.items(), key=lambda entry: entry[0] in table):
        for full in filter(table.__contains__, [id, *(f"{deck}.{id}" for deck in DECKS)]):
            parameter = table.find(full)
            try:
                with document.blaming(key):
                    values[full] = parameter.value(parameter.parse(value, name=id))
            except UserError as error:
                if not (full.endswith((".method", ".dictionary")) and isinstance(value, str)):
                    raise
                warn(str(error))  # one that another machine has
    return {id: value for id, value in values.items() if not table.find(id).action}


def apply_preset(name: str | Path, store: ParameterStore) -> list[str]:
    """Recalls a preset, unless any of its file is bad. Returns a line for each thing that it had to leave."""
    left: list[str] = []
    values = {id: value for id, value in load_preset(name, left.append).items() if id in store.table}
    numbers = {id: store.table.find(id).parse(value) for id, value in values.items() if id not in UNRECALLED}
    before = store.values()
    for deck in (deck for deck in DECKS if f"{deck}.volume" in before):
        opened = before | {"crossfader": 0, "swap": 0, f"{deck}.trim": 0, f"{deck}.volume": 0}
        if gain_in_master(opened | numbers, deck) < AUDIBLE <= gain_in_master(opened, deck):
            faders = re.compile(rf"{deck}\.\w+\.(gain|mute|solo)")
            numbers = {id: number for id, number in numbers.items() if not faders.fullmatch(id)}
            left.append(f"the preset would silence deck {deck.upper()}, so its faders stay")
    for id, number in numbers.items():
        if number != store.get(id):
            try:
                store.set(id, number)
            except UserError as error:
                left.append(str(error))
    return left


def save_preset(name: str | Path, store: ParameterStore) -> Path:
    """Saves the mix. An existing preset keeps its comments, and its entries for parameters that this set
    lacks.

    What it was stays beside it, as a `.bak` file.
    """
    path = settings.path_for(KIND, name)
    text = settings.read_text(path) if path.is_file() else f"version = {settings.VERSION}\n"
    values = {p.id: p.value(store.get(p.id)) for p in store.table if not p.action and p.id not in UNSAVED}
    edited = settings.edited(settings.parse(path, text, TABLE), TABLE, values)
    if path.is_file() and edited != text:
        settings.save(path.with_name(f"{path.name}.bak"), text)
    settings.save(path, edited)
    return path
