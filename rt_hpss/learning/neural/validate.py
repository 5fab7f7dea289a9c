"""Scores a network on songs made from kits, instruments, voices and projects that training never hears."""

from concurrent.futures import Executor

import numpy as np
import torch
from torch import Tensor

from ...core.samples import Audio
from .features import HOP, RATE, FeatureExtractor
from .library import Library
from .loss import LEAD, error_of
from .mixing import Stems, labelled_song, make_song
from .model import TAPS, Network, blank_state
from .scores import band_powers, scores_of, sdr_by_band
from .studio import power


def validation_songs(library: Library, count: int, hops: int = 1024) -> list[Stems]:
    rng = np.random.default_rng(0)
    songs = (make_song(rng, library, hops * HOP, 1 + i % 2, plain=True) for i in range(count))
    return [(drums, rest) for drums, rest in songs if drums.any()]


def labelled_songs(library: Library, count: int, hops: int = 1024) -> list[Stems]:
    """From other artists' finished mixes, if any. They tell how near it comes to the whole-file form."""
    rng = np.random.default_rng(0)
    numbers = range(count if library.mixes else 0)
    songs = (labelled_song(rng, library, hops * HOP, 1 + i % 2, plain=True) for i in numbers)
    return [(drums, rest) for drums, rest in songs if power(drums) > 0.05 * power(rest) > 0]


def led_in(audio: Audio) -> Audio:
    """`(channels, samples)` after the silence that a new engine starts with."""
    return np.pad(audio, ((0, 0), (LEAD, 0)))


def masks_for(network: Network, mixture: Audio) -> dict[str, tuple[Tensor, Tensor]]:
    """Each head's masks, with what they act on."""
    heard = {head: FeatureExtractor(len(mixture)).run(mixture, head) for head in TAPS}
    with torch.no_grad():
        views, _ = network(torch.from_numpy(heard["normal"].features)[:, None], blank_state())
        return {head: (network.heads[head](views)[0], torch.from_numpy(heard[head].parts)) for head in TAPS}


def validate(network: Network, songs: list[Stems], threads: Executor) -> dict[str, float]:
    """The mean SDR of the drums, in dB: from each head, and in the treble at `normal`."""

    def by_head(song: Stems) -> Tensor:
        drums, rest = map(led_in, song)
        errors = [
            error_of(masks, parts, torch.from_numpy(drums), head)
            for head, (masks, parts) in masks_for(network, drums + rest).items()
        ]
        mixture, wanted = (band_powers(torch.from_numpy(each), RATE) for each in (song[0] + song[1], song[0]))
        return torch.stack([sdr_by_band(mixture, wanted, band_powers(error, RATE)) for error in errors])

    means = torch.stack(list(threads.map(by_head, songs))).mean(0)
    scores = {head: scores_of(mean) for head, mean in zip(TAPS, means, strict=True)}
    return {head: scores[head]["all"] for head in TAPS} | {"treble": scores["normal"]["treble"]}
