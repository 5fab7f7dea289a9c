"""Arranges songs whose vocals and bass are known: whole, or as they are once the drums are taken out."""

from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from numpy.random import Generator

from ....core.samples import Audio
from ....errors import UserError
from ...corpus.clips import CHARTS, CLIP_FRAMES
from ...corpus.effects import log_uniform
from ...corpus.notes import pick
from .. import studio
from ..arranging import sequenced
from ..features import RATE
from ..library import family_of, read
from ..studio import at_level, envelope, equalised, per_sample

ROLES = ("voice", "bass", "other", "spill", "drums")
# A clip's chances of being drawn, by family, where they are not 3. Those with none hide a bass.
CHANCES = {"synth_project": 0, "real_soundtrack": 0, "real_guitar": 5, "real_vocal": 4, "real_speech": 2}
CHANCES |= {"played_clean": 5, "played_distorted": 5, "played_acoustic": 4, "played_lead": 2}
REAL_SHARE = 0.35  # of the songs, whose backing is a finished piece


class Song(NamedTuple):
    """Each is `(channels, samples)`."""

    music: Audio
    vocals: Audio
    bass: Audio | None
    """None where the backing is a finished piece, whose bass is not known."""


class Clips:
    """One split of the corpus, by role, tempo and chart."""

    def __init__(self, split: Path) -> None:
        self.backings = sorted(split.glob("*/*/rest.wav"))
        self._by_role: dict[str, list[Path]] = defaultdict(list)
        self._by_chart: dict[tuple[str, str, int], list[Path]] = defaultdict(list)
        for role in ROLES:
            for path in sorted(split.glob(f"{role}/*/*.wav")):
                copies = [path] * CHANCES.get(family_of(path), 3)
                self._by_role[role] += copies
                self._by_chart[role, *chart_of(path)] += copies
            if not self._by_role[role]:
                raise UserError(f"{split} has no {role} clips; build it with rt_hpss.learning.corpus.build")

    def any(self, rng: Generator, role: str) -> Path:
        return pick(rng, self._by_role[role])

    def beside(self, rng: Generator, role: str, leader: Path) -> Path:
        """A clip on no grid, or on the leader's beat and chords. More often than not it is in its style."""
        for _ in range(2):
            path = self.any(rng, role)
            if path.parent.name != "free":
                path = pick(rng, self._by_chart.get((role, *chart_of(leader))) or [path])
            if role == "voice" or path.name.startswith("synth") == leader.name.startswith("synth"):
                break
        return path


def chart_of(clip: Path) -> tuple[str, int]:
    """A clip's tempo and the number of its chords."""
    return clip.parent.name, int(clip.stem.rpartition("-")[2]) % CHARTS


def _track(
    rng: Generator, choose: Callable[[], Path], period: float, frames: int, channels: int, repeat: float
) -> Audio:
    """A clip every `period` samples. `repeat` is the chance that the same one comes again."""
    path, stray = choose(), pick(rng, (0, 0, 300))

    def clip(length: int) -> Audio:
        nonlocal path
        x = read(path, int(rng.integers(stray + 1)), length, channels, "int16")
        path = path if rng.random() < repeat else choose()
        return at_level(x, rng.normal(0, stray / 300))

    return sequenced(clip, period, 0, frames)


def _backing(rng: Generator, path: Path, frames: int, channels: int) -> Audio:
    start = int(rng.integers(max(soundfile.info(path).frames - frames, 1)))
    return read(path, start, frames, channels)


def _sometimes_muted(rng: Generator, x: Audio, chance: float) -> Audio:
    return x * studio.breakdown(rng, x.shape[1]) if rng.random() < chance else x


