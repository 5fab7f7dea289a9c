"""The flag that sets how much room stems may take."""

import argparse

from ..decks.stems.cache import LIMIT, set_limit


def add_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        LIMIT.id,
        metavar=LIMIT.unit,
        help=f"{LIMIT.help}, from now on; 0 makes none (at first: {LIMIT.default:g})",
    )


def apply(args: argparse.Namespace) -> None:
    if args.stem_cache is not None:
        set_limit(LIMIT.parse(args.stem_cache))
