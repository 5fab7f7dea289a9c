"""The prior: a drum solo's spectra, held as a dictionary with one atom a frame."""

from pathlib import Path

import numpy as np

from rt_hpss.core.atomic import atomic_path
from rt_hpss.errors import UserError
from rt_hpss.methods.beta import Matrix
from rt_hpss.methods.dictionary import Dictionary, DictionarySource, load_dictionary, shipped_dictionaries
from rt_hpss.methods.spectra import FREQUENCIES, sampled_frames

SOLO = Path(__file__).with_name("solo.npz")
SOLO_FRAMES, STEPS_PER_DECADE = 400, 40  # stored as bytes, half a decibel apart


def write_solo(frames: Matrix) -> None:
    steps = (-STEPS_PER_DECADE * np.log10(frames / frames.max() + 1e-9)).round().clip(0, 255)
    with atomic_path(SOLO) as partial, partial.open("wb") as file:
        np.savez_compressed(file, version=1, steps=steps.astype(np.uint8))


def _recorded_frames(path: Path) -> Matrix:
    import soundfile  # slow to load, and seldom needed here

    try:
        with path.open("rb") as file, soundfile.SoundFile(file) as sound:
            most = min(300 * sound.samplerate, 40_000_000 // sound.channels)
            audio = sound.read(most, "float32", always_2d=True)
            blocks = np.split(audio, range(1 << 15, len(audio), 1 << 15))
            frames = sampled_frames([(blocks, sound.samplerate)], np.random.default_rng(0), SOLO_FRAMES)
    except (OSError, soundfile.LibsndfileError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not audio"
        raise UserError(
            f"cannot read the drum solo {path}: {cause}; "
            "give a WAV, AIFF, FLAC, Ogg or MP3 file, a .json dictionary, or a shipped dictionary's name"
        ) from None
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
    return Dictionary(FREQUENCIES, _recorded_frames(Path(source)).T.astype(np.float64))
