"""Real recordings: single notes and guitar stems."""

from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy import fft

from .amps import Mono, guitar_amp, level, place, produce, single, stereo
from .clips import CLIP_FRAMES, RATE, Audio, fit
from .notes import Note, Rng, hertz, pick
from .packages import unpack
from .strings import Instrument

BASS_NOTES = ("bassslap01.ogg", "bassslap02.ogg", "bass01.ogg")
GUITAR_NOTES = ("steel_guitar01.ogg", "steel_guitar_slight_distorted01.ogg")
STEM_PACKAGES = ("fretsonfire-songs-muldjord", "fretsonfire-songs-sectoid")
VALID_STEM = "War of freedom"


def read(path: Path, start: float = 0, length: float | None = None, speed: float = 1) -> Audio:
    """Part of a file at RATE; `start` is in seconds of the file and `length` in seconds of the result."""
    with soundfile.SoundFile(path) as file:
        rate = file.samplerate
        file.seek(int(start * rate))
        x = file.read(-1 if length is None else int(length * speed * rate) + 64, "float32", always_2d=True)
    if rate * speed != RATE:
        x = soxr.resample(x, rate * speed, RATE, "MQ")
    return single(x[:, [0, -1]])


@cache
def _recorded_note(path: Path) -> tuple[Mono, float]:
    """A sample and its fundamental frequency."""
    x = level(single(read(path).mean(axis=1)))
    x = x[max(0, int(np.argmax(np.abs(x) > 0.05)) - 40) :]
    correlation = fft.irfft(np.abs(fft.rfft(x[1000:12000], 32768)) ** 2)[:1800]
    first = int(np.argmax(correlation < 0))
    return x, RATE / (first + int(np.argmax(correlation[first:])))


def sampled_notes(rng: Rng, paths: Sequence[Path]) -> Instrument:
    """Plays each note on one of the samples that lie nearest to it."""
    samples = [_recorded_note(path) for path in paths]

    def sound(note: Note, frames: int) -> Mono:
        target = hertz(note.pitch + rng.normal(0, 1.5))
        x, fundamental = min(samples, key=lambda sample: abs(float(np.log(sample[1] / target))))
        positions = np.arange(frames) * (hertz(note.pitch) / fundamental)
        return single(np.interp(positions, np.arange(len(x)), x, right=0))

    return sound


def recorded_string(rng: Rng, bass: bool, sources: Path) -> Instrument:
    name = pick(rng, BASS_NOTES if bass else GUITAR_NOTES)
    return sampled_notes(rng, [next(unpack("lmms-common", sources).rglob(name))])


@lru_cache(maxsize=8)
def _stem(path: Path) -> Audio:
    return read(path)


@cache
def _stem_paths(split: str, sources: Path) -> list[Path]:
    paths = [
        path for package in STEM_PACKAGES for path in sorted(unpack(package, sources).rglob("guitar.ogg"))
    ]
    return [path for path in paths if (path.parent.name == VALID_STEM) == (split == "valid")]


def guitar_stem(rng: Rng, bpm: float, split: str, sources: Path) -> Audio:
    stem = _stem(pick(rng, _stem_paths(split, sources)))
    speed = 2 ** rng.uniform(-0.3, 0.45)
    frames = int(CLIP_FRAMES * speed) + 64
    # The best of a few draws, because the stems have long rests.
    starts = rng.integers(len(stem) - frames, size=4)
    start = max(starts, key=lambda s: float(np.mean(np.abs(stem[s : s + frames : 97]) > 0.003) // 0.2))
    x = fit(single(soxr.resample(stem[start : start + frames], RATE * speed, RATE, "MQ")))
    draw = rng.random()
    if draw < 0.25:
        x = place(rng, guitar_amp(rng, x[:, int(rng.integers(2))], rng.uniform(0, 25)))
    elif draw < 0.5:  # A late copy in the other channel stands in for a second take.
        x = stereo(x[:, 0], np.roll(x[:, 1], int(rng.integers(300, 1100))), rng.uniform(0.5, 1))
    return produce(rng, x, 120, room=0.35, delay=0.05)
