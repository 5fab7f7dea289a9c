"""Loads every plugin's declaration. One that fails is set aside with its reason, and the rest go on."""

import math
import os
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from ..core.notices import one_line
from ..core.parameters import Parameter
from ..core.stems import DRUMS, PARTS, TREE
from ..errors import UserError
from ..native import LIBRARY_NAME, lib
from . import discovery
from .declarations import BYPASS, INTERFACE, NAME, Effect, Separator

RESERVED = ("default", "harmonic", "percussive", "master")


@dataclass(eq=False)
class Catalogue:
    plugins: dict[str, Separator | Effect] = field(default_factory=dict)
    built_in: set[str] = field(default_factory=set)
    failures: dict[str, str] = field(default_factory=dict)
    """A `cause; cure` for each place whose plugin did not load."""

    def admit(self, candidate: discovery.Candidate) -> None:
        origin, load = candidate
        try:
            loaded = load()
            plugin = _checked(getattr(loaded, "PLUGIN", loaded))
            if plugin.name in self.plugins or plugin.name in RESERVED:
                raise UserError(f"the name {plugin.name} is taken; rename it, or remove the other")
            self.plugins[plugin.name] = plugin
        except UserError as error:
            self.failures[origin] = str(error)
        except (Exception, SystemExit) as error:
            self.failures[origin] = f"{one_line(error)}; mend it, or remove it"

    def explain(self, name: str) -> None:
        """Raises UserError if `name` seems to be a plugin that did not load."""
        for origin, reason in self.failures.items():
            if name in (origin.partition(" ")[0], Path(origin).stem):
                raise UserError(f"the plugin {origin} did not load: {reason}")


def catalogue() -> Catalogue:
    return _load(os.environ.get(discovery.PATH_VARIABLE, ""))


@cache
def _load(path: str) -> Catalogue:
    found = Catalogue()
    for candidate in discovery.built_in():
        found.admit(candidate)
    found.built_in = set(found.plugins)
    for candidate in (*discovery.on_path(path), *discovery.installed()):
        found.admit(candidate)
    return found


def _checked(plugin: object) -> Separator | Effect:
    if not isinstance(plugin, Separator | Effect):
        raise UserError("it declares nothing; set PLUGIN to an Effect or a Separator from rt_hpss.sdk")
    if plugin.interface > INTERFACE:
        raise UserError(f"it needs plugin interface {plugin.interface}; upgrade rt-hpss")
    if not NAME.fullmatch(plugin.name):
        raise UserError(f"{plugin.name!r} is no name; use up to 40 of a-z, 0-9 and _, starting with a letter")
    if isinstance(plugin, Effect) or plugin.live or not plugin.whole:
        if (plugin.folder is None) == (plugin.start is None):
            raise UserError("it needs one body; give either `folder` for C or `start` for Python")
        if plugin.folder and not (plugin.folder / LIBRARY_NAME).is_file():
            raise UserError(f"it is not built; run `rt-hpss plugins build {plugin.folder}`")
    if len(plugin.parameters) >= lib.HPSS_MOST_CONTROLS:
        raise UserError(f"it has too many parameters; keep them under {lib.HPSS_MOST_CONTROLS}")
    if isinstance(plugin, Separator) and plugin.has_parts and not plugin.folder:
        raise UserError("only a separator in C can find parts live; leave `has_parts` out")
    if isinstance(plugin, Separator) and plugin.whole:
        if DRUMS not in plugin.whole.stems or not set(plugin.whole.stems) <= TREE.keys():
            raise UserError(f"its stems make no sense; give {DRUMS}, and any of {', '.join(PARTS)}")
        for number, parameter in enumerate(plugin.whole_parameters):
            _check_parameter(parameter, {other.id for other in plugin.whole_parameters[:number]})
    taken = {BYPASS.id} if isinstance(plugin, Effect) else set()
    for parameter in plugin.parameters:
        _check_parameter(parameter, taken)
        taken.add(parameter.id)
    return plugin


def _check_parameter(p: Parameter, taken: set[str]) -> None:
    if not NAME.fullmatch(p.id) or p.id in taken:
        raise UserError(f"the parameter id {p.id!r} is taken or ill-formed; use a new one of a-z, 0-9 and _")
    if not (p.low <= p.default <= p.high < math.inf) or (p.logarithmic and p.low <= 0):
        raise UserError(f"the range of {p.id} makes no sense; give a finite one that holds its default")
