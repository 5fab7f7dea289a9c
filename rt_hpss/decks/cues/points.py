"""The DJ's own cues and corrected grid, and the file that keeps them.

A deck never writes its whole view. It applies its edits to what the file holds at that moment, so that
neither the other deck's nor another program's are lost.
"""

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, reduce

from platformdirs import user_data_path

from ...beats.grid import Grid
from ...core.documents import FAULTS, Document
from ...core.locks import locked
from ...errors import UserError
from .fingerprint import Fingerprint
from .track_store import TrackStore

VERSION, HOT_CUES = 1, 4
LOCK_SECONDS = 2
FIRST_FINGERPRINT = 240  # The earliest cue files hold only this many values of a fingerprint.


@dataclass(frozen=True)
class CuePoints:
    """A track's cue and hot cues, in seconds, and its corrected grid."""

    cue: float | None = None
    hot_cues: tuple[float | None, ...] = (None,) * HOT_CUES
    grid: Grid | None = None
    """The DJ's correction, which takes the place of the analysed grid."""

    def with_hot_cue(self, number: int, shown: float | None, place: float | None) -> "CuePoints":
        """Moves a hot cue, counted from 0, unless another deck has changed it since it was `shown`."""
        if self.hot_cues[number] != shown:
            return self
        return replace(self, hot_cues=(*self.hot_cues[:number], place, *self.hot_cues[number + 1 :]))


Edit = Callable[[CuePoints], CuePoints]


def edited(cues: CuePoints, edits: Iterable[Edit]) -> CuePoints:
    return reduce(lambda cues, edit: edit(cues), edits, cues)


def _store() -> TrackStore:
    return TrackStore(user_data_path("rt-hpss", appauthor=False) / "tracks", VERSION)


def _cues_in(document: Document) -> CuePoints:
    times = [document["cue"], *document["hot_cues"], *[None] * HOT_CUES][: 1 + HOT_CUES]
    if not all(time is None or abs(time) < 1e6 for time in times):
        raise ValueError("not a time")
    grid = Grid(tuple(map(float, document["grid"]))) if document["grid"] else None
    return CuePoints(times[0], tuple(times[1:]), grid)


def guess_cues(
    opening: Fingerprint, seconds: float | None, name: str
) -> tuple[Fingerprint | None, CuePoints]:
    """Returns the likeliest track and its cues. The arguments are those of `TrackStore.guess`."""
    with suppress(*FAULTS):
        if record := _store().guess(opening, seconds, name):
            return record.track, _cues_in(record.document)
    return None, CuePoints()


class CueFile:
    """One track's cues on the disk. A file that cannot be read raises UserError, and is never replaced."""

    def __init__(self, track: Fingerprint, name: str, earlier: Callable[[], CuePoints] = CuePoints) -> None:
        """`earlier` gives the cues for as long as there is no file."""
        self._store, self._track, self._name, self._earlier = _store(), track, name, cache(earlier)
        found = self._store.find(track)
        # A file with the short fingerprint may be another edit's too, so it is read and never written.
        self._path = found.path if found and found.track.right else self._store.path_for(track)
        short = Fingerprint(track.seconds, track.left[:FIRST_FINGERPRINT])
        self._inherited = found.path if found else self._store.path_for(short)

    def stamp(self) -> object:
        """Returns a value that changes whenever the file does."""
        with suppress(OSError):
            status = self._path.stat()
            return status.st_ino, status.st_mtime_ns, status.st_size
        return None

    def read(self) -> CuePoints:
        if not (path := next(filter(os.path.exists, (self._path, self._inherited)), None)):
            return self._earlier()
        try:
            return _cues_in(self._store.read(path).document)
        except FAULTS:
            raise UserError(
                f"{path} is damaged, or from a later release; move it away to keep new cues"
            ) from None

    def update(self, edits: Iterable[Edit]) -> CuePoints:
        try:
            with locked((folder := self._store.folder) / ".lock", LOCK_SECONDS) as is_ours:
                if not is_ours:
                    raise UserError(f"another rt-hpss holds the cues in {folder}; let it run on, or end it")
                cues = edited(self.read(), edits)
                document = {"name": self._name, **vars(cues), "grid": cues.grid and cues.grid.times}
                self._store.write(self._path, self._track, document)
        except OSError as error:
            raise UserError(
                f"cannot keep the cues of {self._name}: {error.strerror}; check {self._store.folder}"
            ) from None
        return cues
