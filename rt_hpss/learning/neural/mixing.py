"""Produces a new song for every example, and plays it as a DJ's gear might."""

from collections.abc import Callable

import numpy as np
import soundfile
from numpy.random import Generator
from scipy import signal

from ...core.samples import Audio
from ..corpus.effects import log_uniform
from . import studio
from .arranging import Arrangement, arranged, excerpt, sung
from .features import RATE
from .library import Library, read
from .studio import at_level, envelope, per_sample

LABELLED_SHARE = 0.35  # of the songs, where the library has finished mixes
Stems = tuple[Audio, Audio]
"""Drums and the rest, each (channels, samples)."""


def _source(rng: Generator, library: Library, frames: int, channels: int, plain: bool) -> Arrangement:
    for songs, chance in ((library.songs, 0.5), (library.projects, 0.3 if plain else 0.08)):
        if songs and rng.random() < chance:
            return excerpt(rng, songs[rng.integers(len(songs))], frames, channels)
    song = arranged(rng, library, frames, channels)
    if plain or not song.electronic or rng.random() > 0.08:
        return song
    other = arranged(rng, library, frames, channels, under=song)  # the next track comes in
    fader = np.linspace(rng.uniform(0, 1.2), rng.uniform(0, 1.2), frames, dtype=np.float32)
    drums, rest = (at_level(a, 0) + fader * at_level(b, 0) for a, b in zip(song[:2], other[:2], strict=True))
    return song._replace(drums=drums, rest=rest)


def _cut_on_the_beat(rng: Generator, library: Library, frames: int, channels: int, at: int) -> Arrangement:
    """The next track's hits come just where the last one's would have."""
    song = arranged(rng, library, frames, channels)
    other = arranged(rng, library, frames, channels, under=song)
    fader = np.clip((np.arange(frames) - at) / 200, 0, 1).astype(np.float32)
    drums, rest = (
        (1 - fader) * at_level(a, 0) + fader * at_level(b, rng.normal(0, 2))
        for a, b in zip(song[:2], other[:2], strict=True)
    )
    return song._replace(drums=drums, rest=rest)


def _varied(rng: Generator, drums: Audio, rest: Audio) -> Stems:
    """Stems that hiss, lie off centre, drop out or are missing."""
    if len(drums) == 2:
        drums, rest = (
            studio.panned(rng, x) if rng.random() < p else x for x, p in ((drums, 0.1), (rest, 0.06))
        )
    for stem in (drums, rest):
        if rng.random() < 0.4:  # or else hiss would mark out the real recordings
            stem += at_level(studio.hiss(rng, stem.shape), rng.uniform(-60, -28))
    breakdowns = drums.shape[1] / RATE / 100  # the chance of one grows with the song
    for stem, silent in ((drums, 0.025), (rest, 0.025)):
        luck = rng.random()
        if luck < silent + breakdowns:
            stem *= 0 if luck < silent else studio.breakdown(rng, stem.shape[1])
            break
    return drums, rest


def _played(rng: Generator, drums: Audio, rest: Audio) -> Stems:
    """The faults of files, turntables and inputs. What they add counts as the rest."""
    if rng.random() < 0.05:  # a low sample rate
        lowpass = signal.ellip(10, 0.5, 90, log_uniform(rng, 3500, 14000), fs=RATE, output="sos")
        drums, rest = (signal.sosfilt(lowpass, x).astype(np.float32) for x in (drums, rest))
    if rng.random() < 0.12:  # much of a DJ's library is lossy
        rest = studio.coded(rng, drums + rest) - drums
    if rng.random() < 0.07:
        drums, rest = studio.with_wow(
            np.array([drums, rest]), rng.uniform(3e-4, 3e-3), log_uniform(rng, 0.5, 3)
        )
    if rng.random() < 0.16:
        rest = rest + at_level(studio.rumble(rng, rest.shape), rng.uniform(-20, 3))
    if rng.random() < 0.1:
        rest = rest + rng.uniform(-1.5, 1.5, (len(rest), 1)).astype(np.float32)
    return drums, rest


