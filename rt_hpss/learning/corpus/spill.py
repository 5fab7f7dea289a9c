"""What the whole-file form leaves of the drums in the music, for the network that then splits the music."""

from pathlib import Path

import numpy as np
import soundfile

from ...offline.separate import separate
from .clips import RATE, Audio, Family
from .effects import decibels, rms
from .notes import Rng, pick


def family(corpus: Path) -> Family:
    """It mixes the corpus's own clips, so it is rendered last."""

    def spill(rng: Rng, bpm: int, split: str, sources: Path) -> Audio:
        def clip(role: str, level: float) -> Audio:
            path = pick(rng, sorted((corpus / split / role / str(bpm)).glob("*.wav")))
            x: Audio = soundfile.read(path, 8 * RATE, dtype="float32")[0]
            return x * np.float32(0.1 * decibels(rng.normal(level, 3)) / rms(x))

        drums, rest = clip("drums", 0), clip("bass", -1) + clip("other", -1) + clip("other", -3)
        return drums - separate(drums + rest, RATE, whole_file=True)[1]

    return Family("spill", "spill", 900, 40, spill)
