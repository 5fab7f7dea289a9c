"""The file of a set's control moves: a line of JSON each, so that a cut-off file still reads."""

import io
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..core.documents import is_readable, read_up_to
from ..core.text import decoded
from ..errors import UserError
from .deck import Method
from .mixer import DECKS, Setup, method_from_json, method_to_json, mixer_table

FORMAT, VERSION = "rt-hpss moves", 1
MOST_BYTES = 300_000_000  # A knob that moves without a rest writes this in about eight hours.


@dataclass(frozen=True)
class Start:
    """A new mixer: at the beginning, and whenever the audio process was started again."""

    frame: int
    setup: Setup


@dataclass(frozen=True)
class Set:
    frame: int
    id: str
    number: float


@dataclass(frozen=True)
class Change:
    frame: int
    deck: int
    method: Method


Move = Start | Set | Change


def foreseeing(setup: Setup, moves: Iterable[Move]) -> Setup:
    """The setup, told of the values that the moves will give its controls."""
    values: dict[str, set[float]] = {}
    for move in moves:
        if isinstance(move, Set):
            values.setdefault(move.id, set()).add(move.number)
    return replace(setup, moves={id: sorted(numbers) for id, numbers in values.items()})


def first_line(sample_rate: float) -> str:
    return json.dumps({"format": FORMAT, "version": VERSION, "sample_rate": sample_rate}) + "\n"


def line_of(move: Move) -> str:
    what: dict[str, Any]
    if isinstance(move, Start):
        what = {"start": move.setup.to_json()}
    elif isinstance(move, Change):
        what = {"deck": DECKS[move.deck]} | method_to_json(move.method)
    else:
        table = mixer_table(len(DECKS))  # which lacks an effect that the command line did not add
        number = table.find(move.id).stored(move.number) if move.id in table else move.number
        what = {"set": move.id, "to": number}
    return json.dumps({"frame": move.frame} | what) + "\n"


def read_moves(path: Path, sample_rate: float) -> Iterator[Move]:
    """Begins with a `Start` at frame 0, and never goes back in time."""
    setup: Setup | None = None
    frame = 0
    for number, document in _documents(path):
        try:
            if number == 1:
                _check_first(document, sample_rate)
                continue
            move = _parse(document, setup)
            if move.frame < frame or (move.frame and not setup):
                raise UserError(
                    f"frame {move.frame} is out of order; start at 0, and sort the lines by frame"
                )
        except UserError as error:
            raise UserError(f"{path}, line {number}: {error}") from None
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
            raise UserError(f"{path}, line {number}: this is not a move; mend or delete the line") from None
        frame, setup = move.frame, move.setup if isinstance(move, Start) else setup
        yield move
    if not setup:
        raise UserError(f"{path} holds no moves; give the moves.jsonl of a recording")


def _documents(path: Path) -> Iterator[tuple[int, Any]]:
    if len(data := read_up_to(path, MOST_BYTES)) > MOST_BYTES:
        raise UserError(f"{path} is too long to be a recording's moves; give its moves.jsonl")
    for number, line in enumerate(io.StringIO(decoded(data).text, newline=None), 1):
        try:
            if line.strip():
                yield number, json.loads(line)
        except (ValueError, RecursionError):
            if line.endswith("\n") or number == 1:  # Otherwise the recording was cut off here.
                yield number, None


def _check_first(document: Any, sample_rate: float) -> None:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise UserError("this is neither a recording's moves nor a MIDI file; give one of those")
    if not is_readable(document["version"], VERSION):
        raise UserError(f"these moves have format version {document['version']!r}; upgrade rt-hpss")
    if document["sample_rate"] != sample_rate:
        raise UserError(f"these moves were made at {document['sample_rate']:g} Hz; give audio at that rate")


def _parse(document: Any, setup: Setup | None) -> Move:
    frame = int(document["frame"])
    if "start" in document:
        return Start(frame, Setup.from_json(document["start"]))
    if not setup:
        raise UserError("a move comes before the start; put the line with the start first")
    if "deck" in document:
        return Change(frame, DECKS[: len(setup.methods)].index(document["deck"]), method_from_json(document))
    return Set(frame, document["set"], setup.table.movable(document["set"]).parse(document["to"]))
