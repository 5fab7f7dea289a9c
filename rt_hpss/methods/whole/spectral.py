"""What the whole-file forms that work on one spectrogram share: the medians and the NMF methods."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.parameters import Parameter, Value, choice
from ...core.samples import Audio
from ...core.stems import DRUMS, MUSIC
from ...errors import unknown
from ..beta import Matrix
from ..dictionary import Dictionary, DictionarySource, load_dictionary
from .form import Read, Section, Settings, WholeFile
from .stft import Spectra, Stft, window_size

Preset = Callable[[float], Mapping[str, Value]]
"""The values that differ from the defaults, at a sample rate."""

SECONDS, EDGE_SECONDS = 36, 0.75  # of the longest section, and of what each cut end spoils
MOST_BINS = 7_500_000  # in the STFT of a section
QUIETEST = 1e-20  # A section that peaks under this is silence.
OVERLAPS = ("2x", "4x", "8x", "16x")
NOISE = 1e-5  # added to magnitudes with a mean of one: no divergence is finite at zero
PRINTED: dict[str, Value] = {"start": "random", "window": 46, "overlap": "2x", "margin": 1, "power": 2}
"""The settings that the papers by Laroche and others share."""


@dataclass(frozen=True)
class Segment:
    """Up to 36 seconds of one or two channels, scaled to a peak of one."""

    spectra: Spectra
    stft: Stft
    settings: Settings
    dictionary: Dictionary | None = None

    def magnitudes(self) -> Matrix:
        """V: the channels' root mean square, (bins, frames), scaled to a mean of one."""
        v = np.sqrt((abs(self.spectra) ** 2).mean(axis=0))
        return np.asarray(v / (v.mean() + NOISE) + NOISE)

    def atoms(self) -> Matrix:
        """The dictionary on these bins."""
        assert self.dictionary
        return self.dictionary.on_bins(self.stft.sample_rate, self.stft.size).astype(np.float32)

    def rng(self) -> np.random.Generator:
        return np.random.default_rng(int(self.settings["seed"]))

    def share(self, percussive: Matrix, harmonic: Matrix) -> Matrix:
        """The drums' mask, by the `margin` and `power` settings."""
        tiny = np.float32(1e-30)
        with np.errstate(over="ignore"):
            ratio = (self.settings["margin"] * harmonic + tiny) / (percussive + tiny)
            odds = ratio ** self.settings["power"]
        return np.asarray(1 / (1 + odds))


class Resynthesis(NamedTuple):
    """Drums that are played anew. The harmonic stem is still the input less the `found` ones."""

    found: Spectra
    played: Spectra


class Hit(NamedTuple):
    seconds: float
    drum: str
    level: float
    """The peak that the drum's sample needs, to be as loud as this stroke."""


class Transcription(NamedTuple):
    masks: Matrix
    """One for each drum, in the order of `Transcriber.notes`."""
    hits: list[Hit]


@dataclass(frozen=True)
class Transcriber:
    """Offered by a method that tells one drum from another."""

    notes: Mapping[str, int]
    """Each drum's General MIDI note."""
    transcribe: Callable[[Segment], Transcription]
    samples: Callable[[float], Mapping[str, Audio]]
    """The method's own sound for each drum: mono, with a peak of one, at a sample rate."""


Split = Callable[[Segment], Spectra | Resynthesis]
"""Returns the drums."""


@dataclass(frozen=True, kw_only=True)
class SpectralForm(WholeFile):
    """A form whose STFT, and so whose sections, depend on its settings."""

    split: Split
    open: Callable[[Section], Read] = field(init=False)

    presets: Mapping[str, Preset] = field(default_factory=dict)
    """What each choice of the `settings` parameter stands for."""
    load: Callable[[DictionarySource | None], Dictionary] = load_dictionary
    """Reads what the user gave as the dictionary."""
    transcriber: Transcriber | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "open", partial(_open, self.split))

    def settings(self, given: Settings, sample_rate: float) -> Settings:
        """Returns the settings that were `given`, over the preset that they name, over the defaults."""
        by_id = {parameter.id: parameter for parameter in self.parameters or ()}
        settings = {id: float(parameter.default) for id, parameter in by_id.items()}
        if preset := self.presets.get(str(by_id["settings"].value(given.get("settings", 0)))):
            for id, value in preset(sample_rate).items():
                settings[id] = by_id[id].parse(value) if isinstance(value, str) else value
        return {**settings, **given}

    def lengths(self, settings: Settings, sample_rate: float) -> tuple[float, float]:
        """Returns the `seconds` and the `margin` for these settings."""
        stft = stft_for(settings, sample_rate)
        margin = max(EDGE_SECONDS, 20 * stft.hop / sample_rate)
        return max(min(SECONDS, MOST_BINS * stft.hop / stft.size / sample_rate), 8 * margin), margin


