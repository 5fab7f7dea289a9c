"""Scores a network on songs made from kits, instruments, voices and projects that training never hears."""

import numpy as np
import torch
from torch import Tensor

from ...core.samples import Audio
from .features import HOP, FeatureExtractor
from .library import Library
from .loss import LEAD, error_of
from .mixing import Stems, make_song
from .model import TAPS, Network, blank_state


def validation_songs(library: Library, count: int, hops: int = 1024) -> list[Stems]:
    rng = np.random.default_rng(0)
    songs = (make_song(rng, library, hops * HOP, 1 + i % 2, plain=True) for i in range(count))
    return [(drums, rest) for drums, rest in songs if drums.any()]


def led_in(audio: Audio) -> Audio:
    """`(channels, samples)` after the silence that a new engine starts with."""
    return np.pad(audio, ((0, 0), (LEAD, 0)))


def masks_for(network: Network, mixture: Audio) -> dict[str, tuple[Tensor, Tensor]]:
    """Each head's masks, with what they act on."""
    heard = {head: FeatureExtractor(len(mixture)).run(mixture, head) for head in TAPS}
    with torch.no_grad():
        views, _ = network(torch.from_numpy(heard["normal"].features)[:, None], blank_state())
        return {head: (network.heads[head](views)[0], torch.from_numpy(heard[head].parts)) for head in TAPS}


def validate(network: Network, songs: list[Stems]) -> dict[str, float]:
    """The mean SDR of the drums, in dB, from each head."""
    scores: dict[str, list[float]] = {head: [] for head in TAPS}
    for song in songs:
        drums, rest = map(led_in, song)
        for head, (masks, parts) in masks_for(network, drums + rest).items():
            error = error_of(masks, parts, torch.from_numpy(drums), head)
            scores[head].append(float(20 * np.log10(np.linalg.norm(drums) / float(error.norm()))))
    return {head: float(np.mean(values)) for head, values in scores.items()}
