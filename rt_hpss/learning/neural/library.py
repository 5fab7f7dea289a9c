"""The corpus's clips and songs, and the reading of them."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import soundfile
from numpy.random import Generator

from ...core.samples import Audio
from ...errors import UserError

ROLES = ("drums", "bass", "other", "voice")
# A clip's chances of being drawn, by family, where they are not 3. Extremes that records seldom hold
# are drawn less, and real recordings more.
CHANCES = {"acoustic_dry": 6, "acoustic_hall": 1, "acoustic_record": 2, "acoustic_long": 6}
CHANCES |= {"acoustic_recorded": 4, "percussion_hand": 2, "played_upright": 1}
CHANCES |= {"real_guitar": 5, "real_soundtrack": 5, "real_vocal": 4}

Song = tuple[Path, list[Path]]
"""The drums' file, and the other stems'."""


def family_of(clip: Path) -> str:
    return clip.stem.rpartition("-")[0]


class Library:
    """One split of the corpus, and users' songs. `with_mixes` adds the model-labelled mixes."""

    def __init__(self, split: Path, stems: Sequence[Path] = (), with_mixes: bool = False) -> None:
        self.by_role = {
            role: [
                path
                for path in sorted(split.glob(f"{role}/*/*.wav"))
                for _ in range(CHANCES.get(family_of(path), 3))
            ]
            for role in ROLES
        }
        self.by_tempo: dict[tuple[str, str], list[Path]] = defaultdict(list)
        for role, paths in self.by_role.items():
            for path in paths:
                self.by_tempo[role, path.parent.name].append(path)
        if not all(self.by_role.values()):
            raise UserError(f"{split} is not a whole corpus; build one with rt_hpss.learning.corpus.build")
        self.drummers = [path for path in self.by_role["drums"] if family_of(path) == "acoustic_long"]
        self.projects = _songs_in(split / "songs") if (split / "songs").is_dir() else []
        self.mixes = _songs_in(split / "mixes") if with_mixes and (split / "mixes").is_dir() else []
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
            if path.name.startswith(("synth", "electronic")) == electronic:
                break
        return path


def _songs_in(folder: Path) -> list[Song]:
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


def read(path: Path, start: int, frames: int, channels: int, dtype: str = "float32") -> Audio:
    """`(channels, frames)` at any scale: clips are read as the integers that they hold, which is faster."""
    clip = soundfile.read(path, frames, start, dtype=dtype, always_2d=True, fill_value=0)[0]
    sides = np.array([clip[:, 0], clip[:, -1]], np.float32)
    return sides if channels == 2 else sides[:1] + sides[1:]
