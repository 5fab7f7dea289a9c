"""Which frames of a track the whole-file separator hears, to make a block of its drums."""

from .cache import BLOCK

# Longer than a file's sections, though it takes more memory: a jump to another section starts afresh.
SECTION_SECONDS, MOST_FRAMES = 480, 21_200_000
DRAFT_SECONDS = 60


def section_of(block: int, frames: int, sample_rate: int) -> range:
    """A long mix is cut up, so that memory stays flat."""
    length = min(SECTION_SECONDS * sample_rate, MOST_FRAMES)
    if frames <= length:
        return range(frames)
    context = length // 16
    own = (length - 2 * context) // BLOCK * BLOCK
    start = block * BLOCK // own * own
    return range(max(start - context, 0), min(start + own + context, frames))


def draft_section_of(block: int, frames: int, sample_rate: int) -> range:
    """For a deck that cannot wait until all of that has been heard. Most of it lies after the block."""
    length, section = DRAFT_SECONDS * sample_rate, section_of(block, frames, sample_rate)
    if len(section) < 1.5 * length:
        return section
    start = min(max(block * BLOCK - length // 5, 0), frames - length)
    return range(start, start + length)
