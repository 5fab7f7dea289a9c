"""Runs a whole-file form that builds on the method's live one."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from ..core.channels import pairs_of
from ..core.samples import BLOCK_FRAMES, Audio
from ..methods.whole.form import Recording, Refiner

# A longer file is worked in overlapping sections, so that memory stays under 600 MB.
SECTION_SECONDS, MOST_SAMPLES = 340, 30_000_000
FADE = 2048  # frames, from one section's drums to the next one's
LIVE_SHARE = 0.3  # of the work

Stems = Iterator[tuple[Audio, ...]]


def _sections(live: Stems, channels: int, length: int) -> Iterator[tuple[Audio, int, range]]:
    """The mixture and its drums, `(2, channels, frames)`; where they start; and the frames to refine now."""
    section, context = np.empty((2, channels, length), np.float32), length // 16
    start = count = done = 0
    for rest, drums in live:
        pending = np.stack([(rest + drums).T, drums.T])
        while pending.size:
            if count == length:
                yield section, start, range(done, length - context)
                for signal in section.reshape(-1, length):  # one by one, or NumPy would copy them all first
                    signal[: 2 * context] = signal[-2 * context :]
                start, count, done = start + length - 2 * context, 2 * context, context
            taken, pending = np.split(pending, [length - count], axis=2)
            section[..., count : count + taken.shape[2]] = taken
            count += taken.shape[2]
    if count:
        yield section[..., :count], start, range(done, count)


def refined_stems(
    refine: Refiner,
    split_live: Callable[[Callable[[int], None]], Stems],
    sample_rate: float,
    channels: int,
    settings: Mapping[str, float],
    focus: float,
    progress: Callable[[int], None] | None,
) -> Stems:
    """Harmonic and percussive blocks. `split_live` gives the live ones, and tells how far it has come."""
    reached = {LIVE_SHARE: 0, 1 - LIVE_SHARE: 0}

    def reach(share: float, frames: int) -> None:
        reached[share] = frames
        if progress:
            progress(round(sum(share * frames for share, frames in reached.items())))

    def stems(live: Stems) -> Stems:
        length = min(int(SECTION_SECONDS * sample_rate), MOST_SAMPLES // channels)
        fading = np.zeros((channels, 0), np.float32)
        for (mixture, drums), start, own in _sections(live, channels, length):
            readers = [
                refine(Recording(mixture[pair], drums[pair], sample_rate, settings, focus))
                for pair in pairs_of(channels)
            ]
            for at in own[::BLOCK_FRAMES]:
                found = np.vstack([read(at, min(at + BLOCK_FRAMES, own.stop)) for read in readers])
                if fading.size:
                    found[:, :FADE] += (fading - found[:, :FADE]) * np.linspace(1, 0, FADE, dtype=np.float32)
                    fading = fading[:, :0]
                yield (mixture[:, at : at + found.shape[1]] - found).T.copy(), found.T.copy()
                reach(1 - LIVE_SHARE, start + at + found.shape[1])
            if own.stop < mixture.shape[1]:
                fading = np.vstack([read(own.stop, own.stop + FADE) for read in readers])
            del readers  # before the next ones are made

    return stems(split_live(lambda frames: reach(LIVE_SHARE, frames)))
