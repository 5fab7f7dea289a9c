"""The error of the sound that the engine would put out.

Only a frame's newest samples are heard, so the error is taken after synthesis. An error between
spectra would spend the network on the three quarters of each frame that nobody hears.
"""

from functools import cache

import torch
from torch import Tensor
from torch.nn import functional

from .features import FFT_SIZE, HOP, LOOKAHEADS, RATE, band_spread, synthesis_length
from .model import TAPS
from .scores import band_powers

# A piece of audio starts with this many samples from before its first new hop.
LEAD = FFT_SIZE - HOP
# What each of BANDS_HZ counts for. Hi-hats have little power, and are plain to hear.
SHARES = torch.tensor([0.65, 0, 0, 0.2, 0.15])
_SPREAD = torch.from_numpy(band_spread())


@cache
def windows(head: str, size: int = FFT_SIZE) -> tuple[Tensor, Tensor, Tensor]:
    """The engine's analysis window, its synthesis window, and their product, on frames of `size`."""
    fall = synthesis_length(head) // 2
    place = torch.arange(0, FFT_SIZE, FFT_SIZE // size) + 0.5
    bump = torch.sin(torch.pi / 2 * (FFT_SIZE - place) / fall)
    analysis = torch.where(place < FFT_SIZE - fall, torch.sin(torch.pi / 2 * place / (FFT_SIZE - fall)), bump)
    product = bump[place > FFT_SIZE - 2 * fall] ** 2 * min(HOP / fall, 1)
    return analysis, product / analysis[-len(product) :], product


def overlap_add(frames: Tensor) -> Tensor:
    """(rows, frames, samples) to (rows, samples)."""
    parts = frames.split(HOP, -1)  # type: ignore[no-untyped-call]
    shifted = [
        functional.pad(part.flatten(1), (i * HOP, (len(parts) - 1 - i) * HOP)) for i, part in enumerate(parts)
    ]
    return sum(shifted[1:], shifted[0])


def masked_frames(masks: Tensor, parts: Tensor, head: str) -> Tensor:
    """The heard samples of each masked frame, (channels, frames, samples).

    `masks` is one stream of a head's output. With look-ahead, the last frames have no mask yet.
    """
    synthesis = windows(head)[1]
    masks = masks[: len(parts), LOOKAHEADS[head] :]
    # Flat rows: a strided batch of them would take a path ten times as slow.
    real, imaginary = ((part.flatten(0, 1) @ _SPREAD).float() for part in masks.unbind(2))
    masked = (torch.complex(real, imaginary).view(*masks.shape[:2], 1, -1) * parts).unbind()
    heard: Tensor = torch.fft.irfft(sum(masked[1:], masked[0]), norm="forward")
    return heard[..., -len(synthesis) :].transpose(0, 1) * synthesis


def error_of(masks: Tensor, parts: Tensor, drums: Tensor, head: str) -> Tensor:
    """The estimate minus the drums."""
    product = windows(head)[2]
    estimate = masked_frames(masks, parts, head)
    wanted = drums.unfold(1, FFT_SIZE, HOP)[:, : estimate.shape[1], -len(product) :]
    # A piece's first frames lack the earlier views that a look-ahead head reads.
    error = overlap_add((estimate - wanted * product)[:, max(TAPS[head]) - LOOKAHEADS[head] :])
    # The low setting is trained on every other frame, whose windows hold 3/8 of the power.
    return error * (8 / 3) ** 0.5 if head == "low" else error


def loss_of(error: Tensor, song_powers: Tensor) -> Tensor:
    """Decibels of error, band by band. `song_powers` are the `band_powers` of the song's drums and its rest.

    They level off well under what a fixed gain for the band would leave, as a whole song's score does.
    """
    drums, rest = song_powers + 1e-5 * song_powers[:, 0].sum() + 1e-12
    floor = 0.2 * drums * rest / (drums + rest) + 0.01 * (drums + rest)
    return SHARES @ (10 * torch.log10(band_powers(error, RATE) / floor + 1))
