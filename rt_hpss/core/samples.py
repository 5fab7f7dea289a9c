"""Audio arrays as callers pass them, and as the engine takes them."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import UserError

Audio = NDArray[np.float32]
BLOCK_FRAMES = 1 << 15  # stays in the cache, and lets Ctrl-C through between blocks
LOUDEST = 65536  # the engine limits samples to this
MOST_CHANNELS = 8


def as_audio(audio: ArrayLike) -> Audio:
    """Contiguous float32 in the caller's shape, `(frames,)` or `(frames, channels)`."""
    if isinstance(audio, tuple) and any(np.ndim(part) for part in audio) and not all(map(np.ndim, audio)):
        raise UserError("audio is a tuple, as soundfile.read returns; pass only the array in it")
    try:
        array = np.asarray(audio)
    except ValueError:
        raise UserError("the audio's parts differ in length; pass one array of (frames, channels)") from None
    if array.dtype.kind != "f":
        raise UserError(f"audio of type {array.dtype} is not supported; convert it to floats from -1 to 1")
    if array.ndim not in (1, 2):
        raise UserError(f"audio of shape {array.shape} is not supported; use (frames, channels) or (frames,)")
    with np.errstate(over="ignore"):  # what float32 cannot hold becomes infinite, which the engine mutes
        samples = np.require(array, np.float32, ["C_CONTIGUOUS", "ALIGNED"])
    if is_unscaled(samples):
        raise UserError("the audio's floats are as large as integer samples; scale them to -1 to 1")
    return samples


def is_unscaled(audio: Audio) -> bool:
    """Whether it looks like integer samples that were only cast to floats. A stray spike does not."""
    if not audio.size or (audio.max() <= LOUDEST and audio.min() >= -LOUDEST):
        return False
    sizes = abs(audio)
    return bool(np.count_nonzero((sizes > LOUDEST) & (sizes <= 2**31)) > max(audio.size / 1000, 8))


def channels_of(audio: Audio) -> int:
    return 1 if audio.ndim == 1 else int(audio.shape[1])


def in_channels(audio: Audio, channels: int) -> Audio:
    """Audio with another number of channels is mixed to mono, which goes to each."""
    return audio if audio.shape[1] == channels else audio.mean(axis=1, keepdims=True).repeat(channels, axis=1)


def as_stereo(block: Audio) -> Audio:
    """Mono goes to both sides, as does any channel after the second. What is not finite is silent."""
    sides = block if block.shape[1] == 2 else block[:, [0, min(block.shape[1] - 1, 1)]]
    if block.shape[1] > 2:
        sides = (sides + block[:, 2:].sum(axis=1, keepdims=True) / 2) / (block.shape[1] / 2)
    return sides if np.isfinite(sides).all() else np.nan_to_num(sides, posinf=0, neginf=0)


def in_step(streams: Sequence[Iterable[Audio]]) -> Iterator[list[Audio]]:
    """Blocks of equal length, one from each stream. A stream that ends early goes on as silence."""
    sources = [iter(stream) for stream in streams]
    pending: list[Audio | None] = [next(source, None) for source in sources]
    widths = [block.shape[1] for block in pending if block is not None]
    widths = [min(widths, default=0) if block is None else block.shape[1] for block in pending]
    while lengths := [len(block) for block in pending if block is not None]:
        count = min(lengths)
        yield [
            np.zeros((count, width), np.float32) if block is None else block[:count]
            for block, width in zip(pending, widths, strict=True)
        ]
        pending = [
            block[count:] if block is not None and len(block) > count else next(source, None)
            for block, source in zip(pending, sources, strict=True)
        ]


def tamed(audio: Audio) -> Audio:
    """Makes NaN and infinity silent and limits wild samples, as the engine does.

    Sound audio is not copied.
    """
    if not len(audio) or -LOUDEST <= audio.min() <= audio.max() <= LOUDEST:
        return audio
    return np.nan_to_num(audio, posinf=0, neginf=0).clip(-LOUDEST, LOUDEST)


def pairs_of(channels: int) -> list[slice]:
    """Splits channels into pairs, since an engine is mono or stereo. An odd one at the end is alone."""
    if not 1 <= channels <= MOST_CHANNELS:
        raise UserError(f"audio with {channels} channels is not supported; use 1 to {MOST_CHANNELS}")
    return [slice(first, min(first + 2, channels)) for first in range(0, channels, 2)]


def pair_in(block: Audio, pair: slice) -> Audio:
    return np.ascontiguousarray(block[:, pair])


def resampled(audio: Audio, rate: float, new_rate: float) -> Audio:
    """Changes the sample rate of a short sound."""
    if rate == new_rate:
        return audio
    from scipy import signal  # slow to load, and seldom needed

    ratio = Fraction(new_rate / rate).limit_denominator(1000)
    return np.asarray(signal.resample_poly(audio, ratio.numerator, ratio.denominator), np.float32)
