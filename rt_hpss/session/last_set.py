"""The file that `--resume` brings a set back from.

It holds the last set, and beneath it any earlier ones that did not end properly and have not been given up.
"""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, field
from functools import lru_cache
from pathlib import Path

from platformdirs import user_data_path

from ..core.atomic import atomic_path
from ..core.documents import FAULTS, Document, read_document, write_document
from ..core.locks import locked
from ..core.parameters import Value
from ..decks.playback.looping import Loop
from ..decks.playback.playhead import Place
from ..errors import UserError
from ..methods.dictionary import Dictionary

VERSION = 1
STILL_RUNNING = "the last set is still running in another rt-hpss; stop that one first"


@dataclass(frozen=True)
class Command:
    arguments: Sequence[str]
    folder: str
    """Where it ran, which its relative paths start from."""


@dataclass(frozen=True)
class SavedSet:
    commands: Sequence[Command]
    """The command that started it, and then each one that resumed it with other flags."""
    values: dict[str, Value]
    tracks: dict[str, str | None]
    """The path of each file deck's track, or None for an empty deck."""
    places: dict[str, Place]
    played: list[str]
    learned: dict[str, str] = field(default_factory=dict)
    """For each deck that has learned drums, their name for `drums_path`."""
    ports: Sequence[int] = ()
    """The console's port, and then the tablet's."""
    ended: bool = False
    """True after a clean shutdown."""


def path() -> Path:
    return user_data_path("rt-hpss", appauthor=False) / "last-set.json"


@contextmanager
def claimed() -> Iterator[bool]:
    """Yields False if another program's set is running, and so has the file."""
    with ExitStack() as stack:
        is_ours = True
        with suppress(OSError):  # The first write will say what is wrong.
            is_ours = stack.enter_context(locked(path().with_suffix(".lock")))
        yield is_ours


def _place_in(document: Document) -> Place:
    seconds, speed, loop = float(document["seconds"]), float(document["speed"]), document["loop"]
    if loop:
        loop = Loop(float(loop["start"]), float(loop["end"]), loop["beats"] and float(loop["beats"]))
    if not (abs(seconds) < 1e6 and 0.25 < speed < 4) or (loop and not -1e6 < loop.start < loop.end < 1e6):
        raise ValueError("not a place")
    return Place(seconds, speed, loop)


def _command_in(document: Document) -> Command:
    arguments = list(map(str, document["arguments"]))
    if arguments[:1] not in (["play"], ["live"]):
        raise ValueError("not a set's command")
    return Command(arguments, str(document["folder"]))


def _set_in(document: Document) -> SavedSet:
    return SavedSet(
        [_command_in(each) for each in (document, *document.get("later_commands", ()))],
        dict(document["values"]),
        {deck: path and str(path) for deck, path in document["tracks"].items()},
        {deck: _place_in(place) for deck, place in document["places"].items()},
        list(map(str, document["played"])),
        {deck: str(name) for deck, name in document.get("learned", {}).items()},
        [int(port) % 65536 for port in document.get("ports", ())],
        bool(document["ended"]),
    )


def _document_of(saved: SavedSet) -> Document:
    first, *later = (document := asdict(saved)).pop("commands")
    return {**first, "later_commands": later, **document}


def read_sets() -> list[SavedSet]:
    """Returns the saved sets, the last one first. Raises UserError if there is none."""
    try:
        document = read_document(path(), VERSION)
        return [_set_in(each) for each in (document, *document.get("earlier", ()))]
    except FileNotFoundError:
        raise UserError("there is no set to resume; start one without --resume") from None
    except FAULTS:
        raise UserError(f"{path()} is damaged, or from a later release; start without --resume") from None


def write_sets(sets: Sequence[SavedSet]) -> None:
    """Saves the sets, and deletes the learned drums that none of them has."""
    last, *earlier = map(_document_of, sets)
    write_document(path(), VERSION, {**last, "earlier": earlier})
    kept = {drums_path(name) for each in sets for name in each.learned.values()}
    for unused in set(path().parent.glob(drums_path("*").name)) - kept:
        unused.unlink(missing_ok=True)


def drums_path(name: str) -> Path:
    return path().parent / f"learned-drums-{name}.json"


@lru_cache(4)
def _stored_form(drums: Dictionary) -> tuple[str, bytes]:
    data = drums.to_json().encode()
    return hashlib.sha256(data).hexdigest()[:16], data


def keep_drums(drums: Dictionary) -> str:
    """Gives learned drums a file, since they are too large to write with each state. Returns their name."""
    name, data = _stored_form(drums)
    if not drums_path(name).exists():
        path().parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(drums_path(name)) as partial:
            partial.write_bytes(data)
    return name
