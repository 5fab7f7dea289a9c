"""A value that moves evenly between frames of a deck's feed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...live.shared_memory import FEED_FRAMES


@dataclass(frozen=True)
class Glide:
    frames: tuple[int, ...] = (0,)
    values: tuple[float, ...] = (0,)

    @property
    def target(self) -> float:
        return self.values[-1]

    def at(self, indices: ArrayLike) -> NDArray[np.floating]:
        return np.asarray(np.interp(np.asarray(indices), self.frames, self.values))

    def to(self, value: float, index: int, frames: int) -> "Glide":
        """Returns a glide to `value`.

        It keeps its recent past, since the feed may be rewritten from there.
        """
        first = index - FEED_FRAMES
        past = (first, *(frame for frame in self.frames if first < frame < index), index)
        return Glide((*past, index + frames), (*self.at(past).tolist(), value))
