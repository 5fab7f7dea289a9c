"""Analyses a file. `python -m` on this module does it for a deck, in a process that yields to the music."""

from base64 import b64encode
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..beats.finding import find_grid
from ..beats.grid import Grid
from ..beats.onsets import FeatureExtractor, Levels
from ..core.child import Link, serve
from ..core.samples import Audio, as_stereo
from ..core.system import yield_processor
from ..errors import UserError
from ..files.formats.tags import bpm_in
from ..files.reader import read_audio
from ..offline.separate import Splitting, stems_of
from .fingerprint import Fingerprint, Fingerprinter
from .track_store import Analysis, analysis_of, cues_of, keep_analysis, keep_summary

FRAMES_A_COLUMN = 2
QUICK = Splitting(options={"memory": "off"})


def _as_one_channel(blocks: Iterable[Audio]) -> Iterator[Audio]:
    """It halves the work. Sides that would cancel give way to the left alone."""
    for block in map(as_stereo, blocks):
        middle = block.mean(1, keepdims=True)
        yield middle if middle.std() > 0.1 * block.std() else block[:, :1]


def _waveform(levels: Levels) -> str:
    count = len(levels.peaks) // FRAMES_A_COLUMN
    peaks = levels.peaks[: count * FRAMES_A_COLUMN].reshape(count, FRAMES_A_COLUMN, 2).max(1, initial=0)
    return b64encode((255 * peaks / (peaks.max(initial=0) + 1e-12)).astype(np.uint8).tobytes()).decode()


def analyse(path: Path, *, as_far_as_it_goes: bool = False) -> Analysis:
    with read_audio(path, warn=lambda text: None) as reader:
        extractor = FeatureExtractor(reader.sample_rate)
        with suppress(*[UserError] * as_far_as_it_goes):
            for stems in stems_of(QUICK, _as_one_channel(reader.blocks), reader.sample_rate, 1):
                extractor.hear(*stems)
    levels = extractor.levels()
    grid = find_grid(levels, bpm_in(reader.metadata.tags))
    return Analysis(grid, _waveform(levels), FRAMES_A_COLUMN / levels.rate)


def grid_of(path: Path) -> tuple[Grid | None, float]:
    """With the track's length. It is analysed only the first time, and the DJ's correction wins."""
    with read_audio(path) as reader:
        printer = Fingerprinter(reader.sample_rate)
        for block in reader.blocks:
            printer.hear(as_stereo(block))
    track = printer.result()
    if not (found := analysis_of(track)):
        keep_analysis(track, found := analyse(path))
    grid = cues_of(track).grid or found.grid
    keep_summary(path, track.seconds, grid)
    return grid, track.seconds


def _work(link: Link) -> None:
    request = link.receive() or {}
    yield_processor()
    found = analyse(Path(request["path"]), as_far_as_it_goes=True)
    keep_analysis(Fingerprint(request["seconds"], tuple(request["values"])), found)
    link.send(**found.document())


if __name__ == "__main__":
    serve(_work)
