"""The one table of stems, and how stored stems travel beside a track's mix."""

from collections.abc import Collection, Iterable, Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import UserError, unknown
from .samples import Audio

MIX, MUSIC, DRUMS = "mix", "music", "drums"


class Stem(NamedTuple):
    parent: str
    id: str
    """Its name in the ids of parameters."""


# The children of a stem sum to it exactly, because the last is what the others leave.
TREE = {
    DRUMS: Stem(MIX, "percussive"),
    MUSIC: Stem(MIX, "harmonic"),
    "bass": Stem(MUSIC, "part.bass"),
    "vocals": Stem(MUSIC, "part.vocals"),
    "other": Stem(MUSIC, "part.other"),
}


def children_of(parent: str) -> list[str]:
    return [name for name, stem in TREE.items() if stem.parent == parent]


BUSES = {TREE[name].id: name for name in (MUSIC, DRUMS)}
"""The two stems that have effects, by their ids, in the order of their slots in native/host.h."""
PARTS = tuple(children_of(MUSIC)[:-1])
"""The parts of the music that a track can store, in the order of their slots."""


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
    return stems[MIX] - stems["vocals"] if name == INSTRUMENTAL else stems[BUSES.get(name, name)]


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

    needed = [sources({**BUSES, INSTRUMENTAL: "vocals"}.get(name, name)) for name in wanted]
    return tuple(name for name in found if any(name in each for each in needed))


# The floats of `hpss_stored` in native/host.h. The drums have their weight as a third.
COLUMNS = {DRUMS: slice(0, 3)} | {part: slice(3 + 2 * n, 5 + 2 * n) for n, part in enumerate(PARTS)}
WEIGHT, STORED_FLOATS = 2, 3 + 2 * len(PARTS)


def stored_frames(count: int, stems: Mapping[str, Audio], weight: ArrayLike = 1) -> Audio:
    """`(count, STORED_FLOATS)`, from mono or stereo stems. With no drums, their weight is 0."""
    stored = np.zeros((count, STORED_FLOATS), np.float32)
    for name, audio in stems.items():
        stored[:, COLUMNS[name]][:, :2] = audio
    if DRUMS in stems:
        stored[:, WEIGHT] = 1
        stored[:, COLUMNS[DRUMS]] *= np.reshape(weight, (-1, 1))
    return stored
