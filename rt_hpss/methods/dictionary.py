"""Drum dictionaries: typical drum spectra, stored against Hz so that they fit any rate and FFT size."""

import json
import os
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.documents import is_readable
from ..errors import UserError

FORMAT, VERSION = "rt-hpss dictionary", 1
DEFAULT_DICTIONARY, AUTO = "universal", "auto"
MOST_ATOMS, MOST_FREQUENCIES, MOST_BYTES = 128, 8192, 32_000_000


@dataclass(frozen=True, eq=False)
class Dictionary:
    frequencies: NDArray[np.float64]
    """Rising, in Hz."""
    atoms: NDArray[np.float64]
    """Magnitudes, shaped (frequencies, atoms)."""
    credit: str = ""

    def at(self, hertz: NDArray[np.floating[Any]]) -> NDArray[np.float64]:
        """The atoms at other frequencies, at their own levels."""
        return np.stack([np.interp(hertz, self.frequencies, atom) for atom in self.atoms.T], axis=1)

    def on_bins(self, sample_rate: float, fft_size: int) -> NDArray[np.float64]:
        """The atoms on an FFT's bins, shaped (bins, atoms), each summing to one."""
        atoms = self.at(np.fft.rfftfreq(fft_size, 1 / sample_rate))
        atoms = atoms / self.atoms.max(axis=0) + 1e-9  # a zero would stay zero under multiplicative updates
        return np.asarray(atoms / atoms.sum(axis=0))

    def to_json(self) -> str:
        def rounded(values: NDArray[np.float64], digits: int) -> list[float]:
            return [float(f"{value:.{digits}g}") for value in values]

        document = {
            "format": FORMAT,
            "version": VERSION,
            "credit": self.credit,
            "frequencies": rounded(self.frequencies, 7),
            "atoms": [rounded(atom, 4) for atom in self.atoms.T],
        }
        return json.dumps(document, separators=(",", ":")) + "\n"


DictionarySource = str | os.PathLike[str] | Dictionary


def is_auto(source: object) -> bool:
    """Whether the dictionary is to be picked from the audio."""
    return isinstance(source, str) and source.lower() == AUTO


def shipped_dictionaries() -> dict[str, Path]:
    folder = Path(import_module("rt_hpss.dictionaries").__path__[0])
    return {path.stem: path for path in sorted(folder.glob("*.json"))}


def load_dictionary(source: DictionarySource | None = None) -> Dictionary:
    """A shipped dictionary by name, or any by path."""
    if isinstance(source, Dictionary):
        return source
    shipped = shipped_dictionaries()
    name = DEFAULT_DICTIONARY if source is None else source
    path = shipped.get(name.lower(), Path(name)) if isinstance(name, str) else Path(name)
    try:
        with path.open("rb") as file:
            text = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise UserError(
            f"cannot read the dictionary {path}: {error.strerror}; "
            f"give a file made by `rt-hpss learn`, or one of {', '.join(shipped)}"
        ) from None
    return parse_dictionary(text, path)


def parse_dictionary(text: str | bytes, where: object) -> Dictionary:
    def broken(cause: str) -> UserError:
        return UserError(f"the dictionary {where} {cause}; make it again with `rt-hpss learn`")

    if len(text) > MOST_BYTES:
        raise broken(f"is over {MOST_BYTES // 1_000_000} MB")
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        raise broken("is not JSON") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise broken("is some other kind of file")
    if not is_readable(document.get("version"), VERSION):
        raise UserError(f"the dictionary {where} has version {document.get('version')!r}; upgrade rt-hpss")
    try:
        frequencies = np.array(document["frequencies"], np.float64)
        atoms = np.array(document["atoms"], np.float64).T
    except (KeyError, TypeError, ValueError, OverflowError):
        raise broken("lacks its tables of numbers") from None
    if atoms.ndim != 2 or frequencies.shape != atoms.shape[:1] or len(frequencies) < 2:
        raise broken("does not give each atom one value a frequency")
    if atoms.shape[1] > MOST_ATOMS or len(frequencies) > MOST_FREQUENCIES:
        raise broken(f"has over {MOST_ATOMS} atoms or {MOST_FREQUENCIES} frequencies")
    if not (np.isfinite(frequencies).all() and (frequencies[1:] > frequencies[:-1]).all()):
        raise broken("has frequencies that do not rise")
    if not (np.isfinite(atoms).all() and (atoms >= 0).all() and atoms.any(axis=0).all()):
        raise broken("has an atom that is empty, negative or not finite")
    return Dictionary(frequencies, atoms, str(document.get("credit", "")))
