"""Analyses a file. `python -m` on this module does it for a deck, in a process that yields to the music."""

from base64 import b64encode
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..beats.finding import find_grid, is_sure
from ..beats.grid import Grid
from ..beats.onsets import FeatureExtractor, Levels
from ..core.child import Link, serve
from ..core.samples import Audio, as_stereo
from ..core.system import yield_processor
from ..errors import UserError
from ..files.reader import read_audio
from ..offline.separate import Splitting, stems_of
from .analysis_cache import Analysis, analysis_of, keep_analysis, keep_summary
from .cue_points import CueFile
from .fingerprint import Fingerprinter
from .loudness import LoudnessMeter

FRAMES_A_COLUMN = 2
QUICK = Splitting(options={"memory": "off"})


def _as_one_channel(block: Audio) -> Audio:
    """It halves the work. Sides that would cancel give way to the left alone."""
    middle = block.mean(1, keepdims=True)
    return middle if middle.std() > 0.1 * block.std() else block[:, :1]


def _waveform(levels: Levels) -> str:
    count = len(levels.peaks) // FRAMES_A_COLUMN
    peaks = levels.peaks[: count * FRAMES_A_COLUMN].reshape(count, FRAMES_A_COLUMN, 2).max(1, initial=0)
    return b64encode((255 * peaks / (peaks.max(initial=0) + 1e-12)).astype(np.uint8).tobytes()).decode()


def analyse(path: Path, *, as_far_as_it_goes: bool = False) -> Analysis:
    with read_audio(path, warn=lambda text: None) as reader:
        extractor, meter = FeatureExtractor(reader.sample_rate), LoudnessMeter(reader.sample_rate)

        def blocks() -> Iterator[Audio]:
            for block in map(as_stereo, reader.blocks):
                meter.hear(block)
                yield _as_one_channel(block)

        with suppress(*[UserError] * as_far_as_it_goes):
            for stems in stems_of(QUICK, blocks(), reader.sample_rate, 1):
                extractor.hear(*stems)
    levels = extractor.levels()
    grid = find_grid(levels)
    sure = bool(grid and is_sure(grid, levels))
    return Analysis(grid, sure, _waveform(levels), FRAMES_A_COLUMN / levels.rate, meter.auto_gain())


def grid_of(path: Path) -> tuple[Grid | None, bool, float]:
    """With whether it is sure, and the track's length. A track is analysed only the first time, and the
    DJ's correction wins."""
    with read_audio(path) as reader:
        printer = Fingerprinter(reader.sample_rate)
        for block in reader.blocks:
            printer.hear(as_stereo(block))
    track = printer.result()
    if not (found := analysis_of(track)):
        keep_analysis(track, found := analyse(path), path.name)
    corrected = CueFile(track, path.name).read().grid
    grid = corrected or found.grid_for(reader.metadata.tags)
    keep_summary(path, track.seconds, grid)
    return grid, bool(corrected) or found.sure, track.seconds


def _work(link: Link) -> None:
    request = link.receive() or {}
    yield_processor()
    link.send(**analyse(Path(request["path"]), as_far_as_it_goes=True).document())


if __name__ == "__main__":
    serve(_work)
