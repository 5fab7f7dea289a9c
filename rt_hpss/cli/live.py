import argparse
import re
from pathlib import Path

from ..errors import UserError
from ..session.session import Source
from . import set_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--input", metavar="DEVICE", help="a number or part of a name from `devices`")
    source.add_argument(
        "--desktop", action="store_true", help="take whatever this computer is playing, on Linux"
    )
    parser.add_argument(
        "--deck",
        action="append",
        metavar="SOURCE",
        help="input channels (3,4, or 1 for a microphone) or a file; twice for two decks (default: 1,2)",
    )
    parser.add_argument(
        "--tracks",
        nargs="+",
        action="extend",
        default=[],
        type=Path,
        metavar="FILE",
        help="more tracks, folders and playlists that a file deck can load",
    )
    set_options.add_arguments(parser)


def source_of(text: str) -> Source:
    if re.fullmatch(r"[1-9]\d{0,2}(\s*[,+-]\s*[1-9]\d{0,2})?", text.strip()):
        return tuple(map(int, re.findall(r"\d+", text)))
    return Path(text)


def sources_of(args: argparse.Namespace) -> list[Source]:
    sources = [source_of(text) for text in args.deck or ()] or [()]
    if args.desktop and all(isinstance(source, Path) for source in sources):
        raise UserError("no deck would play the desktop's sound; add --deck 1,2, or leave --desktop out")
    return sources


def tracks_of(args: argparse.Namespace) -> list[Path]:
    return [*(source for source in map(source_of, args.deck or ()) if isinstance(source, Path)), *args.tracks]


def run(args: argparse.Namespace) -> None:
    set_options.run(args, sources_of(args), tracks=tracks_of(args))
