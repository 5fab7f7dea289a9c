"""The tracks that the command line named, to search, to sort and to choose from."""

import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from ...core.children import Supervisor
from ...errors import UserError
from .scanner import Entry
from .search import ORDERS, tests_in

RETRY_SECONDS = 30
WORKER = "rt_hpss.decks.library.scanner"


class Browser:
    """A view of the list with its own search, order and selection. Each page has one, as do the keys."""

    def __init__(self, library: "TrackLibrary") -> None:
        self.library, self.query = library, ""
        self.order: tuple[str, bool] = "", False
        """One of ORDERS, or none for the order in which they were found; and whether it is reversed."""
        self.selected: int | None = None
        """The track's number and not its row, which moves as the list changes. None is the first row."""
        self._found: tuple[object, list[int]] = None, []

    @property
    def found(self) -> list[int]:
        """The numbers of the tracks that the query finds, in order."""
        if self._found[0] != (state := (self.query, self.order, self.library.changes)):
            entries = self.library.entries.copy()
            numbers = [number for number, entry in enumerate(entries) if not entry.is_gone]
            for test in tests_in(self.query):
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
    def chosen_number(self) -> int | None:
        return found[self._row_in(found)] if (found := self.found) else None

    def open(self) -> None:
        """Makes this the list that a controller's browse and load work in, since the DJ is looking at it."""
        if self.library.steered is self.library.whole:
            self.selected = self.library.whole.selected
        self.library.steered = self

    def close(self) -> None:
        """Gives a controller the whole list back, so that no search is on unseen. The selection stays."""
        if self.library.steered is self:
            whole = self.library.whole
            whole.order, whole.selected = self.order, self.chosen_number
            self.library.steered = whole

    def search(self, query: str) -> None:
        if query[:200] != self.query:
            self.query, self.selected = query[:200], None

    def sort(self, by: str) -> None:
        """Sorts by a column. A second call reverses it, and a third restores the order they were found in."""
        self.order = {(by, False): (by, True), (by, True): ("", False)}.get(self.order, (by, False))
        self.selected = None

    def browse(self, steps: int) -> None:
        if found := self.found:
            self.selected = found[max(min(self._row_in(found) + steps, len(found) - 1), 0)]

    def _row_in(self, found: list[int]) -> int:
        return found.index(self.selected) if self.selected is not None and self.selected in found else 0


class TrackLibrary:
    """The list of tracks, for any thread. A track's number is its place in `entries`, and never changes."""

    def __init__(self, named: Sequence[Path], played: Iterable[str], notify: Callable[[str], None]) -> None:
        self.entries: list[Entry] = []
        self.played = set(played)
        """The absolute paths of the tracks that have been on air."""
        self.changes = 0
        self.whole = self.steered = Browser(self)
        """A controller works in `steered`: the open list that was last used, or else the `whole` one."""
        self._named, self._notify, self._numbers = named, notify, dict[str, int]()
        self._scanner = Supervisor(WORKER, notify=notify)

    def start(self) -> None:
        if self._named:
            self._scanner.keep_running(self._attend)

    def close(self) -> None:
        self._scanner.close()

    @property
    def chosen(self) -> Entry | None:
        """The track that a controller's load button would load."""
        return None if (number := self.steered.chosen_number) is None else self.entries[number]

    def is_played(self, entry: Entry) -> bool:
        return os.path.abspath(entry.path) in self.played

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