def make_song(
    rng: Generator, clips: Clips, samples: int, channels: int, *, plain: bool = False, drums: bool = False
) -> Song:
    """`samples` is a multiple of 64. A `plain` song has all its parts at one level, and with no rests.

    Without `drums`, the song has only what the whole-file form leaves of them.
    """
    speed = 1.0 if plain else log_uniform(rng, 0.86, 1.14)
    frames, leader = int(samples * speed) + 2, clips.any(rng, "bass")
    bar = RATE * (2 if leader.parent.name == "free" else 240 / int(leader.parent.name))
    period = int((CLIP_FRAMES - 600) / bar) * bar
    is_real, repeat = bool(clips.backings) and rng.random() < REAL_SHARE, rng.choice([0, 0.5, 0.9, 0.9])
    spread = 0 if plain else 1

    def part(role: str, repeat: float, period: float = period) -> Audio:
        return _track(rng, lambda: clips.beside(rng, role, leader), period, frames, channels, repeat)

    def mixed(x: Audio, cut_up_to: float, decibels: float, deviation: float) -> Audio:
        x = equalised(rng, studio.resampled(x, RATE * speed)[:, :samples], cut_up_to)
        return at_level(x, rng.normal(decibels * spread, deviation * spread))

    vocals = mixed(part("voice", rng.choice([0, 0, 0, 0.5])), 120, -0.5, 4)
    if is_real:
        rest, bass = _backing(rng, pick(rng, clips.backings), frames, channels), None
        if rng.random() < 0.25:
            rest = at_level(rest, 0) + at_level(part("other", repeat), rng.normal(-4, 3))
        rest = mixed(rest, 60, 0, 0) * np.float32(1.4)
    else:
        others = (part("other", repeat) for _ in range(rng.choice([1, 1, 2, 2, 3])))
        rest = sum((at_level(x, rng.normal(0, 4)) for x in others), np.zeros((1, 1), np.float32))
        rest = _sometimes_muted(rng, mixed(rest, 110, 0, 0), 0.08 * spread)
        bass = _sometimes_muted(rng, mixed(part("bass", repeat), 60, -1, 4), 0.12 * spread)
        bass *= rng.random() >= 0.06 * spread
        if not drums and rng.random() >= 0.1 * spread:
            spill = part("spill", repeat, CLIP_FRAMES - 600)[:, :samples]
            rest += at_level(np.pad(spill, ((0, 0), (0, samples - spill.shape[1]))), rng.normal(-10, 3))
    if drums and rng.random() >= 0.1 * spread:
        rest = rest + _sometimes_muted(rng, mixed(part("drums", repeat), 40, -1, 4), 0.12 * spread)
    if not plain:
        vocals = _sometimes_muted(rng, vocals, 0.2) * (rng.random() > 0.1)
        if channels == 2 and rng.random() < 0.08:
            vocals = studio.panned(rng, vocals)
        if rng.random() < 0.3:
            rest += at_level(studio.hiss(rng, rest.shape), rng.uniform(-55, -25))
        if rng.random() < 0.02 and bass is not None:  # The voice sings alone.
            rest, bass = rest * np.float32(0.01), bass * np.float32(0)
    stems = np.array(
        [vocals + rest + (0 if bass is None else bass), vocals, *([] if bass is None else [bass])]
    )
    if not plain:
        if rng.random() < 0.25:  # A master limiter turns all of the parts down together.
            stems /= per_sample(
                np.maximum(envelope(stems[0], log_uniform(rng, 0.02, 0.2)) / rng.uniform(0.4, 0.8), 1)
            )
        if channels == 2 and rng.random() < 0.04:  # One channel is quiet, silent or inverted.
            stems[:, rng.integers(2)] *= rng.choice([0, 0.3, -1])
    return Song(stems[0], stems[1], None if bass is None else stems[2])


def validation_song(clips: Clips, number: int, samples: int, is_sung: bool, drums: bool = False) -> Song:
    song = make_song(np.random.default_rng(number), clips, samples, 1 + number % 2, plain=True, drums=drums)
    return song if is_sung else Song(song.music - song.vocals, np.zeros_like(song.vocals), song.bass)
