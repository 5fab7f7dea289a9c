"""The user's TOML files, which are mappings and presets: where they live, and how they are read and saved."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

from platformdirs import user_config_path

from ..core.atomic import atomic_path
from ..core.documents import is_readable, read_up_to
from ..core.text import decoded
from ..errors import UserError, unknown

VERSION = 1
MOST_BYTES, MOST_LINES, LONGEST_LINE, DEEPEST = 256_000, 2000, 1000, 8
# What word processors and web pages put in place of plain characters.
TYPOGRAPHY = str.maketrans("\u201c\u201d\u2212\u00a0", '""- ', "\ufeff\u200b")
QUOTE, ENDS_A_STRING = '["\u201c\u201d]', r"(?=[^\S\n]*([=,.\]}#\ufeff\u200b]|$))"
PIECE = re.compile(
    "|".join(
        [
            r"(?P<kept>#.*|(?P<long>\"{3}|'{3})(?s:.)*?(?P=long)|'[^'\n]*')",
            rf'"(?P<plain>(\\.|[^"\\\n])*)"{ENDS_A_STRING}',
            rf"{QUOTE}(?P<curly>.*?){QUOTE}{ENDS_A_STRING}",
            r"(?P<word>\b(true|false|inf)\b(?=[^\S\n]*([,}#]|$)))",
            ".",
        ]
    ),
    re.IGNORECASE | re.MULTILINE,
)

Key = tuple[str, ...]
"""The names of the tables that hold a value, and then its own, spelled as in the file."""


def folder(kind: str) -> Path:
    return user_config_path("rt-hpss", appauthor=False) / f"{kind}s"


def files_in(place: Path) -> dict[str, Path]:
    """Returns a folder's TOML files by their names in lower case."""
    with suppress(OSError):
        paths = (path for path in sorted(place.iterdir()) if path.suffix.lower() == ".toml")
        return {path.stem.lower(): path for path in paths if not path.name.startswith(".")}
    return {}


def name_or_path(text: str) -> str | Path:
    """Reads a flag as a name or a path. Elsewhere a string is only a name, and cannot leave the folder."""
    return Path(text) if text.lower().endswith(".toml") or Path(text).name != text else text


def path_for(kind: str, name: str | Path) -> Path:
    """Where the user's file of this name is, or would be saved."""
    if isinstance(name, Path):
        return name
    name = name.strip()
    if not re.fullmatch(r"\w[\w .+&'()-]{0,59}", name):
        raise UserError(
            f"{name[:80]!r} cannot name a {kind}; use up to 60 letters, digits, spaces and dashes"
        )
    return files_in(folder(kind)).get(name.lower(), folder(kind) / f"{name}.toml")


def find(kind: str, name: str | Path, known: Mapping[str, Path]) -> Path:
    if isinstance(name, Path):
        return name
    if not known:
        raise UserError(
            f"there is no {kind} called {name!r}, nor any other in {folder(kind)}; save one first"
        )
    if name.strip().lower() not in known:
        raise unknown(kind, name, known)
    return known[name.strip().lower()]


@dataclass(frozen=True)
class Document:
    """A few settings, then one table whose keys are parameter ids."""

    path: Path
    text: str
    settings: dict[str, tuple[Key, Any]]
    entries: dict[str, tuple[Key, Any]]

    def values(self) -> dict[str, Any]:
        return {id: value for id, (_, value) in self.entries.items()}

    def place(self, key: Key) -> str:
        """Returns a key's file and line, by finding the shortest opening of the file that holds the key."""
        lines = self.text.split("\n")
        low, high = 0, len(lines)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if _holds(lines, middle, key) else (middle, high)
        return f"{self.path}, line {high}"

    @contextmanager
    def blaming(self, key: Key) -> Iterator[None]:
        try:
            yield
        except UserError as error:
            raise UserError(f"{self.place(key)}: {error}") from None


def _holds(lines: list[str], count: int, key: Key) -> bool:
    for end in range(count, count + 8):  # a value may go on for a few lines
        try:
            reduce(getitem, key, tomllib.loads("\n".join(lines[:end])))
        except tomllib.TOMLDecodeError:
            continue
        except KeyError:
            return False
        return True
    return False


def _as_toml(piece: re.Match[str]) -> str:
    """Mends the typography and the capitals of a piece of TOML. Strings and comments stay as they are."""
    if (text := piece["curly"] if piece["plain"] is None else piece["plain"]) is not None:
        return f'"{text}"'
    if piece["word"]:
        return piece[0].lower()
    return piece["kept"] or piece[0].translate(TYPOGRAPHY)


