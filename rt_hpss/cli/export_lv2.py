"""Another name for `export lv2`."""

import argparse

from .export import add_options, run

__all__ = ["add_arguments", "run"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_options(parser)
    parser.set_defaults(formats=["lv2"])
