"""Finds the cues that release 0.1 stored for a damaged track.

It left the damaged sound out, where there is now silence. So the track had another fingerprint, and all that
follows the damage was earlier.
"""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...beats.grid import Grid
from ...core.samples import as_stereo
from ...files.tracks import read_track
from .fingerprint import Fingerprinter
from .points import CueFile, CuePoints


def unmended_cues(path: Path, as_mix: bool) -> CuePoints:
    """Decodes the track as that release did, and returns its cues at their places in the mended track."""
    with read_track(path, as_mix, with_master=True, warn=lambda text: None, fills=False) as reader:
        printer = Fingerprinter(rate := reader.mix.sample_rate)
        for block in reader.blocks:
            printer.process(as_stereo(block.mix if block.master is None else block.master))
    cues = CueFile(printer.result(), path.name).read()

    def moved(seconds: float) -> float:
        for silence in reader.mix.silences:
            seconds += len(silence) / rate * (seconds >= silence.start / rate)
        return seconds

    cue, *hot_cues = (None if time is None else moved(time) for time in (cues.cue, *cues.hot_cues))
    return CuePoints(
        cue, tuple(hot_cues), cues.grid and _moved_grid(cues.grid, [*map(moved, cues.grid.times)])
    )


def _moved_grid(grid: Grid, times: Sequence[float]) -> Grid:
    """A steady grid keeps its tempo, and any other gains the beats that fall in a silence."""
    if grid.steady:
        return Grid.at_tempo(grid.bpm, times[0])
    beats = [times[0]]
    for (start, end), before in zip(pairwise(times), np.diff(grid.times), strict=True):
        beats += np.linspace(start, end, round((end - start) / before) + 1)[1:].tolist()
    return Grid(tuple(beats))
