"""Reads users' files, and reads and writes JSON files that carry a version."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import UserError
from .atomic import atomic_path

Document = dict[str, Any]
FAULTS = OSError, ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError
"""What reading a damaged document, or taking it apart, may raise."""


def read_up_to(path: Path, most: int, cure: str = "check its name") -> bytes:
    """Reads a user's file. It stops one byte after `most`, by which the caller knows that it is too long."""
    try:
        with path.open("rb") as file:
            return file.read(most + 1)
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}; {cure}") from None


def is_readable(version: object, newest: int) -> bool:
    """A release opens all that earlier ones stored, and nothing from a later one."""
    return str(version).strip().removesuffix(".0") in map(str, range(1, newest + 1))


def read_document(path: Path, newest: int) -> Document:
    document = dict(json.loads(path.read_bytes()))
    if not is_readable(document["version"], newest):
        raise ValueError("a later version")
    return document


def write_document(path: Path, version: int, document: Mapping[str, Any]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(path) as partial:
        partial.write_text(json.dumps({"version": version, **document}), encoding="utf-8")
