"""V ≈ W_H A_H + D A_P, minimising the divergence + k_TSM TSM + k_SSP SSP (equations 7 and 8)."""

import numpy as np

from rt_hpss.core.parameters import Parameter
from rt_hpss.methods.whole.penalties import START, Layer, fit_layers, smooth, sparse, warm_up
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
    v, d, settings, rng = segment.magnitudes(), segment.atoms(), segment.settings, segment.rng()
    (bins, frames), rank, atoms = v.shape, int(settings["rank"]), d.shape[1]
    percussive = Layer(d, random_factor(rng, atoms, frames, 0.5 * bins / atoms), None, sparse(0))
    harmonic = Layer(
        random_factor(rng, bins, rank),
        random_factor(rng, rank, frames, 0.5 / rank),
        on_spectra=sparse(settings["ssp"]),
        on_activations=smooth(settings["tsm"]),
    )
    warm_up(segment, v, percussive, harmonic)
    fit_layers(v, percussive, harmonic, settings["cost"], int(settings["iterations"]))
    return np.asarray(segment.spectra * segment.share(percussive.model, harmonic.model))


PAPER = {"rank": 150, "iterations": 100, "tsm": 0.5, "ssp": 0.2}
FORM = SpectralForm(
    parameters=(
        *framing("paper", overlap="2x"),
        *fitting(rank=50, iterations=20),
        Parameter("tsm", 0, 100, 0.5, "", "weight of the notes' smoothness in time"),
        Parameter("ssp", 0, 100, 0.02, "", "weight of the notes' sparseness in frequency"),
        START,
        *masking(margin=1.4, power=1.5),
    ),
    split=split,
    presets={"paper": lambda rate: {**PRINTED, **PAPER, "cost": "is"}},
)
