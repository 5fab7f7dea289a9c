"""What analysis found, and a summary of it for the track list. All of it can be found again."""

from base64 import b64decode
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_cache_path

from ...beats.grid import Grid
from ...core.documents import FAULTS, Document, read_document, write_document
from ...files.formats.tags import bpm_in
from ...offline.library.stamps import place_of
from ..cues.fingerprint import Fingerprint
from ..cues.track_store import Record, TrackStore

VERSION = 2
"""It names the folder, so raising it has every track analysed again."""


@dataclass(frozen=True)
class Analysis:
    """Of the sound alone: no tag has a say in it."""

    grid: Grid | None = None
    sure: bool = False
    """Whether the grid can be trusted unheard."""
    waveform: str = ""
    """Base64: a byte for the music and a byte for the drums, for each column."""
    column_seconds: float = 1
    auto_gain: float = 0
    """In dB."""

    @property
    def seconds(self) -> float:
        """That it covers."""
        return len(b64decode(self.waveform)) / 2 * self.column_seconds

    def grid_for(self, tags: Mapping[str, str]) -> Grid | None:
        """A BPM tag chooses between the tempo, its half and its double."""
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
    )


def _folder(kind: str) -> Path:
    return user_cache_path("rt-hpss", appauthor=False) / f"{kind}-{VERSION}"


def _store() -> TrackStore:
    return TrackStore(_folder("analyses"), VERSION)


def _usable(record: Record | None) -> Analysis | None:
    with suppress(*FAULTS):
        return analysis_in(record.document) if record else None
    return None


def analysis_of(track: Fingerprint) -> Analysis | None:
    return _usable(_store().find(track))


def guess_analysis(opening: Fingerprint, seconds: float, name: str) -> Analysis | None:
    """The arguments are those of `TrackStore.guess`."""
    return _usable(_store().guess(opening, seconds, name))


def keep_analysis(track: Fingerprint, found: Analysis, name: str) -> None:
    with suppress(OSError):
        _store().write(_store().path_for(track), track, {"name": name, **found.document()})


def _summary_path(path: Path) -> Path:
    return _folder("summaries") / f"{place_of(path)}.json"


def summary_of(path: Path) -> dict[str, float]:
    """`seconds` and any `bpm`, if this very file has been analysed. It takes no decoding."""
    with suppress(*FAULTS):
        document = read_document(_summary_path(path), VERSION)
        return {name: float(document[name]) for name in ("seconds", "bpm") if document[name]}
    return {}


def keep_summary(path: Path, seconds: float, grid: Grid | None) -> None:
    with suppress(OSError):
        write_document(_summary_path(path), VERSION, {"seconds": seconds, "bpm": grid and grid.bpm})
