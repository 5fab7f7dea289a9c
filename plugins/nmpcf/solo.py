"""The prior: a drum solo's spectra, held as a dictionary with one atom a frame."""

import os
from itertools import islice
from pathlib import Path

import numpy as np

from rt_hpss.core.atomic import atomic_path
from rt_hpss.core.samples import BLOCK_FRAMES
from rt_hpss.errors import UserError
from rt_hpss.methods.beta import Matrix
from rt_hpss.methods.dictionary import Dictionary, DictionarySource, load_dictionary, shipped_dictionaries
from rt_hpss.methods.spectra import FREQUENCIES, sampled_frames

SOLO = Path(__file__).with_name("solo.npz")
SOLO_FRAMES, STEPS_PER_DECADE = 400, 40  # stored as bytes, half a decibel apart
LONGEST_SECONDS = 300


def write_solo(frames: Matrix) -> None:
    steps = (-STEPS_PER_DECADE * np.log10(frames / frames.max() + 1e-9)).round().clip(0, 255)
    with atomic_path(SOLO) as partial, partial.open("wb") as file:
        np.savez_compressed(file, version=1, steps=steps.astype(np.uint8))


def _recorded_frames(path: Path) -> Matrix:
    from rt_hpss.files.reader import read_audio  # It is slow to load, and seldom needed here.

    with read_audio(path) as reader:
        opening = islice(reader.blocks, LONGEST_SECONDS * reader.sample_rate // BLOCK_FRAMES)
        frames = sampled_frames([(opening, reader.sample_rate)], np.random.default_rng(0), SOLO_FRAMES)
    if not len(frames):
        raise UserError(f"the drum solo {path} is silent; give a recording of drums alone")
    return frames


def load_solo(source: DictionarySource | None) -> Dictionary:
    """The shipped solo, the user's recording, or any dictionary's atoms."""
    if source is None:
        with np.load(SOLO) as stored:
            return Dictionary(FREQUENCIES, 10 ** (stored["steps"].T / -STEPS_PER_DECADE))
    name = "" if isinstance(source, Dictionary) else str(source).lower()
    if isinstance(source, Dictionary) or name in shipped_dictionaries() or name.endswith(".json"):
        given = load_dictionary(source)  # its atoms' levels mean nothing, so all are made to count alike
        return Dictionary(given.frequencies, given.atoms / given.atoms.sum(axis=0))
    if not os.path.lexists(source):
        cure = "give an audio file, a .json dictionary, or a shipped dictionary's name"
        raise UserError(f"there is no drum solo {source}; {cure}")
    return Dictionary(FREQUENCIES, _recorded_frames(Path(source)).T.astype(np.float64))
