"""How a plugin declares its whole-file form, and what that form is given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...core.parameters import Parameter, Value, choice
from ...core.samples import Audio
from ...errors import unknown
from ..beta import Matrix
from ..dictionary import Dictionary, DictionarySource, load_dictionary
from .stft import Spectra, Stft, window_size

Settings = Mapping[str, float]
"""A number for each of a form's parameters."""
Preset = Callable[[float], Mapping[str, Value]]
"""The values that differ from the defaults, at a sample rate."""

OVERLAPS = ("2x", "4x", "8x", "16x")
NOISE = 1e-5  # added to magnitudes with a mean of one: no divergence is finite at zero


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
            odds = ((self.settings["margin"] * harmonic + tiny) / (percussive + tiny)) ** self.settings[
                "power"
            ]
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


@dataclass(frozen=True)
class WholeForm:
    """A method that sees a whole recording at once."""

    parameters: tuple[Parameter, ...]
    split: Callable[[Segment], Spectra | Resynthesis]
    """Returns the drums."""
    presets: Mapping[str, Preset] = field(default_factory=dict)
    """What each choice of the `settings` parameter stands for."""
    load: Callable[[DictionarySource | None], Dictionary] = load_dictionary
    """Reads what the user gave as the dictionary."""
    transcriber: Transcriber | None = None

    def settings(self, method: str, options: Mapping[str, Value], sample_rate: float) -> Settings:
        """The options, checked, over the preset that they name, over the defaults."""
        by_id = {parameter.id: parameter for parameter in self.parameters}
        given = {}
        for name, value in options.items():
            if (id := name.removeprefix(f"{method}.")) not in by_id:
                raise unknown(f"whole-file {method} option", name, by_id)
            given[id] = by_id[id].parse(value)
        settings = {id: float(parameter.default) for id, parameter in by_id.items()}
        if preset := self.presets.get(
            str(by_id["settings"].value(given["settings"])) if "settings" in given else ""
        ):
            for id, value in preset(sample_rate).items():
                settings[id] = by_id[id].parse(value) if isinstance(value, str) else value
        return settings | given


@dataclass(frozen=True)
class Recording:
    """Some minutes of one or two channels, `(channels, frames)`, for a form that builds on the live one."""

    mixture: Audio
    drums: Audio
    """As the live form found them, at its `quality` setting."""
    sample_rate: float
    settings: Settings
    """The live form's parameters, which the two share."""
    focus: float = 0


Reader = Callable[[int, int], Audio]
"""Gives better drums from any frame up to any other, and the same ones in any order."""
Refiner = Callable[[Recording], Reader]


def focused(drums: Spectra, mixture: Spectra, focus: float) -> Spectra:
    """As in the engine: multiplies the odds of "percussive" by 10 ** focus."""
    if not focus:
        return drums
    odds, percussive, harmonic = 10**focus, abs(drums), abs(mixture - drums) + 1e-20
    kept = min(odds, 1) * (percussive + harmonic) / (odds * percussive + harmonic)
    return np.asarray(kept * drums + (1 - kept) * mixture if odds > 1 else kept * drums)


def stft_for(settings: Settings, sample_rate: float) -> Stft:
    size = window_size(settings.get("window", 46), sample_rate)
    return Stft(
        sample_rate, size, size // (2 << int(settings.get("overlap", 1))), bool(settings.get("taper"))
    )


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
