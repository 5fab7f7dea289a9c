"""Test signals, and measures of sound."""

from functools import cache

import numpy as np
from scipy import signal

from rt_hpss.demo.music import compose

METHODS = ("neural", "median", "kam", "hpnmf")
LATENCIES = ("low", "normal", "quality")


@cache
def stems(rate=48000):
    """The true (harmonic, percussive) of the demo's piece."""
    return compose(rate)


def song(seconds=1.0, rate=48000, channels=2):
    harmony, drums = stems(rate)
    return np.ascontiguousarray((harmony + drums)[: int(seconds * rate), :channels])


def noise(frames, channels=2, level=0.1, seed=0):
    return (level * np.random.default_rng(seed).standard_normal((frames, channels))).astype(np.float32)


def tone(hertz, seconds=1.0, rate=48000, level=0.5, channels=2):
    wave = level * np.sin(2 * np.pi * hertz * np.arange(int(seconds * rate)) / rate)
    return np.tile(wave[:, None], channels).astype(np.float32)


def decibels(audio, reference):
    """The power of `audio` against that of `reference`."""
    power, against = (np.mean(np.square(x, dtype=np.float64)) + 1e-30 for x in (audio, reference))
    return 10 * np.log10(power / against)


def sdr(truth, estimate):
    return decibels(truth, truth - estimate)


def click(audio, rate=48000):
    """The peak above 4 kHz of what should be a low tone. A step of 0.1 reads about 0.05."""
    high = signal.sosfilt(signal.butter(8, 4000, "highpass", fs=rate, output="sos"), audio, axis=0)
    return float(abs(high[1000:]).max())


def cut(audio, seed=0, longest=700):
    """The audio in blocks of random lengths, empty ones among them."""
    ends = np.cumsum(np.random.default_rng(seed).integers(0, longest, 4 * len(audio) // longest + 8))
    return np.split(audio, ends[ends < len(audio)])


def treble(audio, rate=44100):
    """What lies over 1.3 kHz."""
    return signal.sosfilt(signal.butter(6, 1300, "highpass", fs=rate, output="sos"), audio, 0)


def voice(seconds, rate):
    """Vowels on a tune that slides and wavers, with a breath after each phrase."""
    rng, t = np.random.default_rng(0), np.arange(seconds * rate) / rate
    marks = np.arange(0, seconds + 1, 0.1)
    tune = np.interp(t, marks, rng.choice([57, 60, 62, 64, 67], len(marks)).repeat(4)[: len(marks)])
    hertz = 440 * 2 ** ((tune + 0.5 * np.sin(2 * np.pi * 5.5 * t) - 69) / 12)
    formants = [np.interp(t, marks[::3], rng.uniform(*span, len(marks[::3]))) for span in FORMANTS]
    phase = 2 * np.pi * np.cumsum(hertz) / rate
    partials = (
        np.sin(n * phase) * sum(1 / (1 + ((n * hertz - f) / 90) ** 2) for f in formants) / n
        for n in range(1, 16)
    )
    return (sum(partials) * np.clip(3 * np.sin(np.pi * t / 2) ** 2 - 0.2, 0, 1))[:, None].repeat(2, 1)


FORMANTS = (400, 800), (1000, 2000), (2500, 3000)
