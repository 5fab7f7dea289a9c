import argparse
import os
from itertools import chain, islice
from pathlib import Path

from ..errors import UserError
from ..files.folders import Search
from ..files.own_stems import is_track
from ..files.playlists import is_playlist, no_tracks, tracks_in
from . import set_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="*",
        type=Path,
        metavar="FILE",
        help="tracks, folders and playlists; the first two tracks go on decks A and B",
    )
    parser.add_argument("--loop", action="store_true", help="start each file again at its end")
    set_options.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if not args.files:
        raise UserError("there is nothing to play; name tracks, folders or playlists, or add --resume")
    holds_many = (is_playlist(path) or (os.path.isdir(path) and not is_track(path)) for path in args.files)
    if len(args.files) <= 2 and not any(holds_many):
        set_options.run(args, args.files, tracks=args.files)
        return 0
    faults: list[UserError] = []
    tracks = tracks_in(args.files, search := Search(faults.append))
    if not (first := list(islice(tracks, 1))):
        raise faults[0] if faults else no_tracks(args.files, search)
    set_options.run(args, [chain(first, tracks)] * 2, tracks=args.files)
    return 0
