"""The basses and guitars of Freepats, read from their Gravis UltraSound patch files."""

import struct
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from .amps import Mono, level, single
from .clips import RATE
from .notes import Note, Rng, hertz, pick
from .packages import unpack
from .strings import Instrument

PROGRAMS = {
    "upright": (32,),
    "bass": (33, 33, 34, 34, 35, 36, 37),
    "acoustic": (24, 25),
    "electric": (26, 27, 28),
}
FILE_HEADER, WAVE_HEADER, WAVE_COUNT_AT, MODES_AT = 239, 96, 198, 55
WIDE, UNSIGNED, LOOPED = 1, 2, 4


@dataclass(frozen=True)
class Wave:
    """One recorded note. `loop` is where its repeating tail starts, or None if it has none."""

    samples: Mono
    rate: int
    root_hz: float
    loop: int | None


@cache
def read_patch(path: Path) -> list[Wave]:
    data, at, waves = path.read_bytes(), FILE_HEADER, []
    for _ in range(data[WAVE_COUNT_AT]):
        size, loop_start, loop_end, rate, _, _, root = struct.unpack_from("<IIIHIII", data, at + 8)
        modes = data[at + MODES_AT]
        width = 2 if modes & WIDE else 1
        kind = f"<{'u' if modes & UNSIGNED else 'i'}{width}"
        x = single(np.frombuffer(data, kind, size // width, at + WAVE_HEADER))
        looped = modes & LOOPED and loop_start < loop_end
        x = level(single(x - x.mean()))[: loop_end // width if looped else None]
        waves.append(Wave(x, rate, root / 1000, loop_start // width if looped else None))
        at += WAVE_HEADER + size
    return waves


def patch_string(rng: Rng, kind: str, split: str, sources: Path) -> Instrument:
    pattern = f"Tone_000/{pick(rng, PROGRAMS[kind]):03d}_*.pat"
    waves = read_patch(next(unpack("freepats", sources).rglob(pattern)))
    decay = rng.uniform(0.5, 3)

    def sound(note: Note, frames: int) -> Mono:
        # Now and then a neighbouring sample, as a player changes string.
        target = hertz(note.pitch + rng.normal(0, 1.5))
        wave = min(waves, key=lambda wave: abs(float(np.log(wave.root_hz / target))))
        positions = np.arange(frames) * (hertz(note.pitch) / wave.root_hz * wave.rate / RATE)
        end = len(wave.samples)
        beyond = np.maximum(positions - end, 0)
        if wave.loop is not None:
            positions = np.where(beyond > 0, wave.loop + beyond % (end - wave.loop), positions)
        x = np.interp(positions, np.arange(end), wave.samples)
        return single(x * np.exp(-beyond / wave.rate * decay))

    return sound
