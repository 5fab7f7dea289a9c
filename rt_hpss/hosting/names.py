"""The names that plugins and their parameters may have."""

import re
from collections.abc import Collection

NAME = re.compile(r"[a-z][a-z0-9_]{0,39}")


def slug(text: str, taken: Collection[str] = ()) -> str:
    """A part of a parameter id, made from anything."""
    word = "_".join(re.findall(r"[a-z0-9]+", text.lower()))[:34].rstrip("_")
    word = word if word[:1].isalpha() else f"x{word}"
    return next(name for n in range(1, 9999) if (name := f"{word}_{n}" if n > 1 else word) not in taken)
