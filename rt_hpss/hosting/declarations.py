"""What a plugin declares. rt_hpss.sdk publishes these, so fields may be added but never changed."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.layout import Layout
from ..core.parameters import Parameter, Value, switch
from ..errors import UserError, unknown

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

    from ..methods.dictionary import Dictionary
    from ..methods.whole.form import WholeFile

INTERFACE = 1
"""The newest version of the plugin interface that this host runs. It runs every older one too."""

BYPASS = switch("bypass", "hear what goes into it instead")
"""The host gives this to every effect that a user adds."""

Values = Mapping[str, float]
NAME = re.compile(r"[a-z][a-z0-9_]{0,39}")


@dataclass(frozen=True)
class Frame:
    """What a Python separator is shown on each hop. Spectra are scaled by 1 / fft_size."""

    samples: "NDArray[np.float32]"
    """The newest `(fft_size, channels)` samples, with no window."""
    newest: "NDArray[np.complex64]"
    """Their spectrum, `(bins, channels)`."""
    target: "NDArray[np.complex64]"
    """The spectrum to split: `lookahead` hops older."""


@dataclass(frozen=True, kw_only=True)
class Separator:
    """A way to tell drums from the rest. Give it `folder` or `start` to run live, `whole`, or both."""

    name: str
    summary: str
    parameters: tuple[Parameter, ...] = ()
    folder: Path | None = None
    """For C: holds native.so, which exports `hpss_separator_<name>`."""
    prepare: "Callable[[Layout, Dictionary | None], bytes] | None" = None
    """For C: makes the data that the library's `create` receives."""
    start: "Callable[[Layout], Callable[[Frame, Values], ArrayLike]] | None" = None
    """For Python: returns a fresh `process(frame, parameters)`, which gives the target's percussive part."""
    uses_dictionary: bool = False
    """For C: True has `prepare` given the drum dictionary that the user chose."""
    interface: int = 1
    """The version of the plugin interface that it was written for."""
    whole: "WholeFile | None" = None
    """The form that sees a whole track at once."""
    revision: int = 1
    """Raise it whenever the method's output changes, so that stems in the cache are made again."""
    has_parts: bool = False
    """For C: True if its library also exports `hpss_parts_<name>`, which finds the bass and the vocals."""

    @property
    def live(self) -> bool:
        """False for a method that has only its whole-file form."""
        return bool(self.folder or self.start)

    @property
    def whole_parameters(self) -> tuple[Parameter, ...]:
        return self.parameters if not self.whole or self.whole.parameters is None else self.whole.parameters

    def parameter(self, id: str) -> Parameter:
        """The parameter called `id`, with or without the method's name before it."""
        by_id = {parameter.id: parameter for parameter in self.parameters}
        if found := by_id.get(id.removeprefix(f"{self.name}.")):
            return found
        if not by_id:
            raise UserError(f"the {self.name} method has no options; leave {id!r} out")
        raise unknown(f"{self.name} option", id, by_id)

    def settings(self, options: Mapping[str, Value]) -> dict[str, float]:
        """The options as checked numbers, under their ids in a deck's table."""
        found = ((self.parameter(id), value) for id, value in options.items())
        return {f"{self.name}.{parameter.id}": parameter.parse(value) for parameter, value in found}


@dataclass(frozen=True, kw_only=True)
class Effect:
    """Something to put on a stem or on the master. Give it either `folder` or `start`."""

    name: str
    summary: str
    parameters: tuple[Parameter, ...] = ()
    folder: Path | None = None
    """For C: holds native.so, which exports `hpss_effect_<name>`."""
    prepare: Callable[[float, int], bytes] | None = None
    """For C: from the sample rate and the channels, makes the data that the library's `create` receives."""
    start: "Callable[[float, int], Callable[[NDArray[np.float32], Values, float], ArrayLike]] | None" = None
    """For Python: from the sample rate and the channels, returns a fresh
    `process(block, parameters, tempo)`, which gives the block changed."""
    latency: Callable[[float, Values], int] | None = None
    """From the sample rate and the parameters' values: how many samples late its output is."""
    after_fader: bool = False
    """True for an effect whose tail should ring on when the fader drops. Any latency overrules it."""
    interface: int = 1
    """The version of the plugin interface that it was written for."""
    order: int = 50
    """Internal: a built-in effect's place in every stem's chain, lowest first."""
    always_listens: bool = False
    """Internal: False lets a built-in effect sleep until a parameter first moves."""


@dataclass(frozen=True, kw_only=True)
class Lv2Effect(Effect):
    """Internal: an installed LV2 plugin."""

    instantiate: Callable[[float, int, Values, bool], Any]
    """From the sample rate, the channels, the first values and whether it is live, makes an `hpss_lv2 *`."""


def slug(text: str, taken: Collection[str] = ()) -> str:
    """A part of a parameter id, made from anything."""
    word = "_".join(re.findall(r"[a-z0-9]+", text.lower()))[:34].rstrip("_")
    word = word if word[:1].isalpha() else f"x{word}"
    return next(name for n in range(1, 9999) if (name := f"{word}_{n}" if n > 1 else word) not in taken)
