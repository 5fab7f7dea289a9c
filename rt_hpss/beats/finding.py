"""From onsets to a grid: the tempo, then one exact grid if that fits, or else beats that follow."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .grid import Grid
from .onsets import FINE_STEPS, Curve, Levels, smoothed

SLOWEST, FASTEST, USUAL = 60, 200, 122
SHORTEST_SECONDS = 2
PHASES = 192  # in a beat


def find_grid(levels: Levels, hint: float | None = None, *, steady: bool = False) -> Grid | None:
    """None where nothing repeats. `hint` is a BPM that may be wrong. `steady` allows no other kind."""
    if len(levels.peaks) < SHORTEST_SECONDS * levels.rate or not levels.peaks.any():
        return None
    onsets = levels.onsets()
    if not (period := _period(onsets, levels.rate, hint)):
        return None
    exact = _exact_period(onsets, period)
    if steady or _keeps_time(onsets, exact, levels.rate):
        return _steady_grid(onsets, exact, levels, is_whole=not steady)
    beats = _followed(onsets, period)
    return Grid(tuple(_on_attacks(beats, levels).tolist())) if len(beats) > 2 else None


def _period(onsets: Curve, rate: float, hint: float | None) -> float | None:
    """In frames. A beat repeats at its halves and its multiples, which two thirds of one does not."""
    size = min(len(onsets), round(12 * rate))
    pieces = sliding_window_view(smoothed(onsets, 0.03 * rate), size)[:: size // 2]
    spectra = abs(np.fft.rfft(pieces - pieces.mean(1, keepdims=True), 2 * size)) ** 2
    likeness = np.fft.irfft(spectra)[:, :size]
    likeness = (likeness / np.sqrt(likeness[:, :1] + 1e-20)).sum(0)  # so that loud passages do not rule
    likeness /= likeness[0] + 1e-20
    bpms = np.geomspace(SLOWEST, FASTEST, 1200)
    lags = 60 * rate / bpms
    shares = {0.25: 0.25, 0.5: 0.5, 1: 1, 2: 1, 3: 0.4, 4: 1, 8: 0.6}
    fit = sum(share * np.interp(n * lags, np.arange(size), likeness, right=0) for n, share in shares.items())
    liking = np.exp(-0.5 * (np.log2(bpms / USUAL) / 0.8) ** 2)
    if hint:
        liking = np.where(abs(bpms / hint - 1) < 0.02, 2, liking)
    best = np.argmax(fit * liking)
    return float(lags[best]) if np.asarray(fit)[best] > 0.3 and onsets.max() > 0.5 else None


def _exact_period(onsets: Curve, period: float) -> float:
    """The one near `period` whose harmonics are strongest over the whole track."""
    size = 1 << int(np.ceil(np.log2(32 * len(onsets))))
    power = abs(np.fft.rfft(onsets - onsets.mean(), size)) ** 2
    paces = np.arange(0.98 / period, 1.02 / period, 0.1 / size)
    strength = sum(np.interp(n * paces * size, np.arange(len(power)), power) for n in (1, 2, 3, 4, 6, 8))
    return float(1 / paces[np.argmax(strength)])


def _folded(onsets: Curve, period: float) -> Curve:
    """(beats, PHASES)"""
    places = np.arange(int(len(onsets) / period + 1) * PHASES) * period / PHASES
    return np.interp(places, np.arange(len(onsets)), onsets, right=0).reshape(-1, PHASES)


def _keeps_time(onsets: Curve, period: float, rate: float) -> bool:
    """Whether nearly every passage has its hits where the whole track has them."""
    beats = _folded(onsets, period)
    passages = np.array([part.sum(0) for part in np.array_split(beats, max(len(beats) // 8, 1))])
    passages -= passages.mean(1, keepdims=True)
    shifts = np.arange(-PHASES // 8, PHASES // 8 + 1)
    fits = passages @ np.array([np.roll(passages.sum(0), shift) for shift in shifts]).T
    strays = abs(shifts[fits.argmax(1)]) * period / PHASES / rate > 0.012
    weights = np.linalg.norm(passages, axis=1)
    return bool(weights[strays].sum() < 0.15 * weights.sum())


def _steady_grid(onsets: Curve, period: float, levels: Levels, is_whole: bool) -> Grid:
    bpm, seconds = 60 * levels.rate / period, len(onsets) / levels.rate
    # Producers choose round tempos. One that fits as well, from end to end, is taken for the true one.
    fitting = (
        tidy for parts in (1, 2) if abs((tidy := round(bpm * parts) / parts) / bpm - 1) * seconds < 0.004
    )
    bpm = next(fitting, bpm) if is_whole else bpm
    period = 60 * levels.rate / bpm
    profile = smoothed(np.tile(_folded(onsets, period).sum(0), 3), PHASES / 12)[PHASES : 2 * PHASES]
    if is_whole and (opening := levels.opening()) is not None:  # more often than not, that is on a beat
        beats_away = abs((np.arange(PHASES) / PHASES - opening / period + 0.5) % 1 - 0.5)
        profile = profile * np.where(beats_away * 60 / bpm < 0.025, 1.3, 1)
    phase = profile.argmax() / PHASES
    first = _on_attacks(np.arange(phase * period, len(onsets), period), levels)[0]
    first = (first + 0.02) % (60 / bpm) - 0.02
    return Grid((float(first), float(first + 60 / bpm)))


def _on_attacks(frames: Curve, levels: Levels) -> Curve:
    """In seconds, all moved alike to where the sound, averaged over them, rises most steeply."""
    reach, before, rate = 30, 12, levels.rate * FINE_STEPS
    places = np.rint(frames * FINE_STEPS).astype(int)[:, None] + np.arange(-reach - before, reach + 2)
    level = (levels.fine.take(places, mode="clip") * (places >= 0)).mean(0)
    spans = sliding_window_view(level, before + 2)
    rise = spans[:, -2:].mean(1) - spans[:, :-2].max(1)
    return np.asarray(frames / levels.rate + (rise.argmax() - reach + 0.5) / rate)


def _followed(onsets: Curve, period: float) -> Curve:
    """Frames of the beats, by dynamic programming (Ellis, 2007): strong onsets, about a period apart."""
    level = np.sqrt(smoothed(onsets**2, 16 * period))
    strength = smoothed(onsets / (level + 0.3 * level.mean()), period / 10)
    gaps = np.arange(round(0.75 * period), round(1.3 * period))
    cost, reach = 400 * np.log(gaps / period) ** 2, gaps[-1]
    total, came_from = np.zeros(reach + len(onsets)), np.zeros(len(onsets), int)
    for start in range(0, len(onsets), gaps[0]):  # no beat in such a stretch can follow another in it
        frames = np.arange(start, min(start + gaps[0], len(onsets)))
        options = total[reach + frames[:, None] - gaps] - cost
        total[reach + frames] = strength[frames] + options.max(1)
        came_from[frames] = frames - gaps[options.argmax(1)]
    beats = [len(onsets) - round(period) + int(total[-round(period) :].argmax())]
    while came_from[beats[-1]] >= 0:
        beats.append(came_from[beats[-1]])
    # Each beat moves part of the way to where its neighbours put it, so that a synced deck does not wobble.
    found = np.array(beats[::-1], float)
    found[1:-1] = (found[:-2] + 2 * found[1:-1] + found[2:]) / 4
    return found
