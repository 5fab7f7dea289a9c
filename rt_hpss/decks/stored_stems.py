"""The stems that one source has given a track: the track itself, or a method that separates it ahead."""

import math
from array import array
from collections.abc import Mapping, Sequence

import numpy as np

from ..core.samples import Audio
from ..core.stems import VOCALS
from .sample_file import SampleFile

Spans = tuple[tuple[float, float], ...]
"""The starts and ends of stretches of a track, in seconds."""
EVERYWHERE: Spans = ((-math.inf, math.inf),)
VOICE_COLUMN = 4096  # frames


class StoredStems:
    def __init__(self, files: dict[str, SampleFile], spans: Spans = ()) -> None:
        self.files, self.spans = files, spans
        """`spans` are where the files are ready."""
        self.edition = 0
        """A count that rises whenever a draft is replaced."""
        self.voice = array("f")
        """The peak of the vocals in each `VOICE_COLUMN`, as far as they have been written."""

    def has(self, start: float, end: float) -> bool:
        return any(first <= start and end <= last for first, last in self.spans)

    def write(self, start: int, stems: Mapping[str, Audio]) -> None:
        for name, file in self.files.items():
            file.write(start, stems[name])
        if VOCALS in self.files and len(stems[VOCALS]):
            first, skipped = divmod(start, VOICE_COLUMN)
            levels = abs(np.pad(stems[VOCALS], ((skipped, 0), (0, 0)))).ravel()
            peaks = np.maximum.reduceat(levels, np.arange(0, len(levels), 2 * VOICE_COLUMN)).tolist()
            self.voice.extend([0] * (first + len(peaks) - len(self.voice)))
            for column, peak in enumerate(peaks, first):
                self.voice[column] = max(self.voice[column], peak)

    def close(self) -> None:
        for file in list(self.files.values()):
            file.close()


Choice = Mapping[str, Sequence[StoredStems]]
"""For each stem that a deck plays from store, its sources. The first that is ready at a place is heard."""