def plain(name: str) -> str:
    """Returns a name as it is compared: in lower case, with no typography."""
    return name.translate(TYPOGRAPHY).strip().lower()


def read_text(path: Path) -> str:
    data = read_up_to(path, MOST_BYTES)
    text = re.sub(r"\r\n?", "\n", decoded(data).text).rstrip("\x00\x1a")
    if len(data) > MOST_BYTES or text.count("\n") > MOST_LINES:
        raise UserError(f"{path} is too long; keep it within {MOST_BYTES // 1000} kB and {MOST_LINES} lines")
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > LONGEST_LINE:
            raise UserError(f"{path}, line {number}: too long; keep it within {LONGEST_LINE} characters")
        if "\ufffd" in line.partition("#")[0]:
            raise UserError(f"{path}, line {number}: this is not Unicode text; save the file as UTF-8")
    return PIECE.sub(_as_toml, text)


def _load(path: Path, text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause, _, where = str(error).rpartition(" (at ")
        line = found[0] if (found := re.search(r"\d+", where)) else text.rstrip().count("\n") + 1
        cause = "this is given twice" if "overwrite" in cause else cause[0].lower() + cause[1:]
        cure = 'write each key once, as in `name = "text"` or `name = -1.5`'
        raise UserError(f"{path}, line {line}: {cause}; {cure}") from None
    except RecursionError:
        raise UserError(f"{path} nests its brackets too deeply; mend or delete it") from None


def _leaves(key: Key, value: Any) -> Iterator[tuple[Key, Any]]:
    """Yields each entry, whether its id is quoted, dotted or split into tables.

    A mapping's value is a table.
    """
    is_table = isinstance(value, dict) and len(key) <= DEEPEST
    may_be_control = is_table and key[0].lower() == "controls" and len(key) > 1 and value
    if not is_table or (may_be_control and not any(isinstance(inner, dict) for inner in value.values())):
        yield key, value
    else:
        for name, inner in value.items():
            yield from _leaves((*key, name), inner)


def parse(path: Path, text: str, table: str, settings: tuple[str, ...] = ()) -> Document:
    document, data = Document(path, text, {}, {}), _load(path, text)
    version = next((name for name in data if name.lower() == "version"), None)
    if version is None:
        raise UserError(f"{path}, line 1: there is no version; begin the file with `version = {VERSION}`")
    if not is_readable(data[version], VERSION):
        place = document.place((version,))
        raise UserError(f"{place}: version {data[version]!r} is not {VERSION}; upgrade rt-hpss, or mend it")
    for name, value in data.items():
        in_table = name.lower() == table and isinstance(value, dict)
        for key, leaf in _leaves((name,), value) if in_table else [((name,), value)]:
            found, id = (document.entries, ".".join(key[1:])) if in_table else (document.settings, name)
            with document.blaming(key):
                if not in_table and name.lower() not in ("version", *settings):
                    raise UserError(f"{name!r} does not belong here; put parameters under a [{table}] line")
                if plain(id) in found:
                    raise UserError(f"{id!r} is given twice; delete one")
            found[plain(id)] = key, leaf
    return document


def edited(document: Document, table: str, changes: Mapping[str, Any]) -> str:
    """Returns the text with some entries replaced, or removed for None. Comments and other entries stay."""
    import tomlkit  # slow to load, and seldom needed

    try:
        tree: Any = tomlkit.parse(document.text.rstrip() + "\n")
        name = next((name for name in tree if name.lower() == table), table)
        tree.setdefault(name, tomlkit.table())
        for id, value in changes.items():
            key = document.entries[id][0] if id in document.entries else (name, id)
            parent = reduce(getitem, key[:-1], tree)
            if isinstance(value, dict):
                fields = ", ".join(f"{field} = {json.dumps(setting)}" for field, setting in value.items())
                parent[key[-1]] = tomlkit.value(f"{{ {fields} }}")
            elif value is not None:
                parent[key[-1]] = value
            elif id in document.entries:
                del parent[key[-1]]
        text: str = tomlkit.dumps(tree)
        after = parse(document.path, text, table, tuple(document.settings)).values()
    except (tomlkit.exceptions.TOMLKitError, ValueError, KeyError):
        after = None
    if after != {id: value for id, value in {**document.values(), **changes}.items() if value is not None}:
        raise UserError(
            f"cannot edit {document.path} as it is laid out; give each entry one line under [{table}]"
        )
    return text


def save(path: Path, text: str) -> None:
    try:
        path = path.resolve()  # a link into the user's own collection stays a link
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(path) as partial:
            partial.write_text(text, encoding="utf-8")
    except OSError as error:
        raise UserError(f"cannot save {path}: {error.strerror}; check its folder and the disk") from None
