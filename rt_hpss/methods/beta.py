"""The beta-divergence that every NMF here minimises: 0 is Itakura-Saito, 1 Kullback-Leibler, 2 Euclidean."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.floating[Any]]

# Factors and models are kept above this. Without a floor, denormals take over and slow everything down.
FLOOR = 1e-9


class Parts(NamedTuple):
    """A gradient as `push - pull`, both positive. `push` may have an axis of length one, to broadcast."""

    pull: Matrix
    push: Matrix

    def plus(self, other: "Parts", weight: float = 1) -> "Parts":
        return Parts(self.pull + weight * other.pull, self.push + weight * other.push)


def divergence(v: Matrix, model: Matrix, beta: float) -> float:
    x, y = v.astype(np.float64), model.astype(np.float64)
    if beta == 0:
        return float((x / y - np.log(x / y) - 1).sum())
    if beta == 1:
        return float((x * np.log(x / y) + y - x).sum())
    return float((x**beta + (beta - 1) * y**beta - beta * x * y ** (beta - 1)).sum() / (beta * (beta - 1)))


class Gradient:
    """The divergence's gradient by the model M: `Phi - Z`, with Z = V M^(β-2) and Phi = M^(β-1)."""

    def __init__(self, v: Matrix, model: Matrix, beta: float) -> None:
        self.z: Matrix
        self.phi: Matrix | None
        if beta == 1:  # Phi is all ones, so sums can stand in for products with it
            self.z, self.phi = v / model, None
        elif beta == 2:
            self.z, self.phi = v, model
        else:
            self.phi = model ** (beta - 1)
            self.z = v / model * self.phi

    def of_activations(self, w: Matrix) -> Parts:
        """With respect to A, where the model holds W A."""
        return Parts(w.T @ self.z, w.sum(axis=0)[:, None] if self.phi is None else w.T @ self.phi)

    def of_basis(self, a: Matrix) -> Parts:
        """With respect to W, where the model holds W A."""
        return Parts(self.z @ a.T, a.sum(axis=1)[None] if self.phi is None else self.phi @ a.T)

    def of_projection(self, w: Matrix, u: Matrix, projected: Matrix) -> Parts:
        """With respect to W, where the model holds W W' U and `projected` is W' U."""
        pull, push = self.of_activations(w)
        summed = u.sum(axis=1, keepdims=True) if self.phi is None else u
        return self.of_basis(projected).plus(Parts(u @ pull.T, summed @ push.T))


def updated(factor: Matrix, gradient: Parts, beta: float = 1, *, twice: bool = False) -> Matrix:
    """A multiplicative step. It is damped for a beta outside 0 to 2, and if the factor enters `twice`."""
    ratio = gradient.pull / (gradient.push + FLOOR)
    exponent = (1 / (2 - beta) if beta < 0 else 1 / (beta - 1) if beta > 2 else 1) / (1 + twice)
    return np.maximum(factor * (ratio if exponent == 1 else ratio**exponent), FLOOR)
