"""The plugins that this host has, by kind and by name."""

from functools import cache
from pathlib import Path
from zlib import crc32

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


def live_form_of(method: str | None) -> Separator:
    """Returns the method, or the default if it has no live form. That stands in for it on a file deck."""
    return separator if (separator := find_separator(method)).live else find_separator(None)


def is_built_in(plugin: Separator | Effect) -> bool:
    return plugin.name in catalogue().built_in


def all_effects() -> dict[str, Effect]:
    return {name: plugin for name, plugin in catalogue().plugins.items() if isinstance(plugin, Effect)}


def effects() -> list[Effect]:
    """Those that every stem has, in the order that audio meets them. At its defaults, none changes a bit."""
    found = filter(is_built_in, all_effects().values())
    return sorted(found, key=lambda effect: (effect.after_fader, effect.order))


def revision_of(separator: Separator) -> str:
    """Returns the method's revision with a checksum of any weights in its folder, for the keys of results."""
    return f"{separator.revision}{_checksum(separator.folder) if separator.folder else ''}"


@cache
def _checksum(folder: Path) -> str:
    weights = sorted(path for path in folder.iterdir() if path.suffix in (".npz", ".onnx"))
    return f"-{crc32(b''.join(path.read_bytes() for path in weights)):08x}" if weights else ""
