"""The flags that several commands share. Each is a short way to set a parameter."""

import argparse
from collections.abc import Iterator, Sequence

from ..core.layout import DEFAULT_LATENCY, LATENCIES
from ..core.stems import PARTS
from ..core.table import Table
from ..errors import UserError, unknown
from ..hosting.lookup import DEFAULT_METHOD, find_separator

SHORTCUTS = {"harmonic": "harmonic.gain", "percussive": "percussive.gain", "focus": "focus", "tempo": "tempo"}
SHORTCUTS |= {part: f"part.{part}.gain" for part in PARTS}


def add_method_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("separation")
    group.add_argument("--method", metavar="M", help=f"one that `plugins` lists (default: {DEFAULT_METHOD})")
    group.add_argument(
        "--latency",
        choices=LATENCIES,
        help=f"at most 6 ms, at most 12 ms, or about 70 ms with look-ahead (default: {DEFAULT_LATENCY})",
    )
    group.add_argument(
        "--dictionary", metavar="D", help="a shipped drum dictionary, or a file made by `learn`"
    )
    group.add_argument("--focus", metavar="F", help="-1 for a clean drum solo, up to 1 for a clean drum kill")
    group.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="ID=VALUE",
        help="any parameter that `plugins` lists; may be repeated",
    )


def add_mix_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("mix")
    levels = (("harmonic", "--music", "everything but the drums"), ("percussive", "--drums", "the drums"))
    for stem, flag, what in levels:
        group.add_argument(
            flag, f"--{stem}", dest=stem, metavar="DB", help=f"level of {what}; -inf is silence"
        )
    for part in PARTS:
        group.add_argument(f"--{part}", metavar="DB", help=f"level of the {part}, for a track with that stem")
    group.add_argument(
        "--tempo", metavar="BPM", help="for the echo (default: the music's in a set, or else 120)"
    )


def assignments(args: argparse.Namespace) -> Iterator[tuple[str, str]]:
    """Each id and value that the flags give, as typed."""
    for flag, id in SHORTCUTS.items():
        if (value := getattr(args, flag, None)) is not None:
            yield id, value
    for text in args.set:
        id, equals, value = text.partition("=")
        if not equals:
            raise UserError(f"--set {text} has no value; write it as ID=VALUE")
        yield id.strip().lower(), value


def chosen_values(args: argparse.Namespace, table: Table, decks: Sequence[str]) -> dict[str, float]:
    """Checked numbers by id. An id with no deck means every deck, and may also leave out its method."""
    method = find_separator(args.method).name
    values: dict[str, float] = {}
    for id, value in assignments(args):
        readings = ([id], [f"{deck}.{id}" for deck in decks], [f"{deck}.{method}.{id}" for deck in decks])
        ids = next((found for ids in readings if (found := [id for id in ids if id in table])), None)
        if ids is None and id in (SHORTCUTS[part] for part in PARTS):
            raise UserError("a live input has no stems for its bass or vocals; play a track that brings them")
        if ids is None:
            raise unknown("parameter", id, (parameter.id.removeprefix("a.") for parameter in table))
        number = table.find(ids[0]).parse(value, name=id)
        values |= dict.fromkeys(ids, number)
    return values
