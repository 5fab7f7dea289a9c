"""Finds a track's key from its music stem, by how much of each pitch class it has (Krumhansl, 1990)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.samples import Audio
from .keys import Key

WINDOW_SECONDS = 0.37  # It parts the semitones of a bass.
LOWEST, HIGHEST, C_HERTZ = 45, 1200, 261.626
STEPS = 10  # in a semitone, so that a record at any tuning is heard in tune
# Each degree's share of the notes in major and in minor pieces (Albrecht and Shanahan, 2013).
DEGREES = np.array([
    [0.238, 0.006, 0.111, 0.006, 0.137, 0.094, 0.016, 0.214, 0.009, 0.080, 0.008, 0.081],
    [0.220, 0.006, 0.104, 0.123, 0.019, 0.103, 0.012, 0.214, 0.062, 0.022, 0.061, 0.052],
])  # fmt: skip
# A note's partials sound its fifth and its third too, in these shares.
PARTIALS = {0: 1, 7: 0.3, 4: 0.15}
PROFILES = np.sum([share * np.roll(DEGREES, step, 1) for step, share in PARTIALS.items()], axis=0)
KEYS = np.array([np.roll(profile, tonic) for profile in PROFILES for tonic in range(12)])
FEWEST_NOTES, FAINTEST_NOTE = 4, 0.12  # A drone or a tuned kick has no key.
LEAST_FIT, LEAST_LEAD, LEAST_IN_TUNE = 0.6, 0.01, 0.1


class KeyFinder:
    def __init__(self, sample_rate: float) -> None:
        self._size = 1024 * round(WINDOW_SECONDS * sample_rate / 1024)
        self._hertz, self._window = sample_rate / self._size, np.hanning(self._size).astype(np.float32)
        self._waiting = np.zeros(0, np.float32)
        self._classes = np.zeros(12 * STEPS)
        """How much has been heard at each pitch within the octave, from C."""

    def process(self, mono: Audio) -> None:
        if len(audio := np.concatenate([self._waiting, mono])) < self._size:
            self._waiting = audio
            return
        frames = sliding_window_view(audio, self._size)[:: self._size // 2]
        self._waiting = audio[len(frames) * self._size // 2 :]
        first, last = round(LOWEST / self._hertz), round(HIGHEST / self._hertz)
        levels = abs(np.fft.rfft(frames * self._window, norm="forward")[:, first - 1 : last + 1]) + 1e-9
        before, own, after = levels[:, :-2], levels[:, 1:-1], levels[:, 2:]
        is_peak = (own > before) & (own > after) & (own > 0.02 * own.max(axis=1, keepdims=True))
        low, peak, high = (np.log(x[is_peak].astype(float)) for x in (before, own, after))
        hertz = (first + is_peak.nonzero()[1] + (high - low) / (4 * peak - 2 * (low + high))) * self._hertz
        steps = np.rint(12 * STEPS * np.log2(hertz / C_HERTZ)).astype(int)
        self._classes += np.bincount(steps % (12 * STEPS), np.exp(0.75 * peak), 12 * STEPS)

    def name(self) -> str:
        """Returns the key, or nothing if the music has no clear notes or another key fits as well."""
        tuning = self._classes @ np.exp(2j * np.pi / STEPS * np.arange(12 * STEPS))
        if abs(tuning) <= LEAST_IN_TUNE * self._classes.sum():
            return ""
        tuned = np.roll(self._classes, STEPS // 2 - round(np.angle(tuning) / (2 * np.pi) * STEPS))
        chroma = tuned.reshape(12, STEPS) @ np.hanning(STEPS + 1)[:-1]
        if np.count_nonzero(chroma - chroma.min() > FAINTEST_NOTE * np.ptp(chroma)) < FEWEST_NOTES:
            return ""
        fits = np.corrcoef(chroma, KEYS)[0, 1:]
        second, best = np.sort(fits)[-2:]
        is_minor, tonic = divmod(int(fits.argmax()), 12)
        return Key(tonic, bool(is_minor)).name if best > max(LEAST_FIT, second + LEAST_LEAD) else ""
