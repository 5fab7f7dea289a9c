"""Does for a track beforehand what a deck would otherwise do while it plays."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ..beats.grid import Grid
from ..core.stems import DRUMS
from ..errors import UserError
from ..files.own_stems import is_track
from ..files.tracks import read_track
from ..offline.jobs import report
from .analysis.analyser import analyse
from .analysis.cache import analysis_of, keep_analysis, keep_summary
from .cues.points import CueFile
from .identity import Identity
from .stems.cache import Damaged, Entry, Recipe
from .stems.maker import StemMaker, stamp_of
from .stems.sections import section_of
from .track import in_stereo

DECODED, ANALYSED, INDEXED = 0.03, 0.13, 0.33  # shares of the time that a track with stems takes


@dataclass(frozen=True)
class Prepared:
    grid: Grid | None
    sure: bool
    seconds: float
    stems: Path | None = None
    """Their entry in the cache."""


def prepare(path: Path, recipe: Recipe | None = None) -> Prepared:
    """Nothing is done a second time, and the DJ's own grid wins. With a `recipe`, it separates too."""
    stamp, frames = stamp_of(path) if is_track(path) else "", 0
    with read_track(path, with_master=True) as reader:
        identity = Identity(reader.mix.sample_rate)
        for block in reader.blocks:
            identity.process(in_stereo(block))
            frames += len(block.mix)
    report(DECODED)
    track, name = identity.played.result(), os.path.basename(os.path.abspath(path))
    if not (found := analysis_of(track)):
        keep_analysis(track, found := analyse(path), name)
    corrected = CueFile(identity.mastered.result(), name).read().grid
    grid = corrected or found.grid_for(reader.mix.metadata.tags)
    keep_summary(path, track.seconds, grid)
    if not recipe or DRUMS in reader.names:
        return Prepared(grid, bool(corrected) or found.sure, track.seconds)
    with Entry.of(identity.digest, frames, recipe) as entry:
        try:
            _separate(StemMaker(path, False, stamp, recipe), entry, reader.mix.sample_rate)
        except UserError as error:
            raise UserError(f"cannot keep the stems of {path}: {error}") from None
    return Prepared(grid, bool(corrected) or found.sure, track.seconds, entry.folder)


def _separate(maker: StemMaker, entry: Entry, sample_rate: int) -> None:
    def lacks(block: int) -> bool:
        with suppress(Damaged):
            return entry.read(block) is None
        return True

    if missing := list(filter(lacks, entry.blocks)):
        entry.make_room()
        report(ANALYSED)
    for block in missing:
        entry.write(block, maker.drums(entry.span_of(block), section_of(block, entry.frames, sample_rate)))
        report(INDEXED + (1 - INDEXED) * (block + 1) / len(entry.blocks))
