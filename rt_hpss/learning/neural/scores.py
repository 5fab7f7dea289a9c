"""SDR band by band. Kick and bass rule the plain figure, and listeners hear much more."""

import torch
from torch import Tensor

from ..evaluation.measures import TREBLE_HZ

# All of the sound, then the bass, the middle, and the two bands of the treble.
BANDS_HZ = ((0, 16500), (0, 150), (150, 1300), *TREBLE_HZ)


def band_powers(audio: Tensor, rate: float) -> Tensor:
    """Of `(channels, samples)`, in each of `BANDS_HZ`."""
    size = -(-audio.shape[1] // 4096) * 4096
    powers = torch.view_as_real(torch.fft.rfft(audio, size)).square()
    edges = sorted({hertz for band in BANDS_HZ for hertz in band})
    parts = powers.tensor_split([round(hertz * size / rate) for hertz in edges], 1)[1:]
    sums = torch.stack([part.sum() for part in parts]) * (2 / size / audio.shape[1])
    return torch.stack([sums[edges.index(low) : edges.index(high)].sum() for low, high in BANDS_HZ])


def sdr_by_band(mixture: Tensor, drums: Tensor, error: Tensor) -> Tensor:
    """In dB, from their `band_powers`."""
    floor = 1e-4 * mixture  # or a band that one stem has to itself would rule the mean
    return 10 * torch.log10((drums + floor) / (error + floor))


def scores_of(by_band: Tensor) -> dict[str, float]:
    return {"all": float(by_band[0]), "treble": float(by_band[-2:].mean())}
