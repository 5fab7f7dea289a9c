"""Eight bars of house, synthesised on the spot. It shares no sound with the network's training audio."""

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from ..core.samples import Audio

TEMPO, BARS = 122, 8
BAR_SECONDS = 4 * 60 / TEMPO
Wave = NDArray[np.float64]

# MIDI notes, a bar each: the bass, then the chord.
CHORDS = ((33, (57, 60, 64, 67)), (29, (57, 60, 64, 65)), (36, (55, 60, 64, 67)), (31, (55, 59, 62, 69)))
# (sixteenth, note, sixteenths long) over two bars.
TUNE = (
    (0, 76, 3),
    (3, 74, 3),
    (6, 72, 2),
    (8, 69, 6),
    (16, 72, 3),
    (19, 74, 3),
    (22, 76, 2),
    (24, 79, 3),
    (27, 76, 5),
)


class Studio:
    def __init__(self, rate: float) -> None:
        self.rate, self.rng = rate, np.random.default_rng(122)
        self.frames = round(BARS * BAR_SECONDS * rate)

    def time(self, seconds: float) -> Wave:
        return np.arange(int(seconds * self.rate), dtype=np.float64) / self.rate

    def noise(self, seconds: float, low: float, high: float) -> Wave:
        band = min(low, 0.3 * self.rate), min(high, 0.48 * self.rate)
        sections = signal.butter(2, band, "bandpass", fs=self.rate, output="sos")
        wave = signal.sosfilt(sections, self.rng.standard_normal(len(self.time(seconds))))
        return np.asarray(wave / wave.std() * np.exp(-6 * self.time(seconds) / seconds))

    def kick(self) -> Wave:
        t = self.time(0.3)
        body = np.sin(2 * np.pi * (50 * t + 2.6 * (1 - np.exp(-t / 0.022)))) * np.exp(-((t / 0.13) ** 2))
        click = self.noise(0.02, 1000, 6000)
        body[: len(click)] += 0.12 * click
        return np.asarray(np.tanh(1.4 * body))

    def snare(self) -> Wave:
        t = self.time(0.28)
        return np.asarray(
            0.5 * np.sin(2 * np.pi * 190 * t) * np.exp(-t / 0.04) + 0.3 * self.noise(0.28, 900, 8000)
        )

    def note(self, pitch: float, sixteenths: float, brightness: float, attack: float = 0.008) -> Wave:
        """A sawtooth whose upper partials die first."""
        t, hertz = self.time(sixteenths * BAR_SECONDS / 16), 440 * 2 ** ((pitch - 69) / 12)
        partials = range(1, min(12, int(0.45 * self.rate / hertz)) + 1)
        wave = sum(
            np.sin(2 * np.pi * n * hertz * t) * np.exp(-n * (t + 0.15) / brightness) / n for n in partials
        )
        return np.asarray(wave * np.minimum(t / attack, 1) * np.minimum(t[::-1] / 0.03, 1))

    def place(
        self, track: Wave, wave: Wave, bar: int, sixteenth: float, level: float, pan: float = 0
    ) -> None:
        start = round((bar + sixteenth / 16) * BAR_SECONDS * self.rate)
        room = track[start : start + len(wave)]
        room += level * wave[: len(room), None] * [1 - pan, 1 + pan]

    def drums(self) -> Wave:
        track, kick, snare = np.zeros((self.frames, 2)), self.kick(), self.snare()
        for bar in range(BARS):
            for beat in range(0, 16, 4):
                self.place(track, kick, bar, beat, 0.42)
                self.place(track, self.noise(0.22, 6500, 15000), bar, beat + 2, 0.06, 0.25)
                self.place(track, self.noise(0.06, 7500, 16000), bar, beat + 3.1, 0.04, -0.3)
            for sixteenth, level in ((4, 0.32), (12, 0.32), *((14, 0.14), (15, 0.2)) * (bar % 4 == 3)):
                self.place(track, snare, bar, sixteenth, level)
        return track

    def harmony(self) -> Wave:
        track = np.zeros((self.frames, 2))
        for index, (root, chord) in enumerate(CHORDS):
            bar = np.zeros((int(BAR_SECONDS * self.rate), 2))
            for sixteenth, octave, length in ((0, 0, 3), (3, 12, 2), (6, 0, 3), (10, 0, 3), (14, 12, 2)):
                self.place(bar, self.note(root + octave, length, 1.0), 0, sixteenth, 0.17)
            for pitch in chord:
                for side in (-0.7, 0.7):
                    self.place(bar, self.note(pitch + 0.07 * side, 16, 7, attack=0.06), 0, 0, 0.026, side)
            for number in range(index, BARS, len(CHORDS)):
                room = track[round(number * BAR_SECONDS * self.rate) :][: len(bar)]
                room += bar[: len(room)]
        for sixteenth, pitch, length in TUNE:
            wave = self.note(pitch, length, 0.7)
            for first in range(0, BARS, 2):
                self.place(track, wave, first, sixteenth, 0.1, -0.2)
                self.place(track, wave, first, sixteenth + 3, 0.03, 0.6)
        return track


def compose(rate: float) -> tuple[Audio, Audio]:
    """The true harmonic and percussive stems, in stereo. Their sum peaks at -3 dB."""
    studio = Studio(rate)
    harmony, drums = studio.harmony(), studio.drums()
    scale = 0.7 / abs(harmony + drums).max()
    return (scale * harmony).astype(np.float32), (scale * drums).astype(np.float32)
