"""V ≈ W_P A_P + W_H A_H. Drums are smooth in frequency and sparse in time, and notes the reverse."""

import numpy as np

from rt_hpss.core.parameters import Parameter
from rt_hpss.methods.whole.penalties import START, Layer, Term, fit_layers, smooth, sparse, warm_up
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


def split(segment: Segment) -> Spectra:
    v, settings, rng = segment.magnitudes(), segment.settings, segment.rng()
    beta = settings["beta"]
    if beta:  # The terms ignore scale, so the divergence needs a fixed one to be weighed against them.
        v /= (v**beta).mean() ** (1 / beta)

    def layer(rank: int, on_spectra: Term, on_activations: Term) -> Layer:
        w, a = random_factor(rng, len(v), rank), random_factor(rng, rank, v.shape[1], v.mean() / 2 / rank)
        return Layer(w, a, on_spectra, on_activations)

    percussive = layer(int(settings["atoms"]), smooth(settings["ssm"]), sparse(settings["tsp"]))
    harmonic = layer(int(settings["rank"]), sparse(settings["ssp"]), smooth(settings["tsm"]))
    warm_up(segment, v, percussive, harmonic)
    fit_layers(v, percussive, harmonic, beta, int(settings["iterations"]))
    return np.asarray(segment.spectra * segment.share(percussive.model, harmonic.model))


# The HPNMF paper gives weights only for the harmonic terms. Their percussive twins take the same.
PAPER = {"rank": 150, "atoms": 150, "iterations": 100, "tsm": 0.5, "ssm": 0.5, "ssp": 0.2, "tsp": 0.2}
FORM = SpectralForm(
    parameters=(
        *framing("paper", overlap="2x"),
        Parameter("beta", 0, 2, 1, "", "the divergence: 0 is IS, 1 is KL, 2 is Euclidean"),
        *fitting(rank=50, iterations=10, cost=None),
        Parameter("atoms", 1, 500, 6, "", "percussive components", whole=True),
        Parameter("tsm", 0, 100, 1, "", "weight of the notes' smoothness in time"),
        Parameter("ssp", 0, 100, 0.01, "", "weight of the notes' sparseness in frequency"),
        Parameter("ssm", 0, 100, 0.2, "", "weight of the drums' smoothness in frequency"),
        Parameter("tsp", 0, 100, 0.05, "", "weight of the drums' sparseness in time"),
        START,
        *masking(margin=1.4, power=1.25),
    ),
    split=split,
    presets={"paper": lambda rate: {**PRINTED, **PAPER}},
)
