"""One exact grid for music that keeps time, and the places where an edit moves it. Periods are in frames."""

import numpy as np

from .grid import Grid
from .onsets import Curve, Levels, smoothed

PHASES = 192  # in a beat
HARMONICS = (1, 2, 3, 4, 6, 8)
METRE = 1, 0.3, 0.6, 0.3  # how often each sixteenth of a beat is struck, against the first
OPENING_SECONDS, OPENING_GAIN = 0.02, 1.25
SLIP_SECONDS, BAR, EDIT_BARS = 0.012, 4, 4


def folded(curve: Curve, beats: Curve) -> Curve:
    """(beats, PHASES), from the frames of the beats and of the end of the last."""
    places = beats[:-1, None] + np.diff(beats)[:, None] * np.arange(PHASES) / PHASES
    return np.asarray(np.interp(places, np.arange(len(curve)), curve, left=0, right=0))


def _every(period: float, length: int) -> Curve:
    return period * np.arange(int(length / period) + 2, dtype=float)


def exact_period(onsets: Curve, period: float, passage: int | None = None) -> float:
    """The one near `period` whose harmonics are strongest: over the whole, or within each so many beats."""
    for reach in (0.02, 0.001):
        beats = folded(onsets - onsets.mean(), _every(period, len(onsets)))
        length = min(passage or len(beats), len(beats))
        size = 1 << int(np.ceil(np.log2(32 * length)))
        slips = np.arange(-reach, reach, 0.1 / size)  # of a beat, in each beat
        strength = np.zeros(len(slips))
        for n in HARMONICS:
            phasors = beats @ np.exp(-2j * np.pi * n * np.arange(PHASES) / PHASES).view(float).reshape(-1, 2)
            passages = phasors.view(complex)[: len(beats) // length * length].reshape(-1, length)
            power = (abs(np.fft.fft(passages, size)) ** 2).sum(0)
            strength += np.interp(n * slips, np.fft.fftshift(np.fft.fftfreq(size)), np.fft.fftshift(power))
        period /= 1 + slips[strength.argmax()]
    return float(period)


def keeps_time(onsets: Curve, period: float, rate: float) -> bool:
    """Whether nearly every passage has its hits where the whole has them."""
    beats = folded(onsets, _every(period, len(onsets)))
    passages = np.array([part.sum(0) for part in np.array_split(beats, max(len(beats) // 8, 1))])
    passages -= passages.mean(1, keepdims=True)
    shifts = np.arange(-PHASES // 8, PHASES // 8 + 1)
    fits = passages @ np.array([np.roll(passages.sum(0), shift) for shift in shifts]).T
    strays = abs(shifts[fits.argmax(1)]) * period / PHASES / rate > SLIP_SECONDS
    weights = np.linalg.norm(passages, axis=1)
    return bool(weights[strays].sum() < 0.15 * weights.sum())


def phase_scores(levels: Levels, beats: Curve) -> Curve:
    """(beats, PHASES): how well each place after each of the frames `beats` would do as the beat."""
    rows = folded(smoothed(levels.accents(), float(np.median(np.diff(beats))) / 12), beats)
    return np.asarray(sum(share * np.roll(rows, -n * PHASES // 4, 1) for n, share in enumerate(METRE)))


def beat_scores(levels: Levels, beats: Curve) -> Curve:
    """Likewise for all the beats together."""
    scores = phase_scores(levels, beats).sum(0)
    if (opening := levels.opening()) is not None:  # more often than not, that is on a beat
        phase = np.interp(opening, beats, np.arange(len(beats)))
        beats_away = abs((np.arange(PHASES) / PHASES - phase + 0.5) % 1 - 0.5)
        seconds_away = beats_away * np.median(np.diff(beats)) / levels.rate
        scores *= np.where(seconds_away < OPENING_SECONDS, OPENING_GAIN, 1)
    return np.asarray(scores)


def steady_grid(levels: Levels, period: float, tidy: bool = True) -> Grid:
    """Producers choose round tempos. With `tidy`, one that fits as well from end to end is the true one."""
    bpm, length = 60 * levels.rate / period, len(levels.peaks)
    rounded = (round(bpm * parts) / parts for parts in (1, 2) if tidy)
    bpm = next((each for each in rounded if abs(each / bpm - 1) * length / levels.rate < 0.004), bpm)
    period = 60 * levels.rate / bpm
    phase = beat_scores(levels, _every(period, length)).argmax() / PHASES
    first = levels.on_attacks(np.arange(phase * period, length, period))[0]
    return Grid.at_tempo(bpm, float((first + 0.02) % (60 / bpm) - 0.02))


def edits(levels: Levels, period: float) -> list[tuple[int, int]]:
    """Roughly, in frames: where a pattern stops, and where the same one goes on at another phase."""
    period = exact_period(levels.onsets(), period, EDIT_BARS * BAR)
    beats = _every(period, len(levels.peaks))
    count = (len(beats) - 1) // BAR
    if count < 2 * EDIT_BARS:
        return []

    def by_bar(curve: Curve) -> Curve:
        return folded(curve, beats[: count * BAR + 1]).reshape(count, size)

    size, slip = BAR * PHASES, SLIP_SECONDS * levels.rate / period * PHASES
    loudness = by_bar(levels.drum_onsets()).sum(1)
    played = np.flatnonzero(loudness > 0.4 * np.percentile(loudness, 75))  # an edit may hide in a breakdown
    # Hi-hats tell the halves of a beat apart as well as kicks do, so the parts are brought closer in level.
    parts = (part / np.sqrt(part.std() + 1e-9) for part in levels.parts())
    spectra = np.array([np.fft.rfft(by_bar(part)[played])[:, 1 : size // 8] for part in parts])
    is_whole_beats = abs((np.arange(size) + PHASES / 2) % PHASES - PHASES / 2) <= slip
    gains = np.zeros(len(played))
    for bar in range(EDIT_BARS - 1, len(played) - EDIT_BARS + 2):
        before = spectra[:, max(bar - EDIT_BARS, 0) : bar].sum(1)
        after = spectra[:, bar:][:, :EDIT_BARS].sum(1)
        likeness = np.fft.irfft(np.r_[0, (after * before.conj()).sum(0)], size) * size / 2
        likeness /= np.linalg.norm(before) * np.linalg.norm(after) + 1e-20
        moved, unmoved = likeness.max(), likeness[is_whole_beats].max()
        gains[bar] = (moved - unmoved) * (1 - moved < 0.5 * (1 - unmoved))
    found = []
    while gains.max(initial=0) > 0.15:
        found.append(bar := int(gains.argmax()))
        gains[max(bar - EDIT_BARS, 0) : bar + EDIT_BARS] = 0
    return [(int(beats[BAR * (played[bar - 1] + 1)]), int(beats[BAR * played[bar]])) for bar in sorted(found)]
