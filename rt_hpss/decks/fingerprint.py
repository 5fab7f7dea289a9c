"""Knows a track by its sound, so that neither a move nor new tags lose it."""

import hashlib
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..core.samples import Audio

MOST_SECONDS = 120


@dataclass(frozen=True)
class Fingerprint:
    seconds: float
    values: tuple[float, ...]
    """For each of the first seconds, its level and a sum of its samples with scrambled signs."""

    @property
    def name(self) -> str:
        return hashlib.sha256(repr(self.values).encode()).hexdigest()[:16]

    def matches(self, other: "Fingerprint") -> bool:
        """Decoders differ in the last digits, and in padding."""
        count = min(len(self.values), len(other.values))
        ours, theirs = np.array(self.values[:count]), np.array(other.values[:count])
        alike = count and abs(ours - theirs).max() <= 0.002 * abs(ours).max()
        return bool(alike and abs(self.seconds - other.seconds) < 0.2)


@cache
def _signs(count: int) -> Audio:
    return np.unpackbits(np.frombuffer(hashlib.shake_128().digest(count), np.uint8))[:count] - np.float32(0.5)


class Fingerprinter:
    def __init__(self, sample_rate: int) -> None:
        self._rate, self._frames, self._values = sample_rate, 0, list[float]()
        self._waiting = np.zeros(0, np.float32)

    def hear(self, block: Audio) -> None:
        self._frames += len(block)
        if len(self._values) < 2 * MOST_SECONDS:
            self._waiting = np.concatenate([self._waiting, block[:, 0]])
        while len(self._waiting) >= self._rate and len(self._values) < 2 * MOST_SECONDS:
            self._values += self._values_of(self._waiting[: self._rate])
            self._waiting = self._waiting[self._rate :]

    def result(self) -> Fingerprint:
        return Fingerprint(
            round(self._frames / self._rate, 3), tuple(self._values or self._values_of(self._waiting))
        )

    def _values_of(self, audio: Audio) -> list[float]:
        sums = np.linalg.norm(audio), np.sum(audio * _signs(self._rate)[: len(audio)])
        return [float(f"{each / self._rate**0.5:.5g}") for each in sums]
