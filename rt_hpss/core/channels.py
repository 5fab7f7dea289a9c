"""An engine is mono or stereo, so more channels go through in pairs: 1 and 2, 3 and 4, and so on."""

import numpy as np

from ..errors import UserError
from .samples import Audio

MOST_CHANNELS = 8


def pairs_of(channels: int) -> list[slice]:
    """An odd channel at the end is alone."""
    if not 1 <= channels <= MOST_CHANNELS:
        raise UserError(f"audio with {channels} channels is not supported; use 1 to {MOST_CHANNELS}")
    return [slice(first, min(first + 2, channels)) for first in range(0, channels, 2)]


def pair_in(block: Audio, pair: slice) -> Audio:
    return np.ascontiguousarray(block[:, pair])
