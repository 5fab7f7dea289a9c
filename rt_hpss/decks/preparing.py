"""Does for a track beforehand what a deck would otherwise do while it plays."""

from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from ..beats.grid import Grid
from ..core.notices import tell
from ..errors import UserError
from ..hosting.lookup import DEFAULT_METHOD
from ..offline.jobs import report
from .analysis.analyser import analyse
from .analysis.cache import analysis_of, keep_analysis, keep_summary
from .cues.points import CueFile
from .stems.cache import Entry, Recipe
from .stems.maker import fill_entry
from .track import Track

DECODED, ANALYSED = 0.03, 0.13  # These shares of the time have passed for a track that gets stems.


@dataclass(frozen=True)
class Prepared:
    grid: Grid | None
    sure: bool
    seconds: float
    key: str
    """Its tag's, or else the one that was found. It is empty if neither is known."""
    stems: Path | None = None
    """The folder of its stems in the cache."""


def prepare(path: Path, recipe: Recipe | None = None) -> Prepared:
    """Analyses a track, and with a `recipe` separates it too. What the cache has is not done again."""
    with closing(Track(path, tell)) as track:
        track.wait()
        if track.fault:
            raise track.fault
        report(DECODED)
        played = track.identity.played.result()
        if not (found := analysis_of(played)):
            keep_analysis(played, found := analyse(track.samples), track.name)
        corrected = CueFile(track.identity.mastered.result(), track.name, track.earlier_cues).read().grid
        grid, sure = corrected or found.grid_for(track.tags), bool(corrected) or found.sure
        keep_summary(track.place, played.seconds, grid, sure, found.key)
        prepared = Prepared(grid, sure, played.seconds, track.tags.get("key") or found.key)
        if not recipe or (recipe.method == DEFAULT_METHOD and set(recipe.stems) <= set(track.brings)):
            return prepared
        report(ANALYSED)
        with Entry.of(track.identity.digest, track.samples, recipe) as entry:
            try:
                fill_entry(
                    entry, track.samples, recipe, lambda share: report(ANALYSED + (1 - ANALYSED) * share)
                )
            except UserError as error:
                raise UserError(f"cannot keep the stems of {path}: {error}") from None
        return replace(prepared, stems=entry.folder)
