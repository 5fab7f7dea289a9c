"""The plugins that this host has, by kind and by name."""

from ..errors import UserError, unknown
from .catalogue import catalogue
from .declarations import Effect as Effect
from .declarations import Separator as Separator

DEFAULT_METHOD = "neural"


def separators() -> dict[str, Separator]:
    return {name: plugin for name, plugin in catalogue().plugins.items() if isinstance(plugin, Separator)}


def live_separators() -> dict[str, Separator]:
    return {name: separator for name, separator in separators().items() if separator.live}


def find_separator(method: str | None) -> Separator:
    name = DEFAULT_METHOD if method in (None, "default") else str(method).lower()
    if name not in separators():
        catalogue().explain(name)
        raise unknown("method", method, separators())
    return separators()[name]


def find_live_separator(method: str | None) -> Separator:
    if not (separator := find_separator(method)).live:
        raise UserError(
            f"the {separator.name} method needs the whole file, so it cannot run live; "
            f"use it with `separate` or `render`, or choose from {', '.join(live_separators())}"
        )
    return separator


def is_built_in(plugin: Separator | Effect) -> bool:
    return plugin.name in catalogue().built_in


def all_effects() -> dict[str, Effect]:
    return {name: plugin for name, plugin in catalogue().plugins.items() if isinstance(plugin, Effect)}


def effects() -> list[Effect]:
    """Those that every stem has, in the order that audio meets them. At its defaults, none changes a bit."""
    found = filter(is_built_in, all_effects().values())
    return sorted(found, key=lambda effect: (effect.after_fader, effect.order))
