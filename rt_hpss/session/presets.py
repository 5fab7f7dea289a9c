"""Presets: the positions of a set's controls, kept under a name."""

import math
import re
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path

from ..core.parameters import Table, Value
from ..core.stems import BUSES
from ..decks.playback.controls import TRANSPORT
from ..engine.deck import PART_IDS
from ..engine.mixer import AUDIBLE, DECKS, gain_in_master, mixer_table
from ..errors import UserError, unknown
from . import settings
from .parameters import session_parameters, spoken
from .store import ParameterStore

KIND, TABLE = "preset", "values"
UNSAVED = {"record", "auto_gain"}
UNSAVED |= {
    f"{deck}.{id}" for deck in DECKS for id in ("headphones", "click_gain", *(p.id for p in TRANSPORT))
}
UNSAVED |= {f"{deck}.{id}" for deck in DECKS for ids in PART_IDS.values() for id in ids}
# Recalling a preset in the middle of a mix must not change which deck is on air, or how loud.
UNRECALLED = UNSAVED | {"crossfader", "swap", "master.gain", "master.limiter", "tempo", "auto_tempo"}
UNRECALLED |= {"headphones.gain", "headphones.blend"}
UNRECALLED |= {f"{deck}.{id}" for deck in DECKS for id in ("trim", "volume")}
SILENCERS = (r"gain|mute|solo|echo\.out", r"eq\.\w+", r"filter\.sweep")
"""The kinds of control that can silence a deck. Each kind is recalled whole, or not at all."""
SHUT_SWEEP = 0.9  # A filter that is turned further than this leaves only a rumble or a hiss.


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


def _path_of(name: str | Path) -> Path:
    return settings.find(KIND, name, settings.files_in(settings.folder(KIND)))


def _backup_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.bak")


def load_preset(name: str | Path, warn: Callable[[str], None] = lambda text: None) -> dict[str, Value]:
    """Returns a preset's checked values by id, for two file decks. A smaller set takes the ones that it has.

    An id with no deck means both. `warn` is told of the first few entries that no installed plugin knows.
    """
    path = _path_of(name)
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


def _is_heard(values: Mapping[str, float], deck: str) -> bool:
    """Whether a deck gets through its faders, and through the effects that can cut it."""

    def cut_at(place: str) -> float:
        """Returns the decibels by which a stem's or the channel's effects change its level."""
        if values.get(f"{place}.echo.out") or abs(values.get(f"{place}.filter.sweep", 0)) > SHUT_SWEEP:
            return -math.inf
        return max(values.get(f"{place}.eq.{band}", 0) for band in ("low", "mid", "high"))

    stems = (f"{deck}.{stem}" for stem in BUSES)
    gains = {f"{stem}.gain": values[f"{stem}.gain"] + cut_at(stem) + cut_at(deck) for stem in stems}
    return gain_in_master({**values, **gains}, deck) >= AUDIBLE


def _would_silence(before: dict[str, float], numbers: dict[str, float], deck: str) -> bool:
    """Asks it of the mixer as it stands, and as it will when the deck is brought in."""
    brought_in = before | {"crossfader": 0, "swap": 0, f"{deck}.trim": 0, f"{deck}.volume": 0}
    return any(_is_heard(now, deck) and not _is_heard(now | numbers, deck) for now in (before, brought_in))


def _spare(deck: str, before: dict[str, float], numbers: dict[str, float]) -> bool:
    """Takes out of `numbers` what would silence the deck, and returns True if anything would."""
    if not _would_silence(before, numbers, deck):
        return False
    patterns = (re.compile(rf"{deck}\.(({'|'.join(BUSES)})\.)?({kind})") for kind in SILENCERS)
    kinds = [{id: numbers.pop(id) for id in list(numbers) if pattern.fullmatch(id)} for pattern in patterns]
    for kind in kinds:
        if not _would_silence(before, numbers | kind, deck):
            numbers |= kind
    return True


def apply_preset(name: str, store: ParameterStore) -> list[str]:
    """Recalls a preset, unless any of its file is bad.

    Returns the lines to tell the DJ. The last names each control that stayed away from the preset's value.
    """
    lines: list[str] = []
    values = {id: value for id, value in load_preset(name, lines.append).items() if id in store.table}
    with store.lock:
        before, wanted = store.values(), {id: store.table.find(id).parse(x) for id, x in values.items()}
        wanted = {id: number for id, number in wanted.items() if number != before[id]}
        numbers = {id: x for id, x in wanted.items() if id not in UNRECALLED and store.table.find(id).live}
        spared = [deck for deck in DECKS if f"{deck}.volume" in before and _spare(deck, before, numbers)]
        for id, number in numbers.items():
            store.set(id, number)
        stayed = ", ".join(spoken(id) for id, number in wanted.items() if store.get(id) != number)
    whys = "".join(f"; it would have silenced deck {deck.upper()}" for deck in spared)
    return [*lines, f"recalled the preset {name}{whys}" + f"; these stayed: {stayed}" * bool(stayed)]


def delete_preset(name: str) -> Path:
    """Takes a preset out of the list, and returns the `.bak` file that it has become."""
    path = _path_of(name)
    try:
        return path.replace(_backup_of(path))
    except OSError as error:
        raise UserError(f"cannot delete {path}: {error.strerror}; check its folder") from None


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
        settings.save(_backup_of(path), text)
    settings.save(path, edited)
    return path
