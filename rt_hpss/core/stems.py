"""The stems that a track may have stored, and how they travel beside its mix."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from .samples import Audio

DRUMS, PARTS = "drums", ("bass", "vocals")
"""The parts lie beneath the harmonic stem. Their order is that of their slots."""

# The floats of `hpss_stored` in native/host.h. The drums have their weight as a third.
COLUMNS = {DRUMS: slice(0, 3)} | {part: slice(3 + 2 * n, 5 + 2 * n) for n, part in enumerate(PARTS)}
WEIGHT, STORED_FLOATS = 2, 3 + 2 * len(PARTS)


def stored_frames(count: int, stems: Mapping[str, Audio], weight: ArrayLike = 1) -> Audio:
    """`(count, STORED_FLOATS)`, from mono or stereo stems. With no drums, their weight is 0."""
    stored = np.zeros((count, STORED_FLOATS), np.float32)
    for name, audio in stems.items():
        stored[:, COLUMNS[name]][:, :2] = audio
    if DRUMS in stems:
        stored[:, WEIGHT] = 1
        stored[:, COLUMNS[DRUMS]] *= np.reshape(weight, (-1, 1))
    return stored
