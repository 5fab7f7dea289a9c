"""NMF layers under smoothness and sparseness terms, as in equations 1 and 2 of the HPNMF paper.

Each term measures the rows of a matrix against their own root mean square, so it ignores their scale.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.parameters import choice
from ..beta import FLOOR, Gradient, Matrix, Parts, updated
from .medians import running_median
from .spectral import NOISE, Segment

START = choice(
    "start", ("steady", "random"), "steady", "begin with the notes on what lasts, or at random, as printed"
)
STEADY_MS, WARM_UPS = 400, 10


def _mean_square(rows: Matrix) -> Matrix:
    return np.asarray((rows**2).mean(axis=1, keepdims=True))


def roughness(rows: Matrix) -> float:
    return float((np.diff(rows) ** 2 / _mean_square(rows)).sum())


def roughness_gradient(rows: Matrix) -> Parts:
    power, padded = _mean_square(rows), np.pad(rows, ((0, 0), (1, 1)), "edge")
    each = (np.diff(rows) ** 2).sum(axis=1, keepdims=True) / power
    pull = 2 * (padded[:, :-2] + padded[:, 2:] + rows * (each / rows.shape[1])) / power
    return Parts(pull, 4 * rows / power)


def density(rows: Matrix) -> float:
    return float((rows / np.sqrt(_mean_square(rows))).sum())


def density_gradient(rows: Matrix) -> Parts:
    power = _mean_square(rows)
    return Parts(rows * (rows.mean(axis=1, keepdims=True) / power**1.5), power**-0.5)


class Term(NamedTuple):
    cost: Callable[[Matrix], float]
    gradient: Callable[[Matrix], Parts]
    weight: float


def smooth(weight: float) -> Term:
    return Term(roughness, roughness_gradient, weight)


def sparse(weight: float) -> Term:
    return Term(density, density_gradient, weight)


@dataclass
class Layer:
    """W A, with a term on the spectra (T/R times its weight) and one on the activations (F/R times)."""

    w: Matrix
    a: Matrix
    on_spectra: Term | None
    """None keeps W fixed."""
    on_activations: Term

    def __post_init__(self) -> None:
        self.model = self.w @ self.a

    def penalty(self) -> float:
        bins, rank, frames = len(self.w), len(self.a), int(self.a.shape[1])
        spectral = self.on_spectra.weight * self.on_spectra.cost(self.w.T) if self.on_spectra else 0
        temporal = self.on_activations.weight * self.on_activations.cost(self.a)
        return (frames * spectral + bins * temporal) / rank

    def spectra_gradient(self, fit: Gradient) -> Parts:
        assert self.on_spectra
        pull, push = self.on_spectra.gradient(self.w.T)
        weight = self.on_spectra.weight * self.a.shape[1] / len(self.a)
        return fit.of_basis(self.a).plus(Parts(pull.T, push.T), weight)

    def activations_gradient(self, fit: Gradient) -> Parts:
        weight = self.on_activations.weight * len(self.w) / len(self.a)
        return fit.of_activations(self.w).plus(self.on_activations.gradient(self.a), weight)


def warm_up(segment: Segment, v: Matrix, percussive: Layer, harmonic: Layer) -> None:
    """Unless the start is to be random, fits the notes to what lasts and the drums to what is left."""
    if segment.settings["start"]:
        return
    steady = np.minimum(v, running_median(v, segment.stft.frames_in(STEADY_MS), axis=1))
    for layer, target in ((harmonic, steady), (percussive, v - steady + NOISE)):
        for _ in range(WARM_UPS):
            if layer.on_spectra:
                layer.w = updated(layer.w, Gradient(target, layer.w @ layer.a, 1).of_basis(layer.a))
            layer.a = updated(layer.a, Gradient(target, layer.w @ layer.a, 1).of_activations(layer.w))


def fit_layers(v: Matrix, percussive: Layer, harmonic: Layer, beta: float, iterations: int) -> None:
    """Minimises D(V | W_P A_P + W_H A_H) plus both layers' terms: all spectra, then all activations."""

    def fit() -> Gradient:
        for layer in layers:
            layer.model = layer.w @ layer.a
        return Gradient(v, percussive.model + harmonic.model + FLOOR, beta)

    layers = (percussive, harmonic)
    gradient = fit()
    for _ in range(iterations):
        for layer in layers:
            if layer.on_spectra:
                layer.w = updated(layer.w, layer.spectra_gradient(gradient), beta)
        gradient = fit()
        for layer in layers:
            layer.a = updated(layer.a, layer.activations_gradient(gradient), beta)
        gradient = fit()
