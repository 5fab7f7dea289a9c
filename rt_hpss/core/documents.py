"""JSON files that carry a version."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .atomic import atomic_path

Document = dict[str, Any]
FAULTS = OSError, ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError
"""What reading a damaged document, or taking it apart, may raise."""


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
