"""Makes a new song out of the corpus's clips, or out of a user's stems, for every example."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import soundfile
import soxr
from numpy.random import Generator
from scipy import ndimage, signal

from ...core.samples import Audio
from ...errors import UserError
from ..corpus.build import ROLES
from ..corpus.clips import CLIP_FRAMES
from ..corpus.effects import bell, log_uniform, pass_section
from .features import RATE

# A clip's chances of being drawn, by family, where they are not 3. Extremes that records seldom hold
# are drawn less, and real recordings more.
CHANCES = {"acoustic_dry": 6, "acoustic_hall": 1, "acoustic_record": 2, "electronic_machine": 4}
CHANCES |= {"percussion_hand": 2, "played_upright": 1, "real_guitar": 5, "real_soundtrack": 5}
Stems = tuple[Audio, Audio]
"""Drums and the rest, each (channels, samples)."""


class Library:
    """The clips of one split of the corpus, and users' songs."""

    def __init__(self, split: Path, stems: Sequence[Path] = ()) -> None:
        self.by_role = {
            role: [
                path
                for path in sorted(split.glob(f"{role}/*/*.wav"))
                for _ in range(CHANCES.get(path.stem.rpartition("-")[0], 3))
            ]
            for role in ROLES
        }
        self.by_tempo: dict[tuple[str, str], list[Path]] = defaultdict(list)
        for role, paths in self.by_role.items():
            for path in paths:
                self.by_tempo[role, path.parent.name].append(path)
        if not all(self.by_role.values()):
            raise UserError(f"{split} is not a whole corpus; build one with rt_hpss.learning.corpus.build")
        self.songs = [song for folder in stems for song in _songs_in(folder)]

    def any(self, rng: Generator, role: str) -> Path:
        return self.by_role[role][rng.integers(len(self.by_role[role]))]

    def pick(self, rng: Generator, role: str, tempo: str, electronic: bool) -> Path:
        """A clip that is on the beat or on no grid, and more often than not in the same style."""
        for _ in range(2):
            path = self.any(rng, role)
            on_beat = self.by_tempo.get((role, tempo))
            if on_beat and "free" not in (tempo, path.parent.name):
                path = on_beat[rng.integers(len(on_beat))]
            if path.name.startswith("synth") == electronic:
                break
        return path


def _songs_in(folder: Path) -> list[tuple[Path, list[Path]]]:
    """Each song is a folder with `drums.*` and other stems of the same length. `mixture.*` is ignored."""
    kinds = (".wav", ".flac", ".ogg", ".aif", ".aiff")
    files = sorted(path for path in folder.rglob("*") if path.suffix.lower() in kinds)
    songs = [
        (drums, [p for p in files if p.parent == drums.parent and p.stem.lower() not in ("drums", "mixture")])
        for drums in files
        if drums.stem.lower() == "drums"
    ]
    if not songs or not all(rest for _, rest in songs):
        raise UserError(f"{folder} holds no songs; give each a folder with drums.wav and its other stems")
    return songs


def _read(path: Path, start: int, frames: int, channels: int, dtype: str = "float32") -> Audio:
    """At any scale: the corpus is read as the integers that it holds, which is much faster."""
    clip = soundfile.read(path, frames, start, dtype=dtype, always_2d=True, fill_value=0)[0]
    sides = np.array([clip[:, 0], clip[:, -1]], np.float32)
    return sides if channels == 2 else sides[:1] + sides[1:]


def _resampled(x: Audio, rate: float) -> Audio:
    return x if rate == RATE else np.array([soxr.resample(side, rate, RATE, "MQ") for side in x])


def power(x: Audio) -> float:
    return float(np.vdot(x, x)) / x.size


def _at(x: Audio, decibels: float) -> Audio:
    return x * np.float32(10 ** (decibels / 20) / (power(x) + 1e-9) ** 0.5)


def _equalised(rng: Generator, x: Audio, cut_up_to: float) -> Audio:
    """A low cut and three bells, in either polarity and either way round."""
    boldness = rng.choice([0.5, 0.5, 1])
    sections = [
        bell(log_uniform(rng, low, high), rng.normal(0, boldness * depth), log_uniform(rng, 0.4, 1.6))
        for low, high, depth in ((35, 200, 5), (200, 1500, 4), (1200, 12000, 5))
    ]
    low_cut, sign = pass_section("high", log_uniform(rng, 12, cut_up_to), 0.5**0.5), rng.choice([-1, 1])
    sections.append([sign * c for c in low_cut[:3]] + low_cut[3:])
    return np.asarray(signal.sosfilt(np.array(sections, np.float32), x[:: rng.choice([-1, 1])]), np.float32)


