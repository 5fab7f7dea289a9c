"""One or two decks behind a crossfader. Live sets and renders both run on this."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..core.layout import layout_for
from ..core.parameters import Parameter, Table, fader, prefixed, switch
from ..core.samples import Audio
from ..core.stems import STORED_FLOATS
from ..errors import UserError
from ..hosting import placement
from ..hosting.catalogue import Catalogue, catalogue
from ..hosting.external import ExternalPlugins
from ..hosting.latency import Stops
from ..hosting.lookup import find_live_separator
from ..hosting.placement import Placement, on_deck, on_master
from ..methods.dictionary import parse_dictionary
from ..native import ffi, floats, lib
from .deck import OWN_PARAMETERS as DECK_PARAMETERS
from .deck import TEMPO, Deck, Method, deck_table

DECKS = ("a", "b")

# In the order of the slots in native/host.h.
OWN_PARAMETERS = (
    Parameter("crossfader", -1, 1, 0, "", "-1 is deck A alone, 0 is both at full level, 1 is deck B alone"),
    switch("swap", "deck A's drums under deck B's harmony, wherever the crossfader is"),
    fader("master.gain", "level ahead of the limiter"),
    switch("master.limiter", "keep the output within full scale", on=True),
    TEMPO,
    fader("headphones.gain", "level in the headphones"),
    Parameter("headphones.blend", 0, 1, 0, "", "what the headphones hear: 0 is the cue, and 1 the master"),
    *(switch(f"{deck}.headphones", "hear this deck in the headphones") for deck in DECKS),
    *(
        Parameter(f"{deck}.click_gain", -math.inf, 12, 0, "dB", "the click's level", unity=0.5)
        for deck in DECKS
    ),
    *(switch(f"{deck}.fed", "off holds the deck's separator still", on=True) for deck in DECKS),
    *(switch(f"{deck}.audible", "off fades the deck out", on=True) for deck in DECKS),
    *(switch(f"{deck}.tick", "each change sounds the deck's click") for deck in DECKS),
)
AUDIBLE = 10 ** (-40 / 20)  # A deck with more gain than this to the master is on air.


def mixer_table(decks: int, effects: tuple[Placement, ...] | None = None) -> Table:
    """`effects` are the added ones. None means those that the command line asked for."""
    return _mixer_table(catalogue(), decks, placement.chosen() if effects is None else effects)


@cache
def _mixer_table(plugins: Catalogue, decks: int, effects: tuple[Placement, ...]) -> Table:
    parameters = list(OWN_PARAMETERS)
    for deck in DECKS[:decks]:
        parameters += prefixed(deck, deck_table(on_deck(effects, deck)))
    return Table([*parameters, *(p for effect in on_master(effects) for p in effect.parameters())])


def mixer_controls(decks: int) -> list[Parameter]:
    """What users may set: not what the transport or the mixer drives, nor what needs a missing deck."""
    hidden = {f"{deck}.{id}" for deck in DECKS for id in ("fed", "audible", "tick", "tempo")}
    if decks == 1:
        hidden |= {"crossfader", "swap", *(p.id for p in OWN_PARAMETERS if p.id.startswith("b."))}
    return [parameter for parameter in mixer_table(decks) if parameter.id not in hidden]


def gain_in_master(values: Mapping[str, float], deck: str) -> float:
    """Returns the gain from the deck's louder stem to the master, by the audio thread's own gain law."""
    mixer = [values.get(p.id, p.default) for p in OWN_PARAMETERS]
    own = [values.get(f"{deck}.{p.id}", p.default) for p in DECK_PARAMETERS]
    count = sum(f"{each}.volume" in values for each in DECKS)
    return float(lib.hpss_deck_gain(mixer, own, count, DECKS.index(deck)))


def method_to_json(method: Method) -> dict[str, str]:
    dictionary = {"dictionary": method.dictionary.to_json()} if method.dictionary else {}
    return {"method": method.separator.name} | dictionary


def method_from_json(document: Mapping[str, Any]) -> Method:
    separator = find_live_separator(document["method"])
    if separator.uses_dictionary:
        return Method(separator, parse_dictionary(document["dictionary"], f"for {separator.name}"))
    return Method(separator)


class Delays(NamedTuple):
    """Where a mixer's latency comes from, in samples."""

    splits: list[int]
    """For each deck."""
    stems: int
    """From the effects added to stems."""
    master: int


