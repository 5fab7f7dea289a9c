"""Analyses a file. `python -m` on this module does it for a deck, in a process that yields to the music."""

from base64 import b64encode
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...beats.finding import find_grid, is_sure
from ...beats.onsets import FeatureExtractor, Levels
from ...core.child import Link, serve
from ...core.samples import Audio, as_stereo
from ...core.system import keep_freed_memory, yield_processor
from ...errors import UserError
from ...files.tracks import read_track
from ...offline.separate import Splitting, stems_of
from .cache import Analysis
from .loudness import LoudnessMeter

FRAMES_A_COLUMN = 2
QUICK = Splitting(options={"memory": "off"})


def _as_one_channel(block: Audio) -> Audio:
    """It halves the work. Sides that would cancel give way to the left alone."""
    middle = (block[:, :1] + block[:, 1:]) / 2
    return middle if middle.std() > 0.1 * block.std() else block[:, :1]


def _waveform(levels: Levels) -> str:
    count = len(levels.peaks) // FRAMES_A_COLUMN
    peaks = levels.peaks[: count * FRAMES_A_COLUMN].reshape(count, FRAMES_A_COLUMN, 2).max(1, initial=0)
    return b64encode((255 * peaks / (peaks.max(initial=0) + 1e-12)).astype(np.uint8).tobytes()).decode()


def analyse(path: Path, as_mix: bool = False, *, as_far_as_it_goes: bool = False) -> Analysis:
    with read_track(path, as_mix, warn=lambda text: None) as track:
        reader = track.mix
        extractor, meter = FeatureExtractor(reader.sample_rate), LoudnessMeter(reader.sample_rate)

        def blocks() -> Iterator[Audio]:
            for block in map(as_stereo, reader.blocks):
                meter.process(block)
                yield _as_one_channel(block)

        with suppress(*[UserError] * as_far_as_it_goes):
            for stems in stems_of(QUICK, blocks(), reader.sample_rate, 1):
                extractor.process(*stems)
    levels = extractor.levels()
    grid = find_grid(levels)
    sure = bool(grid and is_sure(grid, levels))
    return Analysis(grid, sure, _waveform(levels), FRAMES_A_COLUMN / levels.rate, meter.auto_gain())


def _work(link: Link) -> None:
    request = link.receive() or {}
    yield_processor()
    keep_freed_memory()
    link.send(**analyse(Path(request["path"]), request["as_mix"], as_far_as_it_goes=True).document())


if __name__ == "__main__":
    serve(_work)