def _arranged(rng: Generator, library: Library, frames: int, channels: int) -> tuple[Audio, Audio, bool]:
    drums_path = library.any(rng, "drums")
    tempo, electronic = drums_path.parent.name, drums_path.name.startswith("electronic")
    start = int(rng.integers(CLIP_FRAMES - frames + 1))

    def part(role: str, decibels: float) -> Audio:
        clip = _read(library.pick(rng, role, tempo, electronic), start, frames, channels, "int16")
        return _at(clip, rng.normal(decibels, 4))

    upper = sum((part("other", -2) for _ in range(rng.choice([0, 1, 1, 2]))), part("other", 0))
    if rng.random() < 0.55:
        upper += part("voice", 1)
    rest = _at(_equalised(rng, upper, 150), 0)
    if rng.random() < 0.9:
        bass_level = rng.normal(-2.5, 4) if rng.random() < 0.94 else rng.uniform(10, 50)  # or bass alone
        rest += _at(_equalised(rng, part("bass", 0), 80), bass_level)
    return _equalised(rng, _read(drums_path, start, frames, channels, "int16"), 35), rest, electronic


def _excerpt(
    rng: Generator, song: tuple[Path, list[Path]], frames: int, channels: int
) -> tuple[Audio, Audio, bool]:
    drums_path, rest_paths = song
    info = soundfile.info(drums_path)
    wanted = frames * info.samplerate // RATE + 2
    start = int(rng.integers(max(info.frames - wanted, 1)))
    rest = np.sum([_read(path, start, wanted, channels) for path in rest_paths], axis=0)
    drums, rest = (
        _equalised(rng, _resampled(x, info.samplerate)[:, :frames], 50)
        for x in (_read(drums_path, start, wanted, channels), rest)
    )
    return drums, rest, False


def _envelope(x: Audio, release: float) -> Audio:
    """Peaks of each 64 samples, falling away over `release` seconds."""
    peaks = np.abs(x).reshape(len(x), -1, 64).max(axis=(0, 2))
    decay = np.arange(len(peaks)) * 64 / RATE / release
    held = np.exp(np.maximum.accumulate(np.log(peaks + 1e-9) + decay) - decay)
    return np.asarray(ndimage.uniform_filter1d(held / held.max(), 3), np.float32)


def _per_sample(gain: Audio) -> Audio:
    steps = np.diff(gain, append=gain[-1])[:, None] * np.linspace(0, 1, 64, endpoint=False, dtype=np.float32)
    return np.asarray(gain[:, None] + steps, np.float32).ravel()


def _hiss(rng: Generator, shape: tuple[int, ...]) -> Audio:
    """Noise, from white to a rumble."""
    pole = 1 - log_uniform(rng, 0.01, 1)
    return np.asarray(signal.lfilter([1], [1, -pole], rng.random(shape, np.float32) - 0.5), np.float32)


def _dropped_out(rng: Generator, samples: int) -> Audio:
    """A gain that mutes a stretch, as a breakdown does."""
    start, length = rng.uniform(-0.3, 0.9) * samples, rng.uniform(0.2, 0.6) * samples
    outside = np.abs(np.arange(samples, dtype=np.float32) - (start + length / 2)) - length / 2
    return np.asarray(np.clip(outside / 400, 0, 1), np.float32)


def make_song(rng: Generator, library: Library, samples: int, channels: int, *, plain: bool = False) -> Stems:
    """A produced song of `samples` (a multiple of 64). `plain` keeps both stems on, the drums 4 dB under."""
    speed = 1.0 if plain or rng.random() < 0.4 else log_uniform(rng, 0.84, 1.16)
    frames = int(samples * speed) + 2
    if library.songs and rng.random() < 0.5:
        drums, rest, electronic = _excerpt(
            rng, library.songs[rng.integers(len(library.songs))], frames, channels
        )
    else:
        drums, rest, electronic = _arranged(rng, library, frames, channels)
    drums, rest = (_resampled(x, RATE * speed)[:, :samples] for x in (drums, rest))
    if electronic and rng.random() < 0.4:  # side-chain pumping
        rest *= _per_sample(1 - rng.uniform(0.3, 0.9) * _envelope(drums, rng.uniform(0.05, 0.2)))
    drums, rest = _at(drums, -4 if plain else rng.normal(-2 if electronic else -4, 3)), _at(rest, 0)

    if not plain:
        for stem in (drums, rest):
            if rng.random() < 0.5:  # or else hiss would mark out the real recordings, and none is of drums
                stem += _at(_hiss(rng, stem.shape), rng.uniform(-60, -28))
        for stem, silent in ((drums, 0.025), (rest, 0.025)):
            luck = rng.random()
            if luck < silent + 0.06:
                stem *= 0 if luck < silent else _dropped_out(rng, samples)
                break
    gain = np.full(1, 0.1 if plain else 10 ** rng.normal(-1, 0.4), np.float32)
    if rng.random() < 0.4:  # a master limiter turns both stems down together
        over = _envelope(drums + rest, log_uniform(rng, 0.02, 0.2)) / rng.uniform(0.3, 0.8)
        gain = gain * _per_sample(1 / np.maximum(over, 1))
    if not plain and rng.random() < 0.05:  # a low sample rate
        lowpass = signal.ellip(10, 0.5, 90, log_uniform(rng, 3500, 14000), fs=RATE, output="sos")
        drums, rest = (signal.sosfilt(lowpass, x).astype(np.float32) for x in (drums, rest))
    return drums * gain, rest * gain
