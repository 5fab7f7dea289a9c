"""The error of the sound that the engine would put out.

Only a frame's newest samples are heard, so the error is taken after synthesis. An error between
spectra would spend the network on the three quarters of each frame that nobody hears.
"""

from functools import cache

import torch
from torch import Tensor
from torch.nn import functional

from ...core.layout import layout_for
from .features import FFT_SIZE, HOP, RATE, band_spread
from .model import TAPS

# A piece of audio starts with this many samples from before its first new hop.
LEAD = FFT_SIZE - HOP
_SPREAD = torch.from_numpy(band_spread())


@cache
def windows(setting: str) -> tuple[Tensor, Tensor, Tensor]:
    """The engine's analysis window, its synthesis window, and their product."""
    layout = layout_for(RATE, 1, setting)
    fall = layout.synthesis // 2

    def quarter_sine(length: int) -> Tensor:
        return torch.sin(torch.pi / 2 * (torch.arange(length) + 0.5) / length)

    analysis = torch.cat([quarter_sine(FFT_SIZE - fall), quarter_sine(fall).flip(0)])
    product = torch.cat([quarter_sine(fall), quarter_sine(fall).flip(0)]) ** 2 * layout.hop / fall
    return analysis, product / analysis[-2 * fall :], product


def mid_and_side(audio: Tensor) -> Tensor:
    return audio if len(audio) == 1 else torch.stack([audio[0] + audio[1], audio[0] - audio[1]]) / 2


def overlap_add(frames: Tensor) -> Tensor:
    parts = frames.split(HOP, -1)  # type: ignore[no-untyped-call]
    shifted = [
        functional.pad(part.flatten(1), (i * HOP, (len(parts) - 1 - i) * HOP)) for i, part in enumerate(parts)
    ]
    return sum(shifted[1:], shifted[0])


def masked_frames(masks: Tensor, mixture: Tensor, setting: str) -> Tensor:
    """The heard part of each masked frame, (channels, frames, samples), in mid and side.

    `masks` is one stream of a head's output. With look-ahead, the last frames have no mask yet.
    """
    analysis, synthesis, _ = windows(setting)
    masks = masks[: len(mixture), layout_for(RATE, 1, setting).lookahead :]
    frames = mid_and_side(mixture).unfold(1, FFT_SIZE, HOP)[:, : masks.shape[1]]
    # Flat rows: a strided batch of them would take a path ten times as slow.
    real, imaginary = ((part.flatten(0, 1) @ _SPREAD).float() for part in masks.unbind(2))
    spread = torch.complex(real, imaginary).view(len(mixture), frames.shape[1], -1)
    heard: Tensor = torch.fft.irfft(torch.fft.rfft(frames * analysis) * spread)
    return heard[..., -len(synthesis) :] * synthesis


def error_of(masks: Tensor, mixture: Tensor, drums: Tensor, setting: str) -> Tensor:
    """The estimate minus the drums, in mid and side."""
    product = windows(setting)[2]
    estimate = masked_frames(masks, mixture, setting)
    wanted = mid_and_side(drums).unfold(1, FFT_SIZE, HOP)[:, : estimate.shape[1], -len(product) :]
    # A piece's first frames lack the earlier views that the look-ahead head reads.
    error = overlap_add((estimate - wanted * product)[:, max(TAPS[setting]) // 2 :])
    # The low setting is trained on every other frame, whose windows hold 3/8 of the power.
    return error * (8 / 3) ** 0.5 if setting == "low" else error


def powers(audio: Tensor) -> Tensor:
    """The power of mid and side together: as it is, and with the treble raised."""
    return (
        torch.stack([audio.square().sum(), (audio[:, 1:] - 0.95 * audio[:, :-1]).square().sum()])
        / audio.shape[1]
    )


def loss_of(error: Tensor, mixture_powers: Tensor) -> Tensor:
    """Decibels of error, levelling off where it is far under the mixture.

    Hi-hats have little power and are plain to hear, so the error with its treble raised counts too.
    """
    decibels = 10 * torch.log10(powers(error) / (mixture_powers + 1e-12) + 0.05)
    return 0.88 * decibels[0] + 0.12 * decibels[1]
