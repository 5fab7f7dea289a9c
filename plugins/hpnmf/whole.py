"""HPNMF of a whole spectrogram: V ≈ W W' U + D A. The paper has U = V."""

import numpy as np

from rt_hpss.core.parameters import Parameter
from rt_hpss.methods.beta import Gradient, Matrix, updated
from rt_hpss.methods.whole.projection import Projection, projecting, projection_for
from rt_hpss.methods.whole.spectral import (
    PRINTED,
    Segment,
    SpectralForm,
    fitting,
    framing,
    masking,
    random_factor,
)
from rt_hpss.methods.whole.stft import Spectra

# Rounds in which Algorithm 1 holds D at its broadband start. D learns faster than W, and would else take
# the notes and leave the noise to the projection: a local minimum with a higher cost.
HEAD_START = 10


def factorise(
    v: Matrix, harmonic: Projection, d: Matrix, a: Matrix, beta: float, iterations: int, *, learn: bool
) -> Matrix:
    """Algorithm 2, or with `learn` Algorithm 1. Fits `harmonic` in place, and returns D A."""

    def gradient() -> Gradient:
        return Gradient(v, harmonic.model + percussive, beta)

    percussive = d @ a
    for iteration in range(-HEAD_START if learn else 0, iterations):
        if learn and iteration >= 0:
            d = updated(d, gradient().of_basis(a))
            percussive = d @ a
        a = updated(a, gradient().of_activations(d))
        percussive = d @ a
        harmonic.update(gradient(), beta)
    return percussive


def split(segment: Segment) -> Spectra:
    v, settings, rng = segment.magnitudes(), segment.settings, segment.rng()
    harmonic, learn = projection_for(segment, v, rng), settings["algorithm"] == 1
    d = random_factor(rng, len(v), int(settings["atoms"]), 1 / len(v)) if learn else segment.atoms()
    a = random_factor(rng, d.shape[1], v.shape[1], 0.5 * len(v) / d.shape[1])
    percussive = factorise(v, harmonic, d, a, settings["cost"], int(settings["iterations"]), learn=learn)
    return np.asarray(segment.spectra * segment.share(percussive, harmonic.model))


FORM = SpectralForm(
    parameters=(
        *framing("paper"),
        Parameter("algorithm", 1, 2, 2, "", "1 learns the drums' spectra, 2 uses the dictionary", whole=True),
        Parameter("atoms", 1, 128, 12, "", "drum spectra that algorithm 1 learns", whole=True),
        *fitting(rank=100, iterations=12),
        *projecting(time=400, headroom=1),
        *masking(margin=1, power=1.5),
    ),
    split=split,
    presets={
        "paper": lambda rate: {**PRINTED, "project": "all", "cost": "is", "rank": 150, "iterations": 100}
    },
)
