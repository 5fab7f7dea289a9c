"""Knows a track by its sound, so that neither a move nor new tags lose it."""

import hashlib
from dataclasses import dataclass
from functools import cache

import numpy as np

from ...core.samples import Audio

SLACK_SECONDS = 0.2  # decoders differ in padding


@dataclass(frozen=True)
class Fingerprint:
    """For each second of a channel: its level, and a sum of its samples with scrambled signs."""

    seconds: float
    left: tuple[float, ...]
    right: tuple[float, ...] = ()
    """The right channel's values. The earliest cue files have none, and only two minutes of the left's."""

    @property
    def name(self) -> str:
        return hashlib.sha256(repr(self.left + self.right).encode()).hexdigest()[:16]

    def opens_like(self, other: "Fingerprint") -> bool:
        """Compares as many seconds as both have. It allows for decoders, which differ in the last digits."""
        left, right = zip(self.left, other.left, strict=False), zip(self.right, other.right, strict=False)
        pairs = np.array([*left, *right])
        return bool(len(pairs) and abs(pairs[:, 0] - pairs[:, 1]).max() <= 0.002 * abs(pairs[:, 0]).max())

    def matches(self, other: "Fingerprint") -> bool:
        return abs(self.seconds - other.seconds) < SLACK_SECONDS and self.opens_like(other)


@cache
def _signs(count: int) -> Audio:
    return np.unpackbits(np.frombuffer(hashlib.shake_128().digest(count), np.uint8))[:count] - np.float32(0.5)


class Fingerprinter:
    """Makes a fingerprint from stereo blocks. Another thread may ask for the result so far."""

    def __init__(self, sample_rate: int) -> None:
        self._rate, self._frames = sample_rate, 0
        self._sides: tuple[list[float], list[float]] = [], []
        self._waiting: Audio = np.zeros((0, 2), np.float32)

    def process(self, block: Audio) -> None:
        self._frames += len(block)
        self._waiting = np.concatenate([self._waiting, block])
        while len(self._waiting) >= self._rate:
            for values, audio in zip(self._sides, self._waiting[: self._rate].T, strict=True):
                values += self._values_of(audio)
            self._waiting = self._waiting[self._rate :]

    def result(self) -> Fingerprint:
        sides = zip(self._sides, self._waiting.T, strict=True)
        left, right = (tuple(values or self._values_of(audio)) for values, audio in sides)
        return Fingerprint(round(self._frames / self._rate, 3), left, right)

    def _values_of(self, audio: Audio) -> list[float]:
        sums = np.sqrt(np.sum(audio * audio)), np.sum(audio * _signs(self._rate)[: len(audio)])
        return [float(f"{each / self._rate**0.5:.5g}") for each in sums]
