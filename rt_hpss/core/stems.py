"""The one table of stems, and how stored stems travel beside a track's mix."""

from collections.abc import Collection, Iterable, Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..errors import UserError, unknown
from .samples import Audio

MIX, MUSIC, DRUMS, VOCALS = "mix", "music", "drums", "vocals"


class Stem(NamedTuple):
    parent: str
    id: str
    """Its name in the ids of parameters."""


# The children of a stem sum to it exactly, because the last is what the others leave.
TREE = {
    DRUMS: Stem(MIX, "percussive"),
    MUSIC: Stem(MIX, "harmonic"),
    "bass": Stem(MUSIC, "part.bass"),
    VOCALS: Stem(MUSIC, "part.vocals"),
    "other": Stem(MUSIC, "part.other"),
}


def children_of(parent: str) -> list[str]:
    return [name for name, stem in TREE.items() if stem.parent == parent]


BUSES = {TREE[name].id: name for name in (MUSIC, DRUMS)}
"""The two stems that have effects, by their ids, in the order of their slots in native/host.h."""
ALL_PARTS = tuple(children_of(MUSIC))
"""The stems that have a level, a mute and a solo within their bus, in the order of their slots."""
PARTS = ALL_PARTS[:-1]
"""The parts that are separated. The last of `ALL_PARTS` is what they leave."""
STORED = (DRUMS, *PARTS)
"""The stems that a track can store, in the order of `hpss_stored` in native/host.h."""


def sources_of(part: str) -> tuple[str, ...]:
    """Returns the stored stems that a part's controls need."""
    return (part,) if part in PARTS else PARTS


INSTRUMENTAL = "instrumental"
NAMES = (*TREE, INSTRUMENTAL, *BUSES)
"""All that a stem can be asked for by."""
FOUR = (DRUMS, "bass", "other", "vocals")
"""The stems that most separators give, in the order of an NI Stems file."""


def chosen_names(names: str | Iterable[str]) -> tuple[str, ...]:
    """Checks a user's names, which may be one text with commas, and returns each once."""
    listed = names.split(",") if isinstance(names, str) else names
    chosen = tuple(dict.fromkeys(filter(None, (str(name).strip().lower() for name in listed))))
    for name in chosen or ("",):
        if name not in NAMES:
            raise unknown("stem", name, NAMES)
    return chosen


def stem_called(name: str, stems: Mapping[str, Audio]) -> Audio:
    """Returns the stem of any of the `NAMES`, from `completed` ones."""
    return stems[MIX] - stems[VOCALS] if name == INSTRUMENTAL else stems[BUSES.get(name, name)]


def are_buses(names: Iterable[str]) -> bool:
    return all(BUSES.get(name, name) in (MUSIC, DRUMS) for name in names)


def completed(stems: Mapping[str, Audio]) -> dict[str, Audio]:
    """Adds each stem that is all that its parent lacks."""
    stems = dict(stems)
    for parent in (MIX, *TREE):
        lacking = [name for name in children_of(parent) if name not in stems]
        if parent in stems and len(lacking) == 1:
            others = (stems[name] for name in children_of(parent) if name in stems)
            stems[lacking[0]] = reduce(np.subtract, others, stems[parent])
    return stems


def needed_for(wanted: Collection[str], found: Collection[str], method: str) -> tuple[str, ...]:
    """Returns those of the stems `found` by a method that the `wanted` ones are worked out from."""

    def sources(name: str) -> set[str]:
        if name in (MIX, *found):
            return {name}
        siblings = set(children_of(TREE[name].parent)) - {name}
        if not siblings <= set(found):
            raise UserError(f"the {method} method gives no {name} stem; choose another method")
        return siblings | sources(TREE[name].parent)

    needed = [sources({**BUSES, INSTRUMENTAL: VOCALS}.get(name, name)) for name in wanted]
    return tuple(name for name in found if any(name in each for each in needed))


# Each stored stem is three floats: its left and its right, both times its weight, and then that weight.
COLUMNS = {name: slice(3 * n, 3 * n + 3) for n, name in enumerate(STORED)}
WEIGHT, STORED_FLOATS = 2, 3 * len(STORED)


def stored_frames(count: int, stems: Mapping[str, Audio]) -> Audio:
    """Returns `(count, STORED_FLOATS)` from mono or stereo stems. Those that are not given weigh nothing."""
    stored = np.zeros((count, STORED_FLOATS), np.float32)
    for name, audio in stems.items():
        stored[:, COLUMNS[name]][:, :WEIGHT] = audio
        stored[:, COLUMNS[name]][:, WEIGHT] = 1
    return stored
