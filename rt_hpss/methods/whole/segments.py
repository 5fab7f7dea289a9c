"""Cuts a stream into overlapping pieces and joins the results, so that memory stays bounded."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ...core.samples import LOUDEST, Audio
from .stft import Stft

SECONDS, EDGE_SECONDS, FADE_SECONDS = 24, 0.75, 0.5
MOST_SAMPLES, MOST_BINS = 6_000_000, 5_000_000  # in a piece, and in its STFT of a pair of channels
QUIETEST = 1e-20  # a piece that peaks under this is silence


@dataclass(frozen=True)
class Piece:
    start: int
    audio: Audio
    own: range
    """The frames of the stream that no other piece answers for."""


def tamed(block: Audio) -> Audio:
    """NaN and infinity count as silence."""
    if not len(block) or -LOUDEST <= block.min() <= block.max() <= LOUDEST:
        return block
    return np.nan_to_num(block, posinf=0, neginf=0).clip(-LOUDEST, LOUDEST)


def _pieces(blocks: Iterable[Audio], stft: Stft, overlap: int) -> Iterator[Piece]:
    pending: list[Audio] = []
    start = count = 0
    for block in blocks:
        fitting = min(
            SECONDS * stft.sample_rate, MOST_SAMPLES / block.shape[1], MOST_BINS * stft.hop / stft.size
        )
        length = max(int(fitting) // stft.hop * stft.hop, 2 * overlap)
        for at in range(0, len(block), length):
            pending.append(tamed(block[at : at + length]).copy())  # the caller may use its block again
            count += len(pending[-1])
            while count >= length * 3 // 2:  # so that the last piece is not too short to learn from
                audio, step = np.concatenate(pending), length - overlap
                pending = [audio[step:]]
                yield Piece(
                    start, audio[:length], range(start and start + overlap // 2, start + step + overlap // 2)
                )
                start, count = start + step, count - step
    if count:
        audio, pending = np.concatenate(pending), []
        yield Piece(start, audio, range(start and start + overlap // 2, start + count))


def in_pieces(
    blocks: Iterable[Audio], stft: Stft, work: Callable[[Piece], Audio]
) -> Iterator[tuple[Audio, Audio]]:
    """Blocks of the input and of the joined results. `work` returns `(stems, frames, channels)`.

    Pieces start on the STFT's grid, and their edges are dropped, so a filter gives what it would in one pass.
    """
    edge = max(int(EDGE_SECONDS * stft.sample_rate) // stft.hop + 1, 20) * stft.hop
    fade = (int(FADE_SECONDS * stft.sample_rate) // stft.hop + 1) * stft.hop
    rise = np.linspace(0, 1, fade, dtype=np.float32)[:, None]
    fading: Audio | None = None
    for piece in _pieces(blocks, stft, 2 * edge + fade):
        stems, first, end = work(piece), 0, len(piece.audio)
        if fading is not None:
            first = edge
            stems[:, edge : edge + fade] = rise * stems[:, edge : edge + fade] + (1 - rise) * fading
        if piece.own.stop < piece.start + end:
            end -= edge + fade
            fading = stems[:, end : end + fade].copy()
        yield piece.audio[first:end], stems[:, first:end]
