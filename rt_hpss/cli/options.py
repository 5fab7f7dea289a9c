"""The flags that several commands share. Most are a short way to set a parameter."""

import argparse
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from ..core.layout import DEFAULT_LATENCY, LATENCIES
from ..core.parameters import Table
from ..core.stems import ALL_PARTS, TREE
from ..errors import UserError, unknown
from ..files.formats.encoders import FORMATS
from ..files.writer import GAIN, Encoding, choose_encoding
from ..hosting.lookup import DEFAULT_METHOD, find_separator
from .flags import add_repeated

SHORTCUTS = {"harmonic": "harmonic.gain", "percussive": "percussive.gain", "focus": "focus", "tempo": "tempo"}
SHORTCUTS |= {part: f"{TREE[part].id}.gain" for part in ALL_PARTS}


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
    add_repeated(group, "--set", "ID=VALUE", "any parameter that `plugins` lists; may be repeated")


def add_mix_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("mix")
    levels = (("harmonic", "--music", "everything but the drums"), ("percussive", "--drums", "the drums"))
    for stem, flag, what in levels:
        help = f"level of {what}; -inf is silence"
        group.add_argument(flag, f"--{stem}", dest=stem, metavar="DB", help=help)
    for part in ALL_PARTS:
        group.add_argument(f"--{part}", metavar="DB", help=f"level of the {part} stem, within the music")
    group.add_argument(
        "--tempo", metavar="BPM", help="for the echo (default: the music's in a set, or else 120)"
    )


def add_file_arguments(
    parser: argparse.ArgumentParser, default_format: str, formats: Collection[str] = FORMATS
) -> None:
    parser.add_argument(
        "--whole-file", action="store_true", help="use the method's slower form that sees the whole recording"
    )
    group = parser.add_argument_group("output")
    group.add_argument("--overwrite", action="store_true", help="replace files that are in the way")
    group.add_argument("--format", type=str.lower, choices=formats, help=f"(default: {default_format})")
    group.add_argument(
        "--bits",
        type=int,
        choices=(16, 24, 32),
        help="32 is floating point, which cannot clip (default: 32 for WAV, 24 for AIFF and FLAC)",
    )
    group.add_argument("--dither", action="store_true", help="with --bits 16, add triangular dither")
    group.add_argument("--gain", metavar="DB", help=f"{GAIN.help} (default: 0, or less if that would clip)")


def encoding_from(args: argparse.Namespace, path: Path | None = None) -> Encoding:
    gain = None if args.gain is None else GAIN.parse(args.gain)
    return choose_encoding(path, args.format, args.bits, gain, args.dither)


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
        if ids is None:
            raise unknown("parameter", id, (parameter.id.removeprefix("a.") for parameter in table))
        number = table.find(ids[0]).parse(value, name=id)
        values |= dict.fromkeys(ids, number)
    return values
