"""What is kept about tracks: the DJ's own cues, what analysis found, and a summary for the track list."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path, user_data_path

from ..beats.grid import Grid
from ..core.atomic import atomic_path
from ..errors import UserError
from ..offline.library.stamps import place_of
from .fingerprint import Fingerprint

VERSION, HOT_CUES = 1, 4
FAULTS = OSError, ValueError, TypeError, KeyError, RecursionError


@dataclass(frozen=True)
class CuePoints:
    """The DJ's own. Times are in seconds."""

    cue: float | None = None
    hot_cues: tuple[float | None, ...] = (None,) * HOT_CUES
    grid: Grid | None = None
    """A corrected one."""


@dataclass(frozen=True)
class Analysis:
    grid: Grid | None
    waveform: str
    """Base64: a byte for the music and a byte for the drums, for each column."""
    column_seconds: float

    def document(self) -> dict[str, Any]:
        return vars(self) | {"grid": self.grid and self.grid.times}


def _own_folder() -> Path:
    return user_data_path("rt-hpss", appauthor=False) / "tracks"


def _cache() -> Path:
    return user_cache_path("rt-hpss", appauthor=False)


def _read(path: Path) -> dict[str, Any]:
    document = json.loads(path.read_bytes())
    if document["version"] != VERSION:
        raise ValueError("another version")
    return dict(document)


def _write(path: Path, document: Mapping[str, Any]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(path) as partial:
        partial.write_text(json.dumps({"version": VERSION, **document}), encoding="utf-8")


def _kept(folder: Path, track: Fingerprint) -> Iterator[tuple[Path, dict[str, Any]]]:
    """It has a subfolder for each length in whole seconds."""
    for seconds in {int(track.seconds + slip) for slip in (-0.2, 0.2)}:
        for path in sorted(folder.glob(f"{seconds}/*.json")):
            with suppress(*FAULTS):
                document = _read(path)
                if track.matches(Fingerprint(document["seconds"], tuple(document["fingerprint"]))):
                    yield path, document


def _place(folder: Path, track: Fingerprint) -> Path:
    new = folder / str(int(track.seconds)) / f"{track.name}.json"
    return next((path for path, _ in _kept(folder, track)), new)


def _keep(folder: Path, track: Fingerprint, document: dict[str, Any]) -> None:
    _write(_place(folder, track), document | {"seconds": track.seconds, "fingerprint": track.values})


def _grid_in(document: dict[str, Any]) -> Grid | None:
    return Grid(tuple(map(float, document["grid"]))) if document["grid"] else None


def _cues_in(document: dict[str, Any]) -> CuePoints:
    times = [document["cue"], *document["hot_cues"], *[None] * HOT_CUES][: 1 + HOT_CUES]
    if not all(time is None or abs(time) < 1e6 for time in times):
        raise ValueError("not a time")
    return CuePoints(times[0], tuple(times[1:]), _grid_in(document))


def cues_of(track: Fingerprint) -> CuePoints:
    """Raises UserError for a file that cannot be read, which must then not be replaced."""
    path = _place(_own_folder(), track)
    try:
        return _cues_in(_read(path)) if path.exists() else CuePoints()
    except FAULTS:
        raise UserError(
            f"{path} is damaged, or from a later release; move it away to keep new cues"
        ) from None


def keep_cues(track: Fingerprint, cues: CuePoints, name: str) -> None:
    cues_of(track)
    try:
        _keep(_own_folder(), track, {"name": name, **vars(cues), "grid": cues.grid and cues.grid.times})
    except OSError as error:
        raise UserError(f"cannot keep the cues of {name}: {error.strerror}; check {_own_folder()}") from None


def analysis_in(document: dict[str, Any]) -> Analysis:
    return Analysis(_grid_in(document), str(document["waveform"]), float(document["column_seconds"]))


def analysis_of(track: Fingerprint) -> Analysis | None:
    for _, document in _kept(_cache() / "analyses", track):
        with suppress(*FAULTS):
            return analysis_in(document)
    return None


def keep_analysis(track: Fingerprint, found: Analysis) -> None:
    with suppress(OSError):  # it can be found again
        _keep(_cache() / "analyses", track, found.document())


def _summary_path(path: Path) -> Path:
    return _cache() / "summaries" / f"{place_of(path)}.json"


def summary_of(path: Path) -> dict[str, float]:
    """`seconds` and any `bpm`, if this very file has been analysed. It takes no decoding."""
    with suppress(*FAULTS):
        document = _read(_summary_path(path))
        return {name: float(document[name]) for name in ("seconds", "bpm") if document[name]}
    return {}


def keep_summary(path: Path, seconds: float, grid: Grid | None) -> None:
    with suppress(OSError):
        _write(_summary_path(path), {"seconds": seconds, "bpm": grid and grid.bpm})