@dataclass(frozen=True)
class Setup:
    """All that a mixer starts from. The same setup and the same audio give the same samples."""

    methods: tuple[Method, ...]
    """One for each deck."""
    latencies: tuple[str, ...]
    values: Mapping[str, float] = field(default_factory=dict)
    """By id in `mixer_table`; the rest are at their defaults."""
    effects: tuple[Placement, ...] = field(default_factory=placement.chosen)
    """The added ones."""
    left_out: tuple[str, ...] = ()
    """The sources of effects that have crashed. They keep their parameters, and do not run."""
    waiting: tuple[str, ...] = ()
    """Decks that keep the latency of a Python separator, though they start with one in C."""
    moves: Stops | None = None
    """The values that controls will take, if that is known. Added effects get room for their latency."""
    with_parts: tuple[str, ...] = ()
    """Decks whose separators find the bass and the vocals too, if they can."""

    def __post_init__(self) -> None:
        for effect in self.effects:
            if effect.place.startswith("b.") and len(self.methods) == 1:
                raise UserError(f"there is no deck B for {effect.name}; put it on deck A, or add a deck")

    @property
    def table(self) -> Table:
        return mixer_table(len(self.methods), self.effects)

    def waits(self, deck: int) -> bool:
        return DECKS[deck] in self.waiting or bool(self.methods[deck].separator.start)

    def deck_values(self, deck: str) -> dict[str, float]:
        """By id in that deck's own table."""
        return {id[2:]: number for id, number in self.values.items() if id.startswith(f"{deck}.")}

    def external(self, guards: Any = None) -> ExternalPlugins:
        return ExternalPlugins(guards, self.left_out, self.moves)

    def decks(self, sample_rate: float, channels: int, external: ExternalPlugins) -> list[Deck]:
        """Each waits for the slowest stem's effects on either, so that decks that are in time stay so."""
        added = {deck: on_deck(self.effects, deck) for deck in DECKS[: len(self.methods)]}
        late = max(external.latency(deck, added[deck], sample_rate, self.deck_values(deck)) for deck in added)
        layouts = (layout_for(sample_rate, channels, latency) for latency in self.latencies)
        decks = enumerate(zip(added, layouts, strict=True))
        return [
            Deck(layout, external, name, added[name], self.waits(n), late, name in self.with_parts)
            for n, (name, layout) in decks
        ]

    def delays(self, sample_rate: float, external: ExternalPlugins | None = None) -> Delays:
        external = external or self.external()
        decks = self.decks(sample_rate, 1, external)
        master = external.latency("", on_master(self.effects), sample_rate, self.values)
        return Delays([deck.split_latency for deck in decks], decks[0].effect_latency, master)

    def latency(self, sample_rate: float) -> int:
        """Of the slowest deck, in samples."""
        delays = self.delays(sample_rate)
        return max(delays.splits) + delays.stems + delays.master

    def to_json(self) -> dict[str, Any]:
        # A separator from outside that was never touched need not be installed to replay the set.
        outside = catalogue().plugins.keys() - catalogue().built_in
        spare = tuple(f"{deck}.{name}." for deck in DECKS for name in outside)
        values = ((p, self.values.get(p.id, p.default)) for p in self.table)
        decks = enumerate(zip(self.methods, self.latencies, strict=True))
        return {
            "decks": [
                method_to_json(method)
                | {"latency": latency, "waits": self.waits(index), "parts": DECKS[index] in self.with_parts}
                for index, (method, latency) in decks
            ],
            "effects": placement.to_json(self.effects),
            "left_out": list(self.left_out),
            "values": {p.id: p.stored(x) for p, x in values if x != p.default or not p.id.startswith(spare)},
        }

    @staticmethod
    def from_json(document: Mapping[str, Any]) -> "Setup":
        decks = document["decks"]
        if not 1 <= len(decks) <= len(DECKS):
            raise UserError(f"a mixer cannot have {len(decks)} decks; give it one or two")
        effects = placement.from_json(document.get("effects", ()))
        allowed = {effect.source for effect in placement.chosen()}
        for effect in effects:
            if effect.is_file and effect.source not in allowed:  # a file from a stranger could name anything
                raise UserError(
                    f"this set runs the program {effect.source}; to allow that, give it with --effect too"
                )
        table = mixer_table(len(decks), effects)
        # Release 0.1 stored the parts of deck B even in a set of one deck.
        values = {
            id: x for id, x in document["values"].items() if id in table or not id.startswith("b.part.")
        }
        waiting, with_parts = (
            tuple(name for name, deck in zip(DECKS, decks, strict=False) if deck.get(key))
            for key in ("waits", "parts")
        )
        return Setup(
            tuple(map(method_from_json, decks)),
            tuple(deck["latency"] for deck in decks),
            {id: table.find(id).parse(value) for id, value in values.items()},
            effects,
            tuple(map(str, document.get("left_out", ()))),
            waiting,
            with_parts=with_parts,
        )


