"""The choices that say how audio is to be separated."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..core.layout import DEFAULT_LATENCY
from ..core.parameters import Value
from ..core.stems import DRUMS, MUSIC, are_buses
from ..hosting.lookup import find_separator
from ..methods.dictionary import DictionarySource


@dataclass(frozen=True)
class Splitting:
    """A method and its settings. The fields are the arguments of `rt_hpss.separate`."""

    method: str | None = None
    whole_file: bool = False
    latency: str = DEFAULT_LATENCY
    focus: float = 0
    dictionary: DictionarySource | None = None
    options: Mapping[str, Value] = field(default_factory=dict)
    stems: tuple[str, ...] = (MUSIC, DRUMS)
    """The stems to make, by any of their `NAMES`."""

    @property
    def whole(self) -> bool:
        return self.whole_file or not (are_buses(self.stems) and find_separator(self.method).live)
