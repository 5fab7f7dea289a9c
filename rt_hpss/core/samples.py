"""Audio arrays as callers pass them, and as the engine takes them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import UserError

Audio = NDArray[np.float32]
BLOCK_FRAMES = 1 << 15  # stays in the cache, and lets Ctrl-C through between blocks


def as_audio(audio: ArrayLike) -> Audio:
    """Contiguous float32 in the caller's shape, `(frames,)` or `(frames, channels)`."""
    array = np.asarray(audio)
    if array.dtype.kind != "f":
        raise UserError(f"audio of type {array.dtype} is not supported; convert it to floats from -1 to 1")
    if array.ndim not in (1, 2):
        raise UserError(f"audio of shape {array.shape} is not supported; use (frames, channels) or (frames,)")
    with np.errstate(over="ignore"):  # what float32 cannot hold becomes infinite, which the engine mutes
        return np.require(array, np.float32, ["C_CONTIGUOUS", "ALIGNED"])


def channels_of(audio: Audio) -> int:
    return 1 if audio.ndim == 1 else int(audio.shape[1])
