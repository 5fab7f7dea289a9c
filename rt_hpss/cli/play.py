import argparse
import os
from itertools import chain, islice
from pathlib import Path

from ..errors import UserError
from ..files.folders import Search
from ..files.playlists import is_playlist, tracks_in
from . import perform


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="tracks, folders and M3U playlists; the first two tracks go on decks A and B",
    )
    parser.add_argument("--loop", action="store_true", help="start each file again at its end")
    perform.add_arguments(parser, latency="quality, which reading ahead hides")


def run(args: argparse.Namespace) -> None:
    if args.loop:
        args.set.insert(0, "repeat=on")
    if len(args.files) <= 2 and not any(os.path.isdir(path) or is_playlist(path) for path in args.files):
        perform.run(args, args.files, tracks=args.files)
        return
    faults: list[UserError] = []
    tracks = tracks_in(args.files, Search(faults.append))
    if not (first := list(islice(tracks, 1))):
        named = ", ".join(map(str, args.files))
        raise faults[0] if faults else UserError(f"there are no tracks in {named}; give another folder")
    perform.run(args, [chain(first, tracks)] * 2, tracks=args.files)
