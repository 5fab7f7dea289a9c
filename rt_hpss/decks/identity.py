"""All that a track is known by, worked out from its sound as that is decoded."""

import hashlib

from ..files.tracks import Block
from .cues.fingerprint import Fingerprinter


class Identity:
    def __init__(self, sample_rate: int) -> None:
        self.played = Fingerprinter(sample_rate)
        """Finds its analysis."""
        self.mastered = self.played
        """Finds its cues. Those of a Stems file go by its own mix, so they hold however it is played."""
        self._rate, self._hash = sample_rate, hashlib.sha256(str(sample_rate).encode())

    @property
    def digest(self) -> str:
        """Of every sample. It finds its stems, for which a fingerprint is too forgiving."""
        return self._hash.hexdigest()

    def process(self, block: Block) -> None:
        """Takes stereo."""
        if block.master is not None:
            self.mastered = Fingerprinter(self._rate) if self.mastered is self.played else self.mastered
            self.mastered.process(block.master)
        self.played.process(block.mix)
        self._hash.update(block.mix.tobytes())
