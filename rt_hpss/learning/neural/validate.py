"""Scores a network on songs made from kits, instruments and voices that training never hears."""

import numpy as np
import torch
from torch import Tensor

from ...core.samples import Audio
from .features import HOP, Ears
from .loss import LEAD, error_of, mid_and_side
from .mixing import Library, Stems, make_song
from .model import TAPS, Network, blank_memory


def validation_songs(library: Library, count: int = 48) -> list[Stems]:
    rng = np.random.default_rng(0)
    return [make_song(rng, library, 1024 * HOP, 1 + i % 2, plain=True) for i in range(count)]


def led_in(audio: Audio) -> Tensor:
    """`(channels, samples)` after the silence that a new engine starts with."""
    return torch.from_numpy(np.pad(audio, ((0, 0), (LEAD, 0))))


def masks_for(network: Network, mixture: Tensor) -> dict[str, Tensor]:
    features = torch.from_numpy(Ears(len(mixture)).listen(mixture.numpy()))
    with torch.no_grad():
        views, _ = network(features[:, None], blank_memory())
        return {setting: network.heads[setting](views)[0] for setting in TAPS}


def validate(network: Network, songs: list[Stems]) -> dict[str, float]:
    """The mean SDR of the drums, in dB, at each latency setting."""
    scores: dict[str, list[float]] = {setting: [] for setting in TAPS}
    for song in songs:
        drums, rest = map(led_in, song)
        for setting, masks in masks_for(network, drums + rest).items():
            error = error_of(masks, drums + rest, drums, setting)
            scores[setting].append(float(20 * torch.log10(mid_and_side(drums).norm() / error.norm())))
    return {setting: float(np.mean(values)) for setting, values in scores.items()}
