"""Which tracks a query finds, and the orders that they can be sorted in."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from ..analysis.keys import WHEEL, key_in
from .scanner import Entry, folded

Test = Callable[[Entry], object]
TEMPO = r"(\d{2,3}(?:[.,]\d+)?)"
BPM_RANGE = re.compile(rf"(?<!\S){TEMPO} ?(?:-|\.\.) ?{TEMPO}(?: ?bpm)?(?!\S)")
BPM = re.compile(r"(?<!\S)(\d{1,3}(?:[.,]\d*)?)(?: ?bpm)?(?!\S)")


def _key_order(entry: Entry) -> tuple[int, object] | None:
    """Sorts keys round the wheel, so that those which mix lie together."""
    if key := key_in(entry.key):
        return key.number(), not key.is_minor
    return (13, folded(entry.key)) if entry.key else None


ORDERS: dict[str, Callable[[Entry], Any]] = {
    "artist": lambda entry: folded(entry.artist) or None,
    "title": lambda entry: folded(entry.title),
    "bpm": lambda entry: entry.bpm,
    "key": _key_order,
    "length": lambda entry: entry.seconds,
}


def _in_range(ends: tuple[str, str]) -> Test:
    low, high = sorted(float(end.replace(",", ".")) for end in ends)
    return lambda entry: entry.bpm and low - 0.5 < entry.bpm < high + 0.5


def _at_tempo(typed: str) -> Test:
    """A number is a word too. As a tempo, it finds one that rounds to it, or that begins with it."""
    number = typed.replace(",", ".")
    places = min(len(number.partition(".")[2]), 1)
    rounded = f"{float(number):.{places}f}"

    def has_tempo(bpm: float) -> bool:
        return f"{bpm:.1f}".startswith(number) or f"{bpm:.{places}f}" == rounded

    return lambda entry: typed in entry.words or (entry.bpm and has_tempo(entry.bpm))


def _holding(word: str) -> Test:
    """A key is found however the track writes it."""
    key = key_in(word)
    if wheel := WHEEL.fullmatch(word):  # 1A is not in 11A.
        whole = re.compile(rf"(?<![^\W_])0?{wheel[1]}{wheel[2]}(?![^\W_])")
        return lambda entry: key_in(entry.key) == key or whole.search(entry.words)
    return lambda entry: word in entry.words or (key and key_in(entry.key) == key)


def tests_in(query: str) -> Iterator[Test]:
    """Yields the tests that a track must all pass to be found."""
    text = folded(query)
    rest = BPM_RANGE.sub(" ", text)
    yield from map(_holding, set(BPM.sub(" ", rest).split()))
    yield from map(_in_range, BPM_RANGE.findall(text))
    yield from map(_at_tempo, BPM.findall(rest))
