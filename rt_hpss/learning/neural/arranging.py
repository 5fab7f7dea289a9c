"""Arranges clips, or cuts a song's stems, into the drums and the rest of a new song of any length."""

from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from numpy.random import Generator

from ...core.samples import Audio
from ..corpus.clips import CLIP_FRAMES, LONG_FRAMES
from .features import RATE
from .library import Library, Song, family_of, read
from .studio import at_level, equalised, low_onsets, power, resampled

JOIN = np.linspace(0, 1, 128, dtype=np.float32)


class Arrangement(NamedTuple):
    """The stems are (channels, samples), each at its own level."""

    drums: Audio
    rest: Audio
    electronic: bool
    tempo: str = "free"
    start: int = 0
    """How far after a downbeat it begins."""


def sequenced(clips: Callable[[int], Audio], period: float, start: int, frames: int) -> Audio:
    """A new clip every `period` samples, each asked for by its length, from `start` into the first."""
    length, first = int(period) + 1 + len(JOIN), int(start // period)
    places = [round(i * period) for i in range(first, int((start + frames) // period) + 2)]
    track = np.zeros((1, 0), np.float32)
    for at in (place - places[0] for place in places[:-1]):
        clip = clips(length)
        if not at:
            track = np.zeros((len(clip), places[-1] - places[0] + length), np.float32)
        old = track[:, at : at + len(JOIN)] * (1 - JOIN)
        track[:, at : at + length] = clip
        track[:, at : at + len(JOIN)] = old + clip[:, : len(JOIN)] * JOIN
    return track[:, max(start - places[0], 0) :][:, :frames]


def _with_the_kick(rng: Generator, bass: Audio, drums: Audio) -> Audio:
    """The bass's notes, moved so that one starts with every kick, as an 808's or a tight bassist's do."""
    kicks, notes = low_onsets(drums), low_onsets(bass)
    if not len(kicks) or not len(notes):
        return bass
    notes, held = rng.choice(notes, rng.integers(2, 9)), rng.integers(1, 5)
    moved, delay = np.zeros_like(bass), int(rng.choice([0, rng.uniform(0, 0.015)]) * RATE)
    for number, (start, stop) in enumerate(pairwise([*(kicks + delay), bass.shape[1]])):
        room = moved[:, start:stop]
        note = bass[:, notes[number // held % len(notes)] :][:, : room.shape[1]]
        ramp = np.arange(note.shape[1], dtype=np.float32)
        room[:, : len(ramp)] = note * np.minimum(ramp / 64, ramp[::-1] / 400).clip(max=1)
    return moved


def arranged(
    rng: Generator, library: Library, frames: int, channels: int, under: Arrangement | None = None
) -> Arrangement:
    """Machines loop and players do not. With `under`, the song is beat-matched to that one."""
    drums_path = library.pick(rng, "drums", under.tempo, True) if under else library.any(rng, "drums")
    electronic = drums_path.name.startswith("electronic")
    if frames > CLIP_FRAMES and not (electronic or under) and library.drummers and rng.random() < 0.85:
        drums_path = library.drummers[rng.integers(len(library.drummers))]
    tempo = drums_path.parent.name
    bar = RATE * (rng.uniform(1.5, 2.6) if tempo == "free" else 240 / int(tempo))
    most_bars = int((CLIP_FRAMES - 2 * len(JOIN)) / bar)
    start = under.start if under else int(rng.integers(max(CLIP_FRAMES - frames, int(bar))))

    def track(choose: Callable[[], Path], looping: float) -> Audio:
        path, loops = choose(), rng.random() < looping
        if not loops and start + frames <= (
            LONG_FRAMES if family_of(path) == "acoustic_long" else CLIP_FRAMES
        ):
            return read(path, start, frames, channels, "int16")
        if not loops:
            return sequenced(
                lambda length: at_level(read(choose(), 0, length, channels, "int16"), 0),
                most_bars * bar, start, frames,
            )  # fmt: skip
        period = min(rng.choice([1, 2, 2, 4, 4]), most_bars) * bar
        loop = read(path, 0, int(period) + 1 + len(JOIN), channels, "int16")
        return sequenced(lambda length: loop, period, start, frames)

    looping = rng.choice([0, 0.4, 0.4, 1]) if electronic else 0.03

    def part(role: str, decibels: float) -> Audio:
        sound = track(lambda: library.pick(rng, role, tempo, electronic), looping * (role != "voice" or 0.5))
        return at_level(sound, rng.normal(decibels, 4))

    upper = sum((part("other", -2) for _ in range(rng.choice([0, 1, 1, 2]))), part("other", 0))
    if rng.random() < 0.55:
        upper += part("voice", 1)
    rest = at_level(equalised(rng, upper, 150), 0)
    drums = equalised(rng, track(lambda: drums_path, looping / 2), 35)
    if rng.random() < 0.9:
        bass = part("bass", 0) if rng.random() < 0.8 else _with_the_kick(rng, part("bass", 0), drums)
        bass_level = rng.normal(-2.5 + 2 * electronic, 4) if rng.random() < 0.94 else rng.uniform(10, 50)
        rest += at_level(equalised(rng, bass, 80), bass_level)
    return Arrangement(drums, rest, electronic, tempo, start)


def sung(rng: Generator, library: Library, frames: int, channels: int) -> Audio:
    """Voices, on no grid."""

    def voice(length: int) -> Audio:
        return at_level(read(library.any(rng, "voice"), 0, length, channels, "int16"), 0)

    return equalised(rng, sequenced(voice, CLIP_FRAMES - 2 * len(JOIN), 0, frames), 150)


def excerpt(rng: Generator, song: Song, frames: int, channels: int) -> Arrangement:
    """The best of a few draws, because whole songs have long stretches with one stem."""
    drums_path, rest_paths = song
    info = soundfile.info(drums_path)
    wanted = frames * info.samplerate // RATE + 2
    for _ in range(4):
        start = int(rng.integers(max(info.frames - wanted, 1)))
        drums = read(drums_path, start, wanted, channels)
        rest = np.sum([read(path, start, wanted, channels) for path in rest_paths], axis=0)
        if min(power(drums), power(rest)) > 0.02 * power(drums + rest) > 0:
            break
    drums, rest = (equalised(rng, resampled(x, info.samplerate)[:, :frames], 50) for x in (drums, rest))
    return Arrangement(drums, rest, False)
