"""The tempo of a passage, and the places where a track's tempo changes. Periods are in frames."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from .onsets import Curve, Levels, smoothed

BPMS, USUAL = np.geomspace(60, 200, 1200), 122
# A beat repeats at its halves and its multiples, which two thirds of one does not.
SHARES = {0.25: 0.25, 0.5: 0.5, 1: 1, 2: 1, 3: 0.4, 4: 1, 8: 0.6}
LEAST_FIT = 0.3
WINDOW_SECONDS, STEP_SECONDS, CHANGE_SECONDS = 6, 1.5, 3


def _autocorrelations(onsets: Curve, rate: float, seconds: float, step: float) -> Iterator[Curve]:
    size, curve = min(len(onsets), round(seconds * rate)), smoothed(onsets, 0.03 * rate)
    for start in range(0, len(onsets) - size + 1, round(step * rate)):
        piece = curve[start : start + size]
        yield np.fft.irfft(abs(np.fft.rfft(piece - piece.mean(), 2 * size)) ** 2)[:size]


def _fits(likeness: Curve, lags: Curve) -> Curve:
    places, likeness = np.arange(len(likeness)), likeness / (likeness[0] + 1e-20)
    return np.asarray(
        sum(share * np.interp(n * lags, places, likeness, right=0) for n, share in SHARES.items())
    )


def _overall_fits(onsets: Curve, rate: float, lags: Curve) -> Curve:
    """Loud passages do not rule."""
    windows = _autocorrelations(onsets, rate, 12, 6)
    return _fits(np.asarray(sum(each / np.sqrt(each[0] + 1e-20) for each in windows)), lags)


def find_period(onsets: Curve, rate: float, hint: float | None = None) -> float | None:
    """None where nothing repeats. It leans to `hint`, in BPM."""
    fits = _overall_fits(onsets, rate, 60 * rate / BPMS)
    liking = np.exp(-0.5 * (np.log2(BPMS / USUAL) / 0.8) ** 2)
    if hint:
        liking = np.where(abs(BPMS / hint - 1) < 0.02, 2, liking)
    best = np.argmax(fits * liking)
    return float(60 * rate / BPMS[best]) if fits[best] > LEAST_FIT else None


def has_rival(levels: Levels, period: float) -> bool:
    """Whether a tempo of three against its two fits better."""
    fits = _overall_fits(levels.onsets(), levels.rate, period * np.array([1, 1 / 2, 2, 2 / 3, 4 / 3]))
    return bool(fits[3:].max() > fits[:3].max())


def tempo_changes(levels: Levels, period: float) -> list[int]:
    """Roughly, in frames. Drums must rule a tempo out for some seconds before another takes its place."""
    lags, drums = period * np.geomspace(0.7, 1.42, 500) * np.c_[[0.5, 1, 2]], levels.drum_onsets()
    windows = _autocorrelations(levels.onsets(), levels.rate, WINDOW_SECONDS, STEP_SECONDS)
    fits = np.array([_fits(likeness, lags).max(0) for likeness in windows], np.float32)
    step, size = round(STEP_SECONDS * levels.rate), round(WINDOW_SECONDS * levels.rate)
    loudness, best = np.array([drums[i * step :][:size].std() for i in range(len(fits))]), fits.max(1)
    weights = np.minimum(loudness / (np.percentile(loudness, 75) + 1e-9), 1) ** 2 * np.clip(best - 0.8, 0, 1)
    misfits = weights[:, None] * np.clip(2 * (0.8 - fits / (best[:, None] + 1e-9)), 0, 1)
    runs = [len(list(run)) for _, run in groupby(_cheapest_path(misfits, CHANGE_SECONDS / STEP_SECONDS))]
    return [int(first * step + (size - step) // 2) for first in np.cumsum(runs[:-1])]


def _cheapest_path(costs: Curve, change: float) -> list[int]:
    """Through (steps, states), where each change of state costs `change`."""
    total, trail = np.zeros(costs.shape[1]), []
    for row in costs:
        trail.append((stays := total <= total.min() + change, int(total.argmin())))
        total = row + np.where(stays, total, total.min() + change)
    path = [int(total.argmin())]
    for stays, best in trail[:0:-1]:
        path.append(path[-1] if stays[path[-1]] else best)
    return path[::-1]
