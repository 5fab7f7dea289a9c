"""X(l) ≈ A_C S_C(l) + A_I(l) S_I(l). The spectra A_C serve a drum solo and every block of the mixture."""

from dataclasses import dataclass

import numpy as np

from rt_hpss.core.parameters import Parameter, choice
from rt_hpss.methods.beta import FLOOR, Gradient, Matrix, Parts, divergence, updated
from rt_hpss.methods.whole.spectral import (
    NOISE,
    Segment,
    SpectralForm,
    fitting,
    framing,
    masking,
    random_factor,
)
from rt_hpss.methods.whole.stft import Spectra

from .solo import load_solo

MODES = ("spectral", "temporal", "combined")


@dataclass
class Block:
    x: Matrix
    weight: float
    """λ"""
    individual: Matrix
    """A_I, which for the solo has no columns."""
    s: Matrix
    """S_C over S_I."""

    def basis(self, common: Matrix) -> Matrix:
        return np.hstack([common, self.individual])

    def fit(self, common: Matrix, beta: float) -> Gradient:
        return Gradient(self.x, self.basis(common) @ self.s + FLOOR, beta)


def cost(blocks: list[Block], common: Matrix, beta: float, gamma: float) -> float:
    """Equation 5."""
    return sum(
        b.weight * divergence(b.x, b.basis(common) @ b.s, beta) + gamma * float((b.basis(common) ** 2).sum())
        for b in blocks
    )


def basis_gradient(block: Block, common: Matrix, beta: float, gamma: float) -> Parts:
    """One block's share of the gradient with respect to [A_C, A_I]."""
    pull, push = block.fit(common, beta).of_basis(block.s)
    return Parts(block.weight * pull, block.weight * push + 2 * gamma * block.basis(common))


def cofactorise(blocks: list[Block], common: Matrix, beta: float, gamma: float, iterations: int) -> Matrix:
    """Equation 6. Fits the blocks in place, and returns A_C."""
    shared = common.shape[1]
    for _ in range(iterations):
        total = Parts(np.zeros_like(common), np.zeros_like(common))
        for block in blocks:
            block.s = updated(block.s, block.fit(common, beta).of_activations(block.basis(common)), beta)
            pull, push = basis_gradient(block, common, beta, gamma)
            block.individual = updated(block.individual, Parts(pull[:, shared:], push[:, shared:]), beta)
            total = total.plus(Parts(pull[:, :shared], push[:, :shared]))
        common = updated(common, total, beta)
    return common


def split(segment: Segment) -> Spectra:
    v, settings, rng, stft = segment.magnitudes(), segment.settings, segment.rng(), segment.stft
    mode, shared, rank = MODES[int(settings["mode"])], int(settings["atoms"]), int(settings["rank"])
    assert segment.dictionary
    if mode != "temporal":  # spectra that the solo has no use for would be free to take notes
        shared = min(shared, segment.dictionary.atoms.shape[1])

    def block(x: Matrix, weight: float, rank: int) -> Block:
        s = random_factor(rng, shared + rank, x.shape[1], 1 / (shared + rank))
        return Block(np.ascontiguousarray(x), weight, random_factor(rng, len(x), rank), s)

    count = 1 if mode == "spectral" else round(v.shape[1] / stft.frames_in(1000 * settings["block"]))
    mixture = [block(x, 1, rank) for x in np.array_split(v, max(count, 1), axis=1)]
    prior = []
    if mode != "temporal":
        solo = segment.dictionary.at(stft.hertz).astype(np.float32)
        weight = settings["weight"] * v.shape[1] / solo.shape[1]
        prior = [block(solo / (solo.mean() + 1e-30) + NOISE, weight, 0)]
    common = random_factor(rng, len(v), shared)
    iterations = int(settings["iterations"])
    common = cofactorise(prior + mixture, common, settings["beta"], settings["gamma"], iterations)
    percussive = np.hstack([common @ block.s[:shared] for block in mixture])
    harmonic = np.hstack([block.individual @ block.s[shared:] for block in mixture])
    return np.asarray(segment.spectra * segment.share(percussive, harmonic))


# The paper weighs 130 s of solo by 0.1 against 10 s of mixture.
PAPER = {
    "weight": 1.3,
    "block": 2,
    "gamma": 1,
    "atoms": 50,
    "rank": 100,
    "iterations": 20,
    "margin": 1,
    "power": 1,
}
FORM = SpectralForm(
    parameters=(
        *framing("paper"),
        choice(
            "mode", MODES, "combined", "share spectra with a drum solo, among blocks of the mixture, or both"
        ),
        Parameter("beta", -1, 3, 1, "", "the divergence: 0 is IS, 1 is KL, 2 is Euclidean"),
        *fitting(rank=15, iterations=20, cost=None),
        Parameter("atoms", 1, 500, 30, "", "common spectra, which are the drums", whole=True),
        Parameter("block", 0.25, 30, 2, "s", "length of each block of the mixture"),
        Parameter("weight", 0.001, 1000, 1.3, "", "weight of the whole solo against the whole mixture"),
        Parameter("gamma", 0, 100, 1, "", "weight of the spectra's squared norm"),
        *masking(margin=0.8, power=1),
    ),
    split=split,
    presets={"paper": lambda rate: {**PAPER, "window": 46, "overlap": "8x", "taper": "hamming"}},
    load=load_solo,
)