def given_settings(
    method: str, parameters: Iterable[Parameter], options: Mapping[str, Value]
) -> dict[str, float]:
    """Checks a user's options for a whole-file form. Their ids may have the method's name before them."""
    by_id = {parameter.id: parameter for parameter in parameters}
    ids = {name: name.removeprefix(f"{method}.") for name in options}
    if strange := [name for name, id in ids.items() if id not in by_id]:
        raise unknown(f"whole-file {method} option", strange[0], by_id)
    return {id: by_id[id].parse(options[name]) for name, id in ids.items()}


class Transform:
    """A section's spectra, scaled to a peak of one, and the way back from them to sound."""

    def __init__(self, section: Section) -> None:
        self._stft, self._shape = stft_for(section.settings, section.sample_rate), section.audio.shape
        # Frames lie on the whole track's grid, so that a filter gives what it would in one pass.
        self.lead, self.peak = section.start % self._stft.hop, abs(section.audio).max() + np.float32(1e-37)
        spectra = self._stft.forward(np.pad(section.audio / self.peak, ((self.lead, 0), (0, 0))))
        self.segment = Segment(spectra, self._stft, section.settings, section.dictionary)

    def sound_of(self, spectra: Spectra) -> Audio:
        return np.asarray(self.peak * self._stft.inverse(spectra, self.lead + self._shape[0])[self.lead :])


def reader_of(stems: Mapping[str, Audio]) -> Read:
    return lambda start, stop: {name: stem[start:stop] for name, stem in stems.items()}


def _open(split: Split, section: Section) -> Read:
    if (transform := Transform(section)).peak <= QUIETEST:
        return reader_of({DRUMS: np.zeros_like(section.audio)})
    if isinstance(drums := split(transform.segment), Resynthesis):
        found, played = map(transform.sound_of, drums)
        return reader_of({MUSIC: section.audio - found, DRUMS: played})
    return reader_of({DRUMS: transform.sound_of(drums)})


def stft_for(settings: Settings, sample_rate: float) -> Stft:
    size = window_size(settings.get("window", 46), sample_rate)
    hop = size // (2 << int(settings.get("overlap", 1)))
    return Stft(sample_rate, size, hop, bool(settings.get("taper")))


def framing(*presets: str, window: float = 46, overlap: str = "4x") -> tuple[Parameter, ...]:
    """The parameters that every form begins with."""
    return (
        choice("settings", ("best", *presets), "best", "where options that are not given come from"),
        Parameter("window", 10, 200, window, "ms", "length of the STFT's window"),
        choice("overlap", OVERLAPS, overlap, "hops in a window"),
        choice("taper", ("hann", "hamming"), "hann", "shape of the window"),
    )


def masking(margin: float, power: float) -> tuple[Parameter, ...]:
    return (
        Parameter("margin", 0.25, 8, margin, "", "weight of the harmonic estimate"),
        Parameter("power", 0.5, 8, power, "", "exponent of the mask: 1 shares by magnitude, 2 is Wiener's"),
    )


def fitting(rank: int, iterations: int, cost: str | None = "kl") -> tuple[Parameter, ...]:
    """What the NMF methods have in common. Each cost's number is its beta."""
    return (
        *([choice("cost", ("is", "kl", "euclidean"), cost, "the divergence to minimise")] if cost else []),
        Parameter("rank", 1, 500, rank, "", "harmonic components", whole=True),
        Parameter("iterations", 1, 2000, iterations, "", "rounds of updates", whole=True),
        Parameter("seed", 0, 2**31 - 1, 0, "", "for the random start", whole=True),
    )


def random_factor(rng: np.random.Generator, rows: int, columns: int, mean: float = 1) -> Matrix:
    return (mean * rng.uniform(0.1, 1.9, (rows, columns))).astype(np.float32)
