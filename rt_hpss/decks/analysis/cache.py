"""What analysis found, and a summary of it for the track list. All of it can be found again."""

import shutil
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from ...beats.grid import Grid
from ...core.documents import FAULTS, Document, read_document, write_document
from ...files.formats.tags import bpm_in
from ...hosting.lookup import find_separator, revision_of
from ..cues.fingerprint import Fingerprint
from ..cues.track_store import Record, TrackStore

VERSION = 1
REVISION = 4
"""Raise it whenever the analyser's output changes, so that every track is analysed again."""


@dataclass(frozen=True)
class Analysis:
    """What was found in the sound alone. No tag has a say in it."""

    grid: Grid | None = None
    sure: bool = False
    """Whether the grid can be trusted without a check by ear."""
    waveform: str = ""
    """Base64: a byte for the music and a byte for the drums, for each column."""
    column_seconds: float = 1
    auto_gain: float = 0
    """The gain in dB that brings the track to the usual loudness."""
    key: str = ""
    """Such as `Cm`, or nothing if it is in doubt."""

    def grid_for(self, tags: Mapping[str, str]) -> Grid | None:
        """Returns the grid. A BPM tag chooses between the tempo, its half and its double."""
        return self.grid and self.grid.in_octave_of(bpm_in(tags))

    def document(self) -> Document:
        return vars(self) | {"grid": self.grid and self.grid.times}


def analysis_in(document: Document) -> Analysis:
    return Analysis(
        Grid(tuple(map(float, document["grid"]))) if document["grid"] else None,
        bool(document["sure"]),
        str(document["waveform"]),
        float(document["column_seconds"]),
        float(document["auto_gain"]),
        str(document["key"]),
    )


def _folder(kind: str) -> Path:
    """The analyser listens through the default method, so that method's revision counts too."""
    revision = f"{REVISION}.{revision_of(find_separator(None))}"
    return user_cache_path("rt-hpss", appauthor=False) / f"{kind}-{revision}"


def _drop_other_revisions() -> None:
    for kind in ("analyses", "summaries"):
        for folder in set(_folder(kind).parent.glob(f"{kind}-*")) - {_folder(kind)}:
            shutil.rmtree(folder, ignore_errors=True)


def _store() -> TrackStore:
    return TrackStore(_folder("analyses"), VERSION)


def _usable(record: Record | None) -> Analysis | None:
    with suppress(*FAULTS):
        return analysis_in(record.document) if record else None
    return None


def analysis_of(track: Fingerprint) -> Analysis | None:
    return _usable(_store().find(track))


def guess_analysis(opening: Fingerprint, seconds: float, name: str) -> Analysis | None:
    """Returns the likeliest analysis while only the opening is decoded, as `TrackStore.guess` does."""
    return _usable(_store().guess(opening, seconds, name))


def keep_analysis(track: Fingerprint, found: Analysis, name: str) -> None:
    with suppress(OSError):
        _drop_other_revisions()
        _store().write(_store().path_for(track), track, {"name": name, **found.document()})


def _summary_path(place: str) -> Path:
    return _folder("summaries") / f"{place}.json"


def summary_of(place: str) -> dict[str, Any]:
    """Returns `seconds`, any `bpm` and `key`, and `unsure` if it is, for a file with this `place_of`."""
    with suppress(*FAULTS):
        document = read_document(_summary_path(place), VERSION)
        kinds = {"seconds": float, "bpm": float, "unsure": bool, "key": str}
        return {name: kind(document[name]) for name, kind in kinds.items() if document.get(name)}
    return {}


def keep_summary(place: str, seconds: float, grid: Grid | None, sure: bool, key: str = "") -> None:
    summary = {"seconds": seconds, "bpm": grid and grid.bpm, "unsure": bool(grid) and not sure, "key": key}
    with suppress(OSError):
        write_document(_summary_path(place), VERSION, summary)
