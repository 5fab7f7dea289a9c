"""Picks the shipped dictionary that best explains a recording's attacks."""

from functools import cache

import numpy as np

from .beta import Gradient, Matrix, divergence, updated
from .dictionary import DEFAULT_DICTIONARY, load_dictionary, shipped_dictionaries
from .spectra import FREQUENCIES, Recording, spectra_of

MOST_FRAMES, ATTACKS, ITERATIONS = 6000, 200, 30  # about a minute is heard
# Single bins in the bass, then bands so wide that a note's partials blur.
BAND_STARTS = np.unique(np.geomspace(1, 700, 48).astype(int))


def _in_bands(spectra: Matrix) -> Matrix:
    return np.add.reduceat(spectra[: BAND_STARTS[-1]], BAND_STARTS[:-1], axis=0)


@cache
def _shipped_atoms() -> dict[str, Matrix]:
    rate, size = 2 * FREQUENCIES[-1], 2 * (len(FREQUENCIES) - 1)
    return {name: _in_bands(load_dictionary(name).on_bins(rate, size)) for name in shipped_dictionaries()}


def _attacks(recording: Recording) -> Matrix:
    """What each band gains at the sharpest rises, (bands, attacks). Held notes cancel out."""
    heard: list[Matrix] = [np.zeros((len(BAND_STARTS) - 1, 3))]
    for spectra in spectra_of(recording):
        heard.append(_in_bands(spectra[spectra.max(axis=1) > 1e-7].T))
        if sum(part.shape[1] for part in heard) > MOST_FRAMES:
            break
    bands = np.hstack(heard)
    rises = np.maximum(bands[:, 3:] - bands[:, :-3], 0)
    strongest = np.argsort(-rises.sum(axis=0))[: min(ATTACKS, -(-rises.shape[1] // 10))]
    return np.asarray(rises[:, strongest])


def _misfit(v: Matrix, atoms: Matrix) -> float:
    activations: Matrix = np.ones((atoms.shape[1], v.shape[1]))
    for _ in range(ITERATIONS):
        activations = updated(activations, Gradient(v, atoms @ activations, 1).of_activations(atoms))
    return divergence(v, atoms @ activations, 1)


def pick_dictionary(recording: Recording) -> str:
    """A shipped dictionary's name, from the first minute of sound. Silence gets the default."""
    attacks = _attacks(recording)
    if not attacks.any():
        return DEFAULT_DICTIONARY
    v = attacks / attacks.mean() + 1e-5
    return min(_shipped_atoms(), key=lambda name: _misfit(v, _shipped_atoms()[name]))
