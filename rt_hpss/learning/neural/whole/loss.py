"""The error of the sound that the whole-file form would put out, band by band."""

import torch
from torch import Tensor
from torch.nn import functional

from rt_hpss.plugins.neural.whole.features import CELL_RUNS, HEARD_BINS
from rt_hpss.plugins.neural.whole.frames import window

from ..features import FFT_SIZE, RATE
from ..scores import band_powers
from .examples import Example

SIZE = 2 * HEARD_BINS  # of a frame, at a rate that just holds the bins that are heard
# What each of BANDS_HZ counts for.
SHARES = torch.tensor([0.4, 0, 0.1, 0.27, 0.23])
# Decibels forgive a rare bad mistake, and a listener does not.
HARM = 3  # each one over the live form's error counts so many times


def _for_each_bin(weights: Tensor, bins: int) -> Tensor:
    """From each cell, along the last axis, to the first `bins`."""
    runs = []
    for count, width in CELL_RUNS:
        run, weights = weights[..., : min(count, bins // width)], weights[..., count:]
        runs.append(run[..., None].expand(-1, -1, -1, width).flatten(2))
        bins -= runs[-1].shape[2]
    return torch.cat(runs, 2)


def _powers_of(error: Tensor) -> Tensor:
    """In each band, after synthesis."""
    spectra = torch.complex(*torch.unflatten(error, 0, (-1, 2)).unbind(1))
    frames = torch.fft.irfft(spectra, SIZE, norm="forward") * torch.from_numpy(window(SIZE))
    rising, falling = frames.chunk(2, 2)
    return band_powers((falling[:, :-1] + rising[:, 1:]).flatten(1), RATE * SIZE / FFT_SIZE)


def error_powers(weights: Tensor, example: Example) -> Tensor:
    """In each band. `weights` are `(frames, CELLS, CANDIDATES)`."""
    by_group = torch.split(weights.permute(2, 0, 1), [len(group) for group in example.candidates])
    error = -example.missing.float()
    for own, group in zip(by_group, example.candidates, strict=True):
        found = (_for_each_bin(own, group.shape[-1])[:, None] * group.float()).sum(0)
        error = error + functional.pad(found, (0, HEARD_BINS - group.shape[-1]))
    return _powers_of(error)


def loss_of(errors: Tensor, example: Example) -> Tensor:
    """Decibels of error. They level off under the song's usual error, as a whole song's score does."""
    mixture, _, usual = example.powers
    floor = 0.15 * usual + 1e-3 * mixture + 1e-6 * mixture[0] + 1e-12
    own, live = (
        10 * torch.log10((each + floor) / (usual + floor))
        for each in (errors, _powers_of(example.missing.float()))
    )
    return SHARES @ (own + (HARM - 1) * functional.relu(own - live))
