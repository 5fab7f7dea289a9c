"""Bass lines on a folder of sampled basses, each of which is a folder of single notes."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ...errors import UserError
from . import guitars
from .clips import Family
from .notes import Rng, pick
from .recordings import sampled_notes
from .strings import Instrument


def _bass(basses: Sequence[Path], rng: Rng, kind: str, split: str, sources: Path) -> Instrument:
    """The last bass is kept for validation."""
    folder = pick(rng, basses[-1:] if split == "valid" else basses[:-1] or basses)
    return sampled_notes(rng, sorted(folder.iterdir()))


def families(instruments: Path) -> list[Family]:
    if not (basses := sorted(instruments.glob("basses/*/"))):
        raise UserError(f"{instruments} holds no basses; sort their notes as basses/NAME/FILE")
    return [
        Family("bass", "played_sampled_bass", 1200, 40, partial(guitars.bass, choose=partial(_bass, basses)))
    ]