class Mixer:
    """For one thread at a time. `guards` makes it live, as for `ExternalPlugins`."""

    def __init__(self, sample_rate: float, channels: int, setup: Setup, guards: Any = None) -> None:
        self.table, self.external, self._setup = setup.table, setup.external(guards), setup
        self._decks = setup.decks(sample_rate, channels, self.external)
        self.layouts = [deck.layout for deck in self._decks]
        self.slots = self.table.in_slots(setup.values)
        owned = [
            deck.create(method, setup.deck_values(deck.name))
            for deck, method in zip(self._decks, setup.methods, strict=True)
        ]
        for deck in owned:
            ffi.gc(deck, None)  # the mixer takes them over
        pointer = lib.hpss_mixer_create(*[*owned, ffi.NULL][:2], self.slots)
        if not pointer:
            raise MemoryError
        self.pointer = self.external.own(pointer, lib.hpss_mixer_destroy)
        for effect in self.external.running(on_master(setup.effects)):
            first = self.table.slots[effect.parameters()[0].id]
            self.external.insert("", effect, self.layouts[0], setup.values, first, self._insert)

    def set(self, id: str, number: float) -> None:
        lib.hpss_mixer_set(self.pointer, self.table.slots[id], number)

    def new_splitter(self, deck: int, method: Method) -> Any:
        """An `hpss_splitter *` that fits a deck. Safe while audio runs, and the caller owns it."""
        for index in range(len(self.layouts)):
            lib.hpss_engine_collect(lib.hpss_mixer_deck(self.pointer, index))
        return self._decks[deck].create_splitter(method, self._setup.deck_values(DECKS[deck]))

    def change_method(self, deck: int, method: Method) -> None:
        lib.hpss_engine_change(lib.hpss_mixer_deck(self.pointer, deck), self.new_splitter(deck, method))

    def process(
        self, inputs: Sequence[Audio], drums: Sequence[Audio] = (), stored: Sequence[Audio] = ()
    ) -> Audio:
        """The master for one block a deck, all contiguous and shaped `(frames, channels)`.

        `drums` are the inputs' percussive parts, if they are known already. Both must then be finite.
        No separator runs, and only added effects have latency. `stored` are each deck's stored stems,
        as in core/stems.py, or an empty array.
        """
        master = np.empty((len(inputs[0]), self.layouts[0].channels), np.float32)
        assert len(inputs) == len(self.layouts)
        assert all(block.shape == master.shape and block.dtype == np.float32 for block in (*inputs, *drums))
        assert all(not block.size or block.shape == (len(master), STORED_FLOATS) for block in stored)
        buffers = {
            "input": list(map(floats, inputs)),
            "drums": list(map(floats, drums)),
            "stored": [ffi.from_buffer("hpss_stored[]", x) if x.size else ffi.NULL for x in stored],
            "master": floats(master),
        }
        self.external.follow()
        lib.hpss_mixer_process(self.pointer, ffi.new("hpss_buffers *", buffers), len(master))
        self.external.report()
        return master

    def _insert(self, plan: Any) -> int:
        return int(lib.hpss_mixer_insert(self.pointer, plan, self.slots, len(self.slots)))
