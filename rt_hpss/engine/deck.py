"""A deck's parameters, and how it is made in C."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cache, partial
from typing import Any

from ..core.layout import Layout
from ..core.parameters import Parameter, Table, fader, prefixed, switch
from ..core.stems import ALL_PARTS, BUSES, TREE
from ..errors import UserError
from ..hosting.catalogue import Catalogue, catalogue
from ..hosting.external import ExternalPlugins, worker_delay
from ..hosting.lookup import Effect, Separator, effects, find_live_separator, live_separators
from ..hosting.placement import Placement
from ..methods.dictionary import Dictionary, DictionarySource, load_dictionary
from ..native import ffi, lib, symbol

TEMPO = Parameter("tempo", 40, 300, 120, "BPM", "what the echo keeps time with")

PART_IDS = {part: tuple(f"{TREE[part].id}.{kind}" for kind in ("gain", "mute", "solo")) for part in ALL_PARTS}
"""Each is 0 while it changes nothing."""

# In the order of the slots in native/host.h.
OWN_PARAMETERS = (
    fader("harmonic.gain", "fader for everything but the drums"),
    fader("percussive.gain", "fader for the drums"),
    *(switch(f"{stem}.mute", "silence this stem") for stem in BUSES),
    *(switch(f"{stem}.solo", "silence the other stem") for stem in BUSES),
    Parameter(
        "focus", -1, 1, 0, "", "where doubtful sound goes: -1 for a clean drum solo, 1 for a clean kill"
    ),
    TEMPO,
    Parameter(
        "trim", -math.inf, 12, 0, "dB", "the whole deck's level, which the headphones hear too", unity=0.5
    ),
    fader("volume", "the whole deck's fader; the headphones are taken before it"),
    *(fader(ids[0], f"level of the {part} stem, within the music") for part, ids in PART_IDS.items()),
    *(switch(ids[1], f"silence the {part} stem") for part, ids in PART_IDS.items()),
    *(switch(ids[2], f"play the {part} stem alone") for part, ids in PART_IDS.items()),
)
STRIP = ("eq", "filter")
"""Effects that the whole deck has too. They are linear, so one on each stem does for one on their sum."""


@dataclass(frozen=True)
class Method:
    """A separator, with its dictionary if it uses one."""

    separator: Separator
    dictionary: Dictionary | None = None


def choose_method(name: str | None = None, dictionary: DictionarySource | None = None) -> Method:
    separator = find_live_separator(name)
    if separator.uses_dictionary:
        return Method(separator, load_dictionary(dictionary))
    if dictionary is not None:
        users = " or ".join(other.name for other in live_separators().values() if other.uses_dictionary)
        raise UserError(f"the {separator.name} method uses no dictionary; leave it out, or choose {users}")
    return Method(separator)


def deck_table(added: tuple[Placement, ...] = ()) -> Table:
    """Every separator has its slots, so that a deck can change method without losing a setting."""
    return _deck_table(catalogue(), added)


@cache
def _deck_table(plugins: Catalogue, added: tuple[Placement, ...]) -> Table:
    parameters = list(OWN_PARAMETERS)
    for stem in BUSES:
        for effect in effects():
            parameters += prefixed(f"{stem}.{effect.name}", effect.parameters)
    for effect in _strip():
        parameters += prefixed(effect.name, effect.parameters)
    for separator in live_separators().values():
        parameters += prefixed(separator.name, separator.parameters)
    return Table([*parameters, *(parameter for placement in added for parameter in placement.parameters())])


def _strip() -> list[Effect]:
    return [effect for effect in effects() if effect.name in STRIP]


def _first_slot(prefix: str, parameters: tuple[Parameter, ...]) -> int:
    return deck_table().slots[f"{prefix}.{parameters[0].id}"] if parameters else 0


@dataclass(frozen=True)
class Deck:
    """What stays the same for as long as a deck runs, and the making of it in C."""

    layout: Layout
    external: ExternalPlugins = field(default_factory=ExternalPlugins)
    name: str = ""
    added: tuple[Placement, ...] = ()
    waits: bool = False
    """True allows a Python separator its time. One in C is then delayed to match."""
    effect_latency: int = 0
    """In samples; no less than the added effects take on either stem."""
    wants_parts: bool = False
    """True has the separator find the bass and the vocals from the start, if it can."""

    @property
    def split_latency(self) -> int:
        return self.layout.latency + self.waits * worker_delay(self.layout.sample_rate)

    def create_splitter(self, method: Method, values: Mapping[str, float]) -> Any:
        """An `hpss_splitter *` that the caller owns."""
        separator, bridge = method.separator, ffi.NULL
        check_fit(method, self.waits)
        parts = separator.has_parts and symbol(separator.folder, "hpss_parts", separator.name)
        with self.external.starting(f"{self.name}.method", separator.name) as guard:
            if separator.start:
                first = _first_slot(separator.name, separator.parameters)
                bridge = self.external.bridge_to(separator, self.layout, first, guard)
                splitter = _native_splitter(self.layout, choose_method(), values)  # the fallback
            else:
                splitter = _native_splitter(self.layout, method, values)
                lib.hpss_splitter_guard(splitter, guard)
        has_room = not parts or lib.hpss_splitter_add_parts(splitter, parts)
        if not (
            has_room and lib.hpss_splitter_delay(splitter, self.split_latency - self.layout.latency, bridge)
        ):
            lib.hpss_splitter_destroy(splitter)
            raise MemoryError
        return splitter

    def create(self, method: Method, values: Mapping[str, float]) -> Any:
        """An `hpss_engine *` that goes when it is dropped."""
        table = deck_table(self.added)
        slots = table.in_slots(values)
        pointer = lib.hpss_engine_create(self.create_splitter(method, values), slots, len(slots))
        if not pointer:
            raise MemoryError
        engine = self.external.own(pointer, lib.hpss_engine_destroy)
        if self.wants_parts:
            lib.hpss_engine_want_parts(engine)
        for stem in BUSES:
            for effect in effects():
                _add_built_in(engine, stem, f"{stem}.{effect.name}", effect, slots)
            for effect in _strip():
                _add_built_in(engine, stem, effect.name, effect, slots)
        for placement in self.external.running(self.added):
            add = partial(lib.hpss_engine_insert, engine, list(BUSES).index(placement.place))
            first = table.slots[placement.parameters()[0].id]
            self.external.insert(self.name, placement, self.layout, values, first, add)
        if not lib.hpss_engine_align(engine, self.effect_latency):
            raise MemoryError
        return engine


def check_parts(separator: Separator) -> None:
    if not separator.has_parts:
        able = " or ".join(other.name for other in live_separators().values() if other.has_parts)
        raise UserError(f"the {separator.name} method finds no vocals or bass live; choose {able}")


def check_fit(method: Method, waits: bool) -> None:
    """A change of method must keep the latency."""
    if method.separator.start and not waits:
        raise UserError(
            f"the {method.separator.name} method is in Python, and needs more latency than this deck has; "
            "start the deck with it, and then change freely"
        )


def _native_splitter(layout: Layout, method: Method, values: Mapping[str, float]) -> Any:
    separator = method.separator
    data = separator.prepare(layout, method.dictionary) if separator.prepare else b""
    first, count = _first_slot(separator.name, separator.parameters), len(separator.parameters)
    splitter = lib.hpss_splitter_create(
        ffi.new("hpss_layout *", asdict(layout)),
        symbol(separator.folder, "hpss_separator", separator.name),
        deck_table().in_slots(values)[first : first + count],
        count,
        first,
        ffi.from_buffer(data),
        len(data),
    )
    if not splitter:
        raise UserError(f"the {separator.name} method could not start; free some memory, or change method")
    return splitter


def _add_built_in(engine: Any, stem: str, prefix: str, effect: Effect, slots: list[float]) -> None:
    first, count = _first_slot(prefix, effect.parameters), len(effect.parameters)
    untouched = slots[first : first + count] == [parameter.default for parameter in effect.parameters]
    plan = {
        "effect": symbol(effect.folder, "hpss_effect", effect.name),
        "first_slot": first,
        "slot_count": count,
        "after_fader": effect.after_fader,
        "asleep": untouched and not effect.always_listens,
    }
    if not lib.hpss_engine_add_effect(engine, list(BUSES).index(stem), ffi.new("hpss_effect_plan *", plan)):
        raise UserError(f"the {effect.name} effect could not start; free some memory")
