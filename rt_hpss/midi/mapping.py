"""Mapping files: the shipped ones, and the user's, which hide shipped ones of the same name."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..core.parameters import Parameter
from ..errors import UserError
from ..session import settings
from ..session.presets import every_parameter, unknown_parameter
from .binding import Binding, binding_of

KIND, TABLE, DEFAULT = "mapping", "controls", "default"
SHIPPED = Path(__file__).with_name("mappings")
SYSEX_SETTINGS = AT_START, REPEATED, SECONDS = "sysex_at_start", "sysex_repeated", "sysex_seconds"
PERIOD = Parameter(SECONDS, 0.05, 60, 1, "s", "")


@dataclass(frozen=True)
class SysEx:
    """The messages that are sent to a controller once it is connected, and those sent every `seconds`."""

    at_start: list[list[int]]
    repeated: list[list[int]]
    seconds: float


def _messages(value: Any) -> list[list[int]]:
    text = " ".join(map(str, value if isinstance(value, list) else [value]))
    digits = re.sub(r"0x|[\s,]", "", text.lower())
    if not re.fullmatch(r"(f0([0-7][0-9a-f])+f7)*", digits):
        raise UserError(
            'this is not SysEx; write bytes under 80 in hex between F0 and F7, as in "F0 7E 01 F7"'
        )
    return [[*message, 0xF7] for message in bytes.fromhex(digits).split(b"\xf7")[:-1]]


def sysex_in(document: settings.Document) -> SysEx:
    found: dict[str, Any] = {AT_START: [], REPEATED: [], SECONDS: PERIOD.default}
    for name in found.keys() & document.settings.keys():
        key, value = document.settings[name]
        with document.blaming(key):
            found[name] = PERIOD.parse(value) if name == SECONDS else _messages(value)
    return SysEx(*found.values())


@dataclass(frozen=True)
class ControllerMap:
    document: settings.Document
    controllers: tuple[str, ...]
    """Parts of the names of the ports that it is for, in lower case."""
    bindings: dict[str, Binding]
    """The binding for each parameter id, whether or not this set has the parameter."""
    sysex: SysEx

    @property
    def name(self) -> str:
        return self.document.path.stem

    def fit(self, controller: str) -> int:
        """Returns how well it suits a controller: the length of its longest name that matches, or 0."""
        return max((len(part) for part in self.controllers if part in settings.plain(controller)), default=0)

    def moved_by(self, control: Binding) -> list[str]:
        return [id for id, binding in self.bindings.items() if binding.overlaps(control)]

    def warnings(self) -> list[str]:
        strange = [id for id in self.bindings if id not in every_parameter()]
        return [unknown_parameter(self.document, id) for id in strange[:3]]


def parse_mapping(path: Path, text: str) -> ControllerMap:
    document = settings.parse(path, text, TABLE, ("controller", *SYSEX_SETTINGS))
    key, names = document.settings.get("controller", ((), []))
    names = names if isinstance(names, list) else [names]
    if not all(isinstance(name, str) and settings.plain(name) for name in names):
        place = document.place(key)
        raise UserError(f"{place}: this is not a controller's name; give part of one that `devices` lists")
    bindings = {}
    for id, (key, entry) in document.entries.items():
        with document.blaming(key):
            bindings[id] = binding_of(entry)
            if id in every_parameter():
                every_parameter().movable(id)
    controllers = tuple(map(settings.plain, names))
    return ControllerMap(document, controllers, bindings, sysex_in(document))


def read_mapping(path: Path) -> ControllerMap:
    return parse_mapping(path, settings.read_text(path))


def mapping_files() -> dict[str, Path]:
    return settings.files_in(SHIPPED) | settings.files_in(settings.folder(KIND))


def load_mapping(name: str | None) -> ControllerMap:
    """Loads a mapping by its name or path, as the user typed it. None is the default mapping."""
    return read_mapping(settings.find(KIND, settings.name_or_path(name or DEFAULT), mapping_files()))


def all_mappings(warn: Callable[[str], None]) -> dict[str, ControllerMap]:
    """Returns every mapping by name, the user's first. A broken file is reported, and must not stop a set."""
    found: dict[str, ControllerMap] = {}
    for place in (settings.folder(KIND), SHIPPED):
        for name, path in settings.files_in(place).items():
            try:
                if name not in found:
                    found[name] = read_mapping(path)
            except UserError as error:
                warn(str(error))
    return found


def mapping_for(controller: str, mappings: Mapping[str, ControllerMap]) -> str:
    name = max(mappings, key=lambda name: mappings[name].fit(controller))
    return name if mappings[name].fit(controller) else DEFAULT


def copy_for(controller: str, mapping: ControllerMap) -> ControllerMap:
    """Returns a new, unsaved mapping for one controller, with the controls of another mapping."""
    name = "-".join(dict.fromkeys(re.findall(r"[a-z0-9]+", controller.lower())))[:50] or "controller"
    taken = mapping_files()
    name = next(n for n in (name, *(f"{name}-{i}" for i in range(2, len(taken) + 3))) if n not in taken)
    text = f"version = {settings.VERSION}\ncontroller = {json.dumps(controller, ensure_ascii=False)}\n"
    return changed(parse_mapping(settings.path_for(KIND, name), text), mapping.document.values())


def changed(mapping: ControllerMap, changes: Mapping[str, Any]) -> ControllerMap:
    return parse_mapping(mapping.document.path, settings.edited(mapping.document, TABLE, changes))


def rebound(mapping: ControllerMap, id: str, entry: dict[str, Any] | None) -> ControllerMap:
    """Returns the mapping with a control moved to `id` from whatever it had. None leaves `id` unbound."""
    taken = mapping.moved_by(binding_of(entry)) if entry else []
    return changed(mapping, {**dict.fromkeys(taken), id: entry})


def save_rebound(mapping: ControllerMap, id: str, entry: dict[str, Any] | None) -> ControllerMap:
    """Rebinds a control in the file as it is now, and saves it. A shipped mapping is saved as the user's."""
    path = mapping.document.path
    path = settings.path_for(KIND, path.stem) if path.parent == SHIPPED else path
    text = settings.read_text(path) if path.is_file() else mapping.document.text
    mapping = rebound(parse_mapping(path, text), id, entry)
    settings.save(path, mapping.document.text)
    return mapping
