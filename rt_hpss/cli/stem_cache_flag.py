"""The flags that set how much room stems may take, and that delete them."""

import argparse

from ..decks.stems.cache import LIMIT, empty, set_limit
from . import say


def add_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        LIMIT.id,
        metavar=LIMIT.unit,
        help=f"{LIMIT.help}, from now on (at first: {LIMIT.default:g}); 0 turns them off for this run only",
    )
    parser.add_argument(
        "--empty-stem-cache", action="store_true", help="first delete the stems that were separated ahead"
    )


def is_off(args: argparse.Namespace) -> bool:
    return args.stem_cache is not None and not LIMIT.parse(args.stem_cache)


def apply(args: argparse.Namespace) -> None:
    if args.stem_cache is not None and not is_off(args):
        set_limit(LIMIT.parse(args.stem_cache))
    if args.empty_stem_cache:
        rest = ", but for those of tracks that are in use or cannot be deleted" if empty() else ""
        say(f"emptied the cache of stems{rest}")