def labelled_song(
    rng: Generator, library: Library, samples: int, channels: int, *, plain: bool = False
) -> Stems:
    """Some of a finished mix. Its stems are treated alike, since any change between them would bare the
    labeller's errors, and the network would learn to go by those."""
    drums_path, (rest_path,) = library.mixes[rng.integers(len(library.mixes))]
    speed, tone = 1.0 if plain or rng.random() < 0.3 else log_uniform(rng, 0.84, 1.16), rng.integers(2**32)
    frames = int(samples * speed) + 2
    start = int(rng.integers(max(soundfile.info(drums_path).frames - frames, 1)))
    stems = (read(path, start, frames, channels, "int16") for path in (drums_path, rest_path))
    stems = (studio.resampled(x, RATE * speed)[:, :samples] for x in stems)
    drums, rest = stems if plain else (studio.equalised(np.random.default_rng(tone), x, 50) for x in stems)
    gain = np.float32((studio.power(drums + rest) + 1e-9) ** -0.5)
    drums, rest = drums * gain, rest * gain
    if not plain:
        if rng.random() < 0.45:  # next to nobody sings in a game's music
            rest += at_level(sung(rng, library, samples, channels), rng.normal(-5, 3))
        drums, rest = _played(rng, drums, rest)
    return drums * np.float32(0.1), rest * np.float32(0.1)


def make_song(rng: Generator, library: Library, samples: int, channels: int, *, plain: bool = False) -> Stems:
    """A produced song of `samples` (a multiple of 64). `plain` keeps both stems on, the drums 4 dB under."""
    if library.mixes and not plain and rng.random() < LABELLED_SHARE:
        return labelled_song(rng, library, samples, channels)
    return _produced(rng, lambda frames: _source(rng, library, frames, channels, plain), samples, plain)


def make_set(rng: Generator, library: Library, samples: int) -> Stems:
    """For the memory, which needs whole arrangements, and must get over key lock and a change of track."""
    channels, luck = int(rng.integers(1, 3)), rng.random()
    if library.mixes and rng.random() < LABELLED_SHARE / 2:
        return labelled_song(rng, library, samples, channels)
    change = 64 * int(rng.uniform(0.3, 0.8) * samples / 64)
    if luck < 0.12:
        songs = [make_song(rng, library, length, channels) for length in (change, samples - change)]
        drums, rest = np.concatenate(songs, axis=2)
        return drums, rest

    def source(frames: int) -> Arrangement:
        if luck < 0.3:
            return _cut_on_the_beat(rng, library, frames, channels, change * frames // samples)
        if luck < 0.42 and library.projects:
            return excerpt(rng, library.projects[rng.integers(len(library.projects))], frames, channels)
        return _source(rng, library, frames, channels, plain=False)

    song = _produced(rng, source, samples, plain=False)
    return (
        studio.key_locked(*song, rng.uniform(0.92, 1.06)) if channels == 1 and rng.random() < 0.15 else song
    )


def _produced(rng: Generator, source: Callable[[int], Arrangement], samples: int, plain: bool) -> Stems:
    """`source` is asked for so many samples."""
    speed = 1.0 if plain or rng.random() < 0.4 else log_uniform(rng, 0.84, 1.16)
    drums, rest, electronic, *_ = source(int(samples * speed) + 2)
    drums, rest = (studio.resampled(x, RATE * speed)[:, :samples] for x in (drums, rest))
    if electronic and rng.random() < 0.4:  # side-chain pumping
        rest *= per_sample(1 - rng.uniform(0.3, 0.9) * envelope(drums, rng.uniform(0.05, 0.2)))
    drums, rest = at_level(drums, -4 if plain else rng.normal(-3 if electronic else -4, 3)), at_level(rest, 0)
    if not plain:
        drums, rest = _varied(rng, drums, rest)
    if rng.random() < 0.35:  # a master limiter turns both stems down together
        over = envelope(drums + rest, log_uniform(rng, 0.02, 0.2)) / rng.uniform(0.3, 0.8)
        limit = per_sample(1 / np.maximum(over, 1))
        drums, rest = drums * limit, rest * limit
    if not plain:
        drums, rest = _played(rng, drums, rest)
    gain = np.float32(0.1 if plain else 10 ** rng.normal(-1, 0.4))
    return drums * gain, rest * gain
