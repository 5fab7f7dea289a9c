"""Endless runs of songs, cut into pieces. The network's state carries on from piece to piece and
from song to song, so it learns to last, and to get over a change of track."""

from dataclasses import dataclass

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from .features import HOP, RATE, FeatureExtractor
from .library import Library
from .loss import LEAD
from .mixing import make_song
from .model import blank_state
from .scores import band_powers

PIECE_FRAMES, SONG_PIECES = 96, 12


@dataclass(frozen=True)
class Piece:
    stream: "Stream"
    afresh: bool
    """The network starts it with a blank state, and not with the stream's."""
    features: Tensor
    parts: Tensor
    drums: Tensor
    song_powers: Tensor


class Stream:
    def __init__(self, rng: Generator, channels: int) -> None:
        self.rng, self.channels = rng, channels
        self.state = blank_state()
        self._extractor = FeatureExtractor(channels)
        self._audio = np.zeros((2, channels, LEAD), np.float32)  # the mixture, and its drums
        self._powers = torch.empty(0)
        # A short first song keeps the streams from all changing track on the same step.
        self._song_pieces = int(rng.integers(2, SONG_PIECES + 1))

    def next_piece(self, library: Library, head: str) -> Piece:
        """It leaves `state` alone, so it may run while the network learns from the last piece."""
        torch.set_flush_denormal(True)  # each thread has its own setting
        afresh = self._start_song(library) if self._audio.shape[2] == LEAD else False
        mixture, drums = self._audio[:, :, : LEAD + PIECE_FRAMES * HOP]
        self._audio = self._audio[:, :, PIECE_FRAMES * HOP :]
        features, parts, wanted = map(torch.from_numpy, (*self._extractor.run(mixture, head), drums))
        return Piece(self, afresh, features, parts, wanted, self._powers)

    def _start_song(self, library: Library) -> bool:
        """Returns whether the song starts afresh, as on a new engine."""
        drums, rest = make_song(self.rng, library, self._song_pieces * PIECE_FRAMES * HOP, self.channels)
        if afresh := self.rng.random() < 0.25:
            self._extractor = FeatureExtractor(self.channels)
            self._audio = np.zeros_like(self._audio)
        self._audio = np.concatenate([self._audio, [drums + rest, drums]], axis=2)
        self._powers = torch.stack([band_powers(torch.from_numpy(stem), RATE) for stem in (drums, rest)])
        self._song_pieces = SONG_PIECES
        return afresh
