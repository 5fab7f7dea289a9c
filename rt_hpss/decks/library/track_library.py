"""The tracks that the command line named, to search, to sort and to choose from."""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from ...core.children import Supervisor
from ...errors import UserError
from .scanner import Entry, folded

RETRY_SECONDS = 30
WORKER = "rt_hpss.decks.library.scanner"
BPM_RANGE = re.compile(r"(?<!\S)(\d{2,3}(?:\.\d+)?) ?(?:-|\N{EN DASH}|\.\.) ?(\d{2,3}(?:\.\d+)?)(?!\S)")
WHEEL_KEY = re.compile(r"0?(1[0-2]|[1-9])([abdm])")  # Camelot or Open Key


def _key_order(entry: Entry) -> tuple[int, str] | None:
    """Sorts keys round the wheel, so that those which mix lie together."""
    if wheel := WHEEL_KEY.fullmatch(key := folded(entry.key)):
        return int(wheel[1]), wheel[2]
    return (13, key) if key else None


ORDERS: dict[str, Callable[[Entry], Any]] = {
    "artist": lambda entry: folded(entry.artist) or None,
    "title": lambda entry: folded(entry.title),
    "bpm": lambda entry: entry.bpm,
    "key": _key_order,
    "length": lambda entry: entry.seconds,
}


def _tests(query: str) -> Iterable[Callable[[Entry], object]]:
    def in_range(low: float, high: float) -> Callable[[Entry], object]:
        return lambda entry: entry.bpm and low - 0.5 < entry.bpm < high + 0.5

    def holding(word: str) -> Callable[[Entry], object]:
        if wheel := WHEEL_KEY.fullmatch(word):  # 1A is not in 11A
            whole = re.compile(rf"(?<![^\W_])0?{wheel[1]}{wheel[2]}(?![^\W_])")
            return lambda entry: whole.search(entry.words)
        return lambda entry: word in entry.words

    yield from (in_range(*sorted(map(float, ends))) for ends in BPM_RANGE.findall(query))
    yield from map(holding, set(BPM_RANGE.sub(" ", query).split()))


class TrackLibrary:
    """The list of tracks, for any thread. A track's number is its place in `entries`, and never changes."""

    def __init__(self, named: Sequence[Path], played: Iterable[str], notify: Callable[[str], None]) -> None:
        self.entries: list[Entry] = []
        self.played = set(played)
        """The absolute paths of the tracks that have been on air."""
        self.query, self.changes = "", 0
        self.order: tuple[str, bool] = "", False
        """One of ORDERS, or none for the order in which they were found; and whether it is reversed."""
        self._named, self._notify, self._numbers = named, notify, dict[str, int]()
        self.selected: int | None = None
        """The track's number and not its row, which moves as the list changes. None is the first row."""
        self._found: tuple[object, list[int]] = None, []
        self._scanner = Supervisor(WORKER, notify=notify)

    def start(self) -> None:
        if self._named:
            self._scanner.keep_running(self._attend)

    def close(self) -> None:
        self._scanner.close()

    @property
    def found(self) -> list[int]:
        """The numbers of the tracks that the query finds, in order."""
        if self._found[0] != (state := (self.query, self.order, self.changes)):
            entries = self.entries.copy()
            numbers = [number for number, entry in enumerate(entries) if not entry.is_gone]
            for test in _tests(folded(self.query)):
                numbers = [number for number in numbers if test(entries[number])]
            if order := ORDERS.get(self.order[0]):
                ranks = {number: order(entries[number]) for number in numbers}
                known = (number for number in numbers if ranks[number] is not None)
                unknown = [number for number in numbers if ranks[number] is None]
                numbers = sorted(known, key=ranks.__getitem__, reverse=self.order[1]) + unknown
            self._found = state, numbers
        return self._found[1]

    @property
    def row(self) -> int:
        """The row of the selected track, among those that the query finds."""
        return self._row_in(self.found)

    @property
    def chosen(self) -> Entry | None:
        return self.entries[found[self._row_in(found)]] if (found := self.found) else None

    def is_played(self, entry: Entry) -> bool:
        return os.path.abspath(entry.path) in self.played

    def search(self, query: str) -> None:
        self.query, self.selected = query[:200], None

    def sort(self, by: str) -> None:
        """Sorts by a column. A second call reverses it, and a third restores the order they were found in."""
        self.order = {(by, False): (by, True), (by, True): ("", False)}.get(self.order, (by, False))
        self.selected = None

    def browse(self, steps: int) -> None:
        if found := self.found:
            self.selected = found[max(min(self._row_in(found) + steps, len(found) - 1), 0)]

    def mark_played(self, path: Path) -> None:
        if (whole := os.path.abspath(path)) not in self.played:
            self.played.add(whole)
            self.changes += 1

    def note(self, path: Path, place: str | None = None, **news: object) -> None:
        """Updates a track's entry, unless its file is no longer the one with this `place_of`."""
        number = self._numbers.get(os.path.abspath(path))
        if number is not None and place in (None, self.entries[number].place):
            known = vars(self.entries[number])
            if any(known[name] != value for name, value in news.items()):
                known.update(news)
                self.changes += 1

    def _row_in(self, found: list[int]) -> int:
        return found.index(self.selected) if self.selected is not None and self.selected in found else 0

    def _attend(self) -> float:
        try:
            self._scanner.start(named=list(map(str, self._named)))
            for message in self._scanner.messages():
                for path in message.get("gone", ()):
                    self.note(Path(path), is_gone=True)
                for entry in (Entry(**fields) for fields in message.get("entries", ())):
                    number = self._numbers.get(whole := os.path.abspath(entry.path), len(self.entries))
                    self.entries[number : number + 1] = [entry]
                    self._numbers[whole] = number
                self.changes += 1
        except UserError as error:
            if not self._scanner.closing.is_set():
                self._notify(str(error))
        return RETRY_SECONDS
