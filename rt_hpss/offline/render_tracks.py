"""Blocks to render, for tracks that bring their own stems."""

from collections.abc import Iterator

import numpy as np

from ..core.samples import Audio, in_step
from ..core.stems import DRUMS, PARTS, stored_frames
from ..files.tracks import Block, TrackReader


def _stored(block: Block, with_drums: bool = False) -> Audio:
    stems = {name: audio for name, audio in block.stems.items() if with_drums or name in PARTS}
    return stored_frames(len(block.mix), stems)


def with_own_stems(track: TrackReader, with_drums: bool) -> Iterator[Audio]:
    """For `render`."""
    return (np.hstack([block.mix, _stored(block, with_drums)]) for block in track.blocks)


def split_by_own_drums(track: TrackReader) -> Iterator[tuple[Audio, ...]]:
    """For `render_stems`."""
    return ((block.mix - block.stems[DRUMS], block.stems[DRUMS], _stored(block)) for block in track.blocks)


def with_own_parts(stems: Iterator[tuple[Audio, ...]], track: TrackReader) -> Iterator[tuple[Audio, ...]]:
    """Likewise, where a separator finds the drums. It reads far ahead, so `track` is a second reading."""
    for both, parts in in_step([map(np.hstack, stems), map(_stored, track.blocks)]):
        yield *np.hsplit(both, 2), parts
