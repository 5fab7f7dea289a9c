"""Kinds of flag that several commands have."""

import argparse
from pathlib import Path
from typing import Any


def add_repeated(group: argparse._ActionsContainer, flag: str, metavar: str, help: str, **more: Any) -> None:
    """Adds a flag that may be given many times, and gives a list."""
    group.add_argument(flag, action="append", default=[], metavar=metavar, help=help, **more)


def add_output(parser: argparse.ArgumentParser, metavar: str, help: str, **more: Any) -> None:
    parser.add_argument("-o", "--output", type=Path, metavar=metavar, help=help, **more)


def add_workers(parser: argparse.ArgumentParser, what: str) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument("-j", "--jobs", type=int, metavar="N", help=f"{what} at a time (default: one a core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
