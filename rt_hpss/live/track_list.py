"""The list of tracks beside a recording."""

from pathlib import Path
from queue import SimpleQueue
from weakref import WeakSet

NAME = "tracklist.txt"


class TrackList:
    """A line for each track, with the time in the recording at which it first went on air."""

    def __init__(self, folder: Path) -> None:
        self._path, self._lines = folder / NAME, SimpleQueue[str]()
        self._listed: WeakSet[object] = WeakSet()

    def add(self, seconds: float, track: object, label: str) -> None:
        """Returns at once. A `track` that is listed already is passed over."""
        if track not in self._listed:
            self._listed.add(track)
            minutes, rest = divmod(int(seconds), 60)
            text = "".join(c if c.isprintable() else " " for c in label)
            self._lines.put(f"{minutes // 60}:{minutes % 60:02}:{rest:02} {text}\n")

    def write(self) -> None:
        while not self._lines.empty():
            with self._path.open("a", encoding="utf-8") as file:
                file.write(self._lines.get())
