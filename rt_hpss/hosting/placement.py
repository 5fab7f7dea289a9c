"""The effects that a user adds: which, where, and under what name."""

import json
import os
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, replace
from typing import Any

from ..core.parameters import Parameter, prefixed
from ..errors import UserError, unknown
from .catalogue import catalogue
from .declarations import BYPASS, NAME, Effect, Values, slug
from .lookup import all_effects, effects

EFFECTS_VARIABLE = "RT_HPSS_EFFECTS"  # carries the command line's choices to every table and child process
MASTER = "master"
PLACES = (*(f"{deck}{stem}" for deck in ("", "a.", "b.") for stem in ("harmonic", "percussive")), MASTER)
FILE_SUFFIXES = (".vst3", ".component")
MOST_IN_A_PLACE = 16


@dataclass(frozen=True)
class Placement:
    place: str
    """One of PLACES. A stem with no deck means that stem on every deck."""
    name: str
    source: str
    """A plugin's name, an LV2 plugin's URI, or the path of a VST3 or an Audio Unit."""

    @property
    def id(self) -> str:
        return f"{self.place}.{self.name}"

    @property
    def effect(self) -> Effect:
        return find_effect(self.source)

    @property
    def is_file(self) -> bool:
        return self.source.lower().endswith(FILE_SUFFIXES)

    def parameters(self) -> list[Parameter]:
        return prefixed(self.id, (replace(BYPASS, help=f"leave {self.name} out"), *self.effect.parameters))

    def values(self, values: Values) -> dict[str, float]:
        """The effect's own, by their short ids."""
        return {p.id: values.get(f"{self.id}.{p.id}", p.default) for p in self.effect.parameters}


def find_effect(source: str) -> Effect:
    if source.lower().endswith(FILE_SUFFIXES):
        from .vst3 import describe_file

        return describe_file(source)
    if ":" in source:
        from .lv2 import describe_uri

        return describe_uri(source)
    if source not in all_effects():
        catalogue().explain(source)
        raise unknown("effect", source, all_effects())
    return all_effects()[source]


def resolve_source(text: str) -> str:
    """What a user typed for an effect, in the form that lasts."""
    if text.rstrip("/\\").lower().endswith(FILE_SUFFIXES):
        return os.path.abspath(os.path.expanduser(text))
    if text.lower().startswith("lv2:"):
        from .lv2 import uri_for

        return uri_for(text[4:])
    return text if ":" in text else text.lower()


def parse_placements(texts: Iterable[str]) -> tuple[Placement, ...]:
    """From `PLACE=EFFECT` or `PLACE.NAME=EFFECT`. Audio meets them in this order."""
    placed: list[Placement] = []
    for text in texts:
        left, equals, right = (part.strip() for part in str(text).partition("="))
        if not equals or not right:
            raise UserError(
                f"the effect {text!r} has no place; write PLACE=EFFECT, such as percussive=reverb"
            )
        place, name = (left.lower(), "") if left.lower() in PLACES else left.lower().rpartition(".")[::2]
        if place not in PLACES:
            raise unknown("place for an effect", left, PLACES)
        source = resolve_source(right)
        name = name or slug(find_effect(source).name, _names_at(place, placed))
        placed.append(_checked(Placement(place, name, source), placed))
    return tuple(placed)


def to_json(placements: Iterable[Placement]) -> list[dict[str, str]]:
    return [dict(zip(("place", "name", "effect"), astuple(p), strict=True)) for p in placements]


def from_json(documents: Iterable[Any]) -> tuple[Placement, ...]:
    placed: list[Placement] = []
    for document in documents:
        placed.append(_checked(Placement(document["place"], document["name"], document["effect"]), placed))
    return tuple(placed)


def chosen() -> tuple[Placement, ...]:
    """Those that this run's command line asked for."""
    documents = json.loads(os.environ.get(EFFECTS_VARIABLE) or "[]")
    return tuple(Placement(each["place"], each["name"], each["effect"]) for each in documents)


def on_deck(placements: Iterable[Placement], deck: str) -> tuple[Placement, ...]:
    """A deck's share, placed on its bare stems."""
    local = (replace(p, place=p.place.removeprefix(f"{deck}.")) for p in placements)
    return tuple(p for p in local if p.place != MASTER and "." not in p.place)


def on_master(placements: Iterable[Placement]) -> tuple[Placement, ...]:
    return tuple(p for p in placements if p.place == MASTER)


def _neighbours(place: str, placed: Sequence[Placement]) -> list[Placement]:
    return [p for p in placed if p.place.endswith(place) or place.endswith(p.place)]


def _names_at(place: str, placed: Sequence[Placement]) -> set[str]:
    own = ("gain", "limiter") if place == MASTER else ("gain", "mute", "solo", *(e.name for e in effects()))
    return {*own, *(p.name for p in _neighbours(place, placed))}


def _checked(new: Placement, placed: Sequence[Placement]) -> Placement:
    if new.place not in PLACES:
        raise unknown("place for an effect", new.place, PLACES)
    if not NAME.fullmatch(new.name) or new.name in _names_at(new.place, placed):
        raise UserError(f"{new.id!r} is taken or ill-formed; choose a new name of a-z, 0-9 and _")
    if len(_neighbours(new.place, placed)) >= MOST_IN_A_PLACE:
        raise UserError(f"{new.place} has too many effects; add at most {MOST_IN_A_PLACE}")
    return new
