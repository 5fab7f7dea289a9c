"""Folders of JSON files that are found by a track's fingerprint. There is a subfolder for each length in
whole seconds."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...core.documents import FAULTS, Document, read_document, write_document
from .fingerprint import SLACK_SECONDS, Fingerprint

STATED_SLACK_SECONDS = 1  # A file's stated length may be this far from its true one.


@dataclass(frozen=True)
class Record:
    path: Path
    track: Fingerprint
    document: Document


@dataclass(frozen=True)
class TrackStore:
    folder: Path
    version: int

    def find(self, track: Fingerprint) -> Record | None:
        """Returns the track's record.

        A whole fingerprint wins over a short one, which might fit another edit.
        """
        found = (each for each in self._near(track.seconds, SLACK_SECONDS) if track.matches(each.track))
        return max(found, key=lambda record: bool(record.track.right), default=None)

    def guess(self, opening: Fingerprint, seconds: float | None, name: str) -> Record | None:
        """Returns the likeliest record while only the opening is decoded. `seconds` is the stated length."""
        found = (each for each in self._near(seconds, STATED_SLACK_SECONDS) if opening.opens_like(each.track))
        return max(
            found, key=lambda each: (each.document.get("name") == name, bool(each.track.right)), default=None
        )

    def path_for(self, track: Fingerprint) -> Path:
        """Returns where a new record for this track belongs."""
        return self.folder / str(int(track.seconds)) / f"{track.name}.json"

    def read(self, path: Path) -> Record:
        """Reads one record. Raises one of FAULTS if the file is missing or damaged."""
        document = read_document(path, self.version)
        left, right = tuple(map(float, document["fingerprint"])), tuple(map(float, document.get("right", ())))
        return Record(path, Fingerprint(float(document["seconds"]), left, right), document)

    def write(self, path: Path, track: Fingerprint, document: Mapping[str, Any]) -> None:
        identity = {"seconds": track.seconds, "fingerprint": track.left, "right": track.right}
        write_document(path, self.version, {**document, **identity})

    def _near(self, seconds: float | None, slack: float) -> Iterator[Record]:
        lengths = ["*"] if seconds is None else range(int(seconds - slack), int(seconds + slack) + 1)
        for length in lengths:
            for path in sorted(self.folder.glob(f"{length}/*.json")):
                with suppress(*FAULTS):
                    yield self.read(path)
