"""All that a track is known by, worked out from its sound as that is decoded."""

import hashlib

from ..files.tracks import Block
from .cues.fingerprint import Fingerprinter


class Identity:
    def __init__(self, sample_rate: int) -> None:
        self.played = Fingerprinter(sample_rate)
        """The fingerprint of what the deck plays. Its analysis is stored under this."""
        self.mastered = self.played
        """Its cues are stored under this.

        For a Stems file it is of the file's own mix, however that is played.
        """
        self._rate, self._hash = sample_rate, hashlib.sha256(str(sample_rate).encode())

    @property
    def digest(self) -> str:
        """A hash of every sample. Its stems are stored under this, since a fingerprint is too forgiving."""
        return self._hash.hexdigest()

    def process(self, block: Block) -> None:
        """Takes the next stereo block."""
        if block.master is not None:
            self.mastered = Fingerprinter(self._rate) if self.mastered is self.played else self.mastered
            self.mastered.process(block.master)
        self.played.process(block.mix)
        self._hash.update(block.mix.tobytes())
