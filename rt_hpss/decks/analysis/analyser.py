"""Analyses a decoded track.

`python -m` on this module does it for a deck, in a process that yields to the music.
"""

from base64 import b64encode
from collections.abc import Iterator

import numpy as np

from ...beats.finding import find_grid, is_sure
from ...beats.onsets import FeatureExtractor, Levels
from ...core.children import Link, Message, serve
from ...core.samples import BLOCK_FRAMES, Audio, as_stereo
from ...core.system import keep_freed_memory, yield_processor
from ...offline.separate import stems_of
from ...offline.splitting import Splitting
from ..sample_file import Samples
from .cache import Analysis
from .key_finding import KeyFinder
from .loudness import LoudnessMeter

FRAMES_A_COLUMN = 2
QUICK = Splitting(options={"memory": "off"})


def _as_one_channel(block: Audio) -> Audio:
    """Mixes down, which halves the work. If the sides would cancel, it takes the left alone."""
    middle = (block[:, :1] + block[:, 1:]) / 2
    return middle if middle.std() > 0.1 * block.std() else block[:, :1]


def _waveform(levels: Levels) -> str:
    count = len(levels.peaks) // FRAMES_A_COLUMN
    peaks = levels.peaks[: count * FRAMES_A_COLUMN].reshape(count, FRAMES_A_COLUMN, 2).max(1, initial=0)
    return b64encode((255 * peaks / (peaks.max(initial=0) + 1e-12)).astype(np.uint8).tobytes()).decode()


def analyse(samples: Samples) -> Analysis:
    extractor, meter = FeatureExtractor(samples.sample_rate), LoudnessMeter(samples.sample_rate)
    key = KeyFinder(samples.sample_rate)

    def blocks() -> Iterator[Audio]:
        for at in range(0, samples.frames, BLOCK_FRAMES):
            meter.process(block := as_stereo(samples.map(range(samples.frames)[at : at + BLOCK_FRAMES])))
            yield _as_one_channel(block)

    for stems in stems_of(QUICK, blocks(), samples.sample_rate, 1):
        extractor.process(*stems)
        key.process(stems[0][:, 0])
    levels = extractor.levels()
    grid = find_grid(levels)
    sure = bool(grid and is_sure(grid, levels))
    return Analysis(
        grid, sure, _waveform(levels), FRAMES_A_COLUMN / levels.rate, meter.auto_gain(), key.name()
    )


def _work(link: Link, request: Message) -> None:
    yield_processor()
    keep_freed_memory()
    link.send(**analyse(Samples(*request["samples"])).document())


if __name__ == "__main__":
    serve(_work)
