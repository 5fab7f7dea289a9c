"""What the network is shown of the music, and the spectra that it weighs. Training uses it too.

No feature depends on the input's level, or on which channel is the left one.
"""

from typing import NamedTuple

import numpy as np

from ..whole.features import CELL_WIDTHS, CELLS, TILT, cells, log_ratio, usual
from ..whole.frames import Floats, Spectra, in_phase, power, running_mean
from ..whole.recall import FAINT
from .repeats import Repeats

PARTS = ("vocals", "bass")
FEATURES = 16
CANDIDATES = 4


class Evidence(NamedTuple):
    features: Floats
    """`(FEATURES, frames, CELLS)`"""
    candidates: Spectra
    """`(CANDIDATES, frames, bins)`. A part's mid signal is weighed from the first three: the music's mid,
    that a quarter of a turn later, and the side as far as it leans with the mid. The last is the side itself.
    """


def mid_and_side(signals: Floats) -> Floats:
    """Of one or two channels, which come first. The mid plus or minus the side gives each channel."""
    return np.asarray(np.stack([signals[0] + signals[-1], signals[0] - signals[-1]]) / 2)


def _describe_repeats(features: Floats, total: Floats, repeats: Repeats) -> None:
    levels, fits = repeats
    trust = (fits / (fits[0] + 1e-9))[..., None] ** 24
    mean = (trust * levels).sum(axis=0) / (trust.sum(axis=0) + 1e-9)
    is_found, own = fits[0, :, None] > 0, np.sqrt(np.sqrt(total))
    for feature, level in zip(features, (levels[0], levels[:3].min(axis=0), mean), strict=False):
        feature[:] = 1.6 * np.log((level / own).clip(0.15, 6)) * is_found
    features[3] = (-2 - 0.8 * np.log(1.001 - fits[0].clip(0, 1)))[:, None]


def evidence_for(spectra: Spectra, repeats: Repeats) -> Evidence:
    """`spectra` are the mid and the side, `(2, frames, bins)`, with a frame to spare at each end."""
    present, powers = spectra[:, 1:-1], power(spectra)
    level = usual(powers[1:-1, 2:].sum(axis=1))[:, None] + np.float32(FAINT)
    total = cells(powers[1:-1]) + np.float32(1e-9) * level
    per_total = np.reciprocal(total)

    # The turn from hop to hop tells a partial's exact pitch, and the change in that turn how the pitch moves.
    steps = (spectra[:, 1:] * spectra[:, :-1].conj()).sum(axis=0)
    steps /= np.sqrt(powers[1:] + powers[:-1] + np.float32(FAINT))
    steps[:, 1::2] *= -1
    bends, turns = steps[1:] * steps[:-1].conj(), steps[1:] + steps[:-1]
    # The turn from bin to bin tells when in the frame the sound lies.
    delays = np.zeros(bends.shape, np.complex64)
    delays[:, 1:] = (present[..., 1:] * present[..., :-1].conj()).sum(axis=0)
    delays[:, :-1] += delays[:, 1:]
    around = cells(running_mean(powers[1:-1], 3)) + total
    lean = 2 * cells(in_phase(present[:1], present[1:])) * per_total

    features = np.empty((FEATURES, len(total), CELLS), np.float32)
    features[0] = 0.3 * (np.log(total / level) + TILT) + 1.5
    features[1] = 2 * log_ratio(usual(total) * per_total) - 2
    features[2] = 2 * log_ratio(running_mean(total, 9) * per_total) - 2
    features[3], features[4] = (4 * cells(part) * per_total for part in (bends.real, bends.imag))
    features[5], features[6] = (cells(part) * np.sqrt(per_total) for part in (turns.real, turns.imag))
    features[7] = 2 * cells(delays.real) / around + 0.7
    features[8] = 3 * cells(delays.imag) / around
    features[9] = 3 * np.sqrt(cells(power(present[1:])) * per_total)
    features[10] = 2 * abs(lean)
    features[11] = 0.3 * (np.log(running_mean(total, 25) / level + 1e-9) + TILT) + 1.5
    _describe_repeats(features[12:], total, repeats)
    mid, side = present
    candidates = np.stack([mid, 1j * mid, lean.repeat(CELL_WIDTHS, 1) * side, side])
    return Evidence(features.clip(-4, 4, out=features), candidates)
