"""The harmonic layer of HPNMF and ML-NMFD: W W' U, where U is the spectrogram V or its steady part."""

import numpy as np

from ...core.parameters import Parameter, choice
from ..beta import Gradient, Matrix, Parts, updated
from .medians import running_median
from .spectral import Segment, random_factor


def projecting(time: float, headroom: float) -> tuple[Parameter, ...]:
    return (
        choice("project", ("steady", "all"), "steady", "project only what lasts, or all, as printed"),
        Parameter("time", 10, 1000, time, "ms", "length of the median that finds what lasts"),
        Parameter("headroom", 0.5, 8, headroom, "", "how far over that median still counts as steady"),
        choice("start", ("bands", "random"), "bands", "the projection's first value; random is as printed"),
    )


def narrow_bands(bins: int, rank: int) -> Matrix:
    """Columns of unit length over bands that widen with frequency: a projection from the start."""
    w, low = np.full((bins, rank), 1e-4, np.float32), 0
    for column in range(min(rank, bins)):
        high = max(round(max(low, 1) * (bins / max(low, 1)) ** (1 / (rank - column))), low + 1)
        w[low:high, column] = (high - low) ** -0.5
        low = high
    return w


class Projection:
    def __init__(self, u: Matrix, w: Matrix) -> None:
        self.u = u
        self._take(w)

    def _take(self, w: Matrix) -> None:
        self.w, self.projected = w, w.T @ self.u
        self.model = w @ self.projected

    def gradient(self, fit: Gradient) -> Parts:
        return fit.of_projection(self.w, self.u, self.projected)

    def update(self, fit: Gradient, beta: float) -> None:
        self._take(updated(self.w, self.gradient(fit), beta, twice=True))


def projection_for(segment: Segment, v: Matrix, rng: np.random.Generator) -> Projection:
    settings, rank = segment.settings, int(segment.settings["rank"])
    u = v
    if not settings["project"]:  # a projection of all of V swallows the drums too
        steady = running_median(v, segment.stft.frames_in(settings["time"]), axis=1)
        u = np.minimum(v, settings["headroom"] * steady)
    if settings["start"]:  # far too large at first, which separates better than a start of the right scale
        return Projection(u, random_factor(rng, len(v), rank, 0.5))
    return Projection(u, narrow_bands(len(v), rank))
