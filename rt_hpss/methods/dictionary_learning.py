"""Learns a drum dictionary: an NMF of the spectra in recordings of drums alone."""

from collections.abc import Iterable

import numpy as np

from ..core.parameters import Parameter
from ..errors import UserError
from .beta import FLOOR, Gradient, Matrix, updated
from .dictionary import MOST_ATOMS, Dictionary
from .spectra import FREQUENCIES, Recording, sampled_frames

ATOMS = Parameter("atoms", 1, MOST_ATOMS, 12, "", "how many drum spectra to learn", whole=True)
ITERATIONS = 100


def learn_dictionary(
    recordings: Iterable[Recording], atoms: int = 12, seed: int = 0, credit: str = ""
) -> Dictionary:
    rng = np.random.default_rng(seed)
    v = sampled_frames(recordings, rng).T
    if v.shape[1] < atoms:
        raise UserError(
            f"there is too little sound to learn {atoms} atoms from; give more drums, or fewer atoms"
        )
    v = np.ascontiguousarray(v / v.mean() + FLOOR)
    # Frames of the drums themselves are a better start than noise; a little of the mean fills their holes.
    loudness = v.sum(axis=0, dtype=np.float64)
    d: Matrix = v[:, rng.choice(v.shape[1], atoms, replace=False, p=loudness / loudness.sum())]
    d = d + 0.1 * v.mean(axis=1, keepdims=True)
    a: Matrix = rng.uniform(0.5, 1, (atoms, v.shape[1])).astype(np.float32) / atoms
    for _ in range(ITERATIONS):
        a = updated(a, Gradient(v, d @ a, 1).of_activations(d))
        d = updated(d, Gradient(v, d @ a, 1).of_basis(a))
    d = d / d.max(axis=0)
    low_to_high = np.argsort(FREQUENCIES @ d / d.sum(axis=0))
    return Dictionary(FREQUENCIES, d[:, low_to_high].astype(np.float64), credit)
