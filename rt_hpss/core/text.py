"""Text as people save it and read it."""

import io
import re
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import NamedTuple

from ..errors import UserError


class Decoded(NamedTuple):
    text: str
    encoding: str


def decoded(data: bytes) -> Decoded:
    """Turns bytes that name no encoding into text. What does not fit the encoding becomes U+FFFD."""
    import chardet  # It is slow to load, and most commands read no such text.

    guess = chardet.detect(
        data, encoding_era=chardet.EncodingEra.MODERN_WEB, max_bytes=len(data) + 1, prefer_superset=True
    )
    encoding = guess["encoding"] or "utf-8"
    return Decoded(data.decode(encoding, errors="replace"), encoding)


def clock(seconds: float) -> str:
    minutes, rest = divmod(int(max(seconds, 0)), 60)
    return f"{minutes}:{rest:02}"


def seconds_in(text: str, name: str) -> float:
    """Reads a time such as `65.5`, `1:05.5` or `1:00:00`. `name` is the flag that it was given to."""
    if not re.fullmatch(r"\d{1,6}(:[0-5]?\d){0,2}([.,]\d*)?", text.strip()):
        raise UserError(f"{name} cannot be {text!r}; give seconds, or minutes and seconds as in 1:05.5")
    return reduce(lambda sum, part: 60 * sum + float(part), text.replace(",", ".").split(":"), 0.0)


def table_lines(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    """Lays out a Markdown table that also reads well in a terminal.

    All but the first column go to the right.
    """
    from rich import box, console, table, text  # It is slow to load.

    laid = table.Table(*titles, box=box.MARKDOWN)
    for column in laid.columns[1:]:
        column.justify = "right"
    for row in rows:
        laid.add_row(*map(text.Text, row))
    out = io.StringIO()
    console.Console(file=out, width=10_000, color_system=None, legacy_windows=False).print(laid)
    return out.getvalue().splitlines()[1:-1]
