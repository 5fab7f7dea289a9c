"""Six real drum hits. dictionaries/CREDITS.md says whose."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rt_hpss.core.atomic import atomic_path
from rt_hpss.core.samples import Audio, resampled

KIT, RATE = Path(__file__).with_name("kit.npz"), 44100


class Drum(NamedTuple):
    note: int
    """In General MIDI."""
    seconds: float
    """How much of the hit is kept."""
    presence: float
    """The least share of the drums' sound, over that time, that one stroke must explain to count."""


DRUMS = {
    "kick": Drum(36, 0.25, 0.3),
    "snare": Drum(38, 0.3, 0.25),
    "closed-hat": Drum(42, 0.15, 0.2),
    "open-hat": Drum(46, 0.5, 0.07),
    "ride": Drum(51, 0.6, 0.1),
    "crash": Drum(49, 0.8, 0.07),
}


def write_kit(hits: Mapping[str, Audio]) -> None:
    stored = {}
    for name, hit in hits.items():
        hit = hit[: int(DRUMS[name].seconds * RATE)]
        fade = np.minimum(np.linspace(4, 0, len(hit)), 1)
        stored[name] = (32767 * fade * hit / abs(hit).max()).round().astype(np.int16)
    with atomic_path(KIT) as partial, partial.open("wb") as file:
        np.savez_compressed(file, version=1, **stored)


@cache
def samples(sample_rate: float) -> Mapping[str, Audio]:
    with np.load(KIT) as stored:
        return {name: resampled(stored[name] / np.float32(32767), RATE, sample_rate) for name in DRUMS}
