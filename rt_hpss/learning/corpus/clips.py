"""The format of a training clip, and the writer that puts clips on disk.

A clip is `<corpus>/<split>/<role>/<bpm>/<family>-<index>.wav`. Clips of one tempo start on a 4/4
downbeat, so any of them line up when mixed. Clips on no grid go in the folder `free`.
"""

import hashlib
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
import numpy.typing as npt
import soundfile

RATE = 44100
CLIP_FRAMES = 8 * RATE
LONG_FRAMES = 3 * CLIP_FRAMES  # for drummers, whom a looped clip would turn into machines
TEMPOS = (72, 90, 108, 126, 150, 174)
CHARTS = 12  # Clips whose numbers differ by a multiple of this share a key and its chords.
PEAK = 0.9
ATTEMPTS = 5

Audio: TypeAlias = npt.NDArray[np.float32]
"""Samples shaped (frames, 2)."""


@dataclass(frozen=True)
class Family:
    """One recipe for clips. `render` takes (rng, bpm, split, sources)."""

    role: str
    name: str
    train_count: int
    valid_count: int
    render: Callable[[np.random.Generator, int, str, Path], Audio]
    on_grid: bool = True
    frames: int = CLIP_FRAMES


def clip_rng(split: str, family: str, index: int) -> np.random.Generator:
    """Return the generator that decides everything about one clip. Its root seed is the clip's chart."""
    digest = hashlib.sha256(f"{split}/{family}/{index}".encode()).digest()
    own = (int.from_bytes(digest[:8], "little"),)
    return np.random.default_rng(np.random.SeedSequence(index % CHARTS, spawn_key=own))


def fit(audio: Audio, frames: int = CLIP_FRAMES) -> Audio:
    """Cut `audio` to `frames`, or pad it with silence."""
    fitted = np.zeros((frames, 2), np.float32)
    fitted[: len(audio)] = audio[:frames]
    return fitted


def write_clip(family: Family, split: str, index: int, corpus: Path, sources: Path) -> Path:
    """Render one clip unless it exists, and return its path."""
    rng = clip_rng(split, family.name, index)
    bpm = int(rng.choice(TEMPOS))
    folder = corpus / split / family.role / (str(bpm) if family.on_grid else "free")
    path = folder / f"{family.name}-{index:05d}.wav"
    if path.exists():
        return path
    for _ in range(ATTEMPTS):  # A sparse recipe may draw eight seconds of rests.
        audio = fit(family.render(rng, bpm, split, sources), family.frames)
        peak = float(np.abs(audio).max())
        if np.isfinite(peak) and peak > 1e-6:
            break
    else:
        raise ValueError(f"{path.name} was silent or not finite in {ATTEMPTS} attempts")
    folder.mkdir(parents=True, exist_ok=True)
    # Training may read the folder meanwhile, so a .wav name must mean a whole file.
    partial = path.with_suffix(f".{os.getpid()}.part")
    soundfile.write(partial, audio * (PEAK / peak), RATE, subtype="PCM_16", format="WAV")
    partial.rename(path)
    return path


def write_families(families: Iterable[Family], corpus: Path, sources: Path) -> Iterator[Path]:
    """Write `valid`, then `train`, yielding each path. Families take turns, so any prefix is balanced."""
    listed = list(families)
    for split in ("valid", "train"):
        jobs: list[tuple[float, int, Family]] = []
        for family in listed:
            count = family.train_count if split == "train" else family.valid_count
            jobs += [(index / count, index, family) for index in range(count)]
        for _, index, family in sorted(jobs, key=lambda job: job[0]):
            yield write_clip(family, split, index, corpus, sources)
