"""The catalogue of sampled drum kits, with their hits sorted by piece.

Samples are sorted by their names or General MIDI keys. Genre tags are model-labelled from the
kits' names and descriptions.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from . import recordings
from .clips import RATE, Audio
from .drum_banks import key_layers
from .effects import apply_sections, pass_section
from .packages import unpack

LONGEST_HIT = 4 * RATE

# The first match wins. The empty piece drops pitched sounds, effects, rolls and empty slots.
PIECE_BY_NAME = (
    ("", r"glass|whistle|zap|fx|roll|choke|nasty_bass|kick_long|hardcore|hat (closed bs|ring)|^\d+$|- *$"),
    ("shaker", r"shake|maraca|tambourine"),
    ("clap", r"clap|snap"),
    ("hand_drum", r"cajon|bongo|conga|djembe|head|tabla"),
    ("kick", r"kick|bass ?drum|^bd_|drum_bass"),
    ("snare", r"snare|^sn_|redo"),
    ("rim", r"stick|rim|click"),
    ("pedal_hat", r"pedal|hat.* pd"),
    ("open_hat", r"open|ohh|hat.* (op|free|swish)"),
    ("closed_hat", r"hat|hh|closed"),
    ("tom", r"(?<!cus)tom"),
    ("ride", r"ride|paiste bell|^bell$|cymbal_(soft|hard)"),
    ("crash", r"crash|splash|china|cymbal"),
    ("other", r""),
)
PIECES = (*(piece for piece, _ in PIECE_BY_NAME if piece), "brush")

Keys = dict[str, tuple[int, ...]]
KICKS: Keys = {"kick": (35, 36)}
SNARES: Keys = {"snare": (38, 40)}
SHELLS: Keys = KICKS | SNARES | {"tom": (41, 45, 48)}
HATS: Keys = {"closed_hat": (42,), "pedal_hat": (44,), "open_hat": (46,), "rim": (37,), "clap": (39,)}
GENERAL_MIDI: Keys = SHELLS | HATS | {"ride": (51, 53, 59), "crash": (49, 52, 55, 57)}
HAND_PERCUSSION: Keys = {
    "hand_drum": (60, 61, 62, 63, 64, 65, 66),
    "shaker": (54, 69, 70, 82),
    "other": (56, 75, 76),
}
AVL_KEYS: Keys = HATS | {
    "kick": (36,),
    "snare": (38, 40),
    "tom": (41, 43, 45, 47),
    "open_hat": (46, 48),
    "ride": (51, 53, 59),
    "crash": (49, 55, 57, 60),
    "shaker": (54, 61),
}


@dataclass(frozen=True, eq=False)
class Drum:
    """One instrument: its velocity layers, softest first, each starting at its onset with a peak of 1."""

    piece: str
    name: str
    layers: tuple[Audio, ...]


Reader = Callable[[Path], Iterator[Drum]]


@dataclass(frozen=True)
class Kit:
    """A set of samples. `style` is acoustic, electronic or percussion; `split` is train or valid."""

    name: str
    package: str
    licence: str
    credit: str
    style: str
    read: Reader
    split: str = "train"


def piece_of(name: str) -> str:
    """Return the piece that a sample's name suggests, or "" if it is not wanted."""
    return next(piece for piece, pattern in PIECE_BY_NAME if re.search(pattern, name.lower()))


def trim(audio: Audio) -> Audio:
    """Cut the silence around a hit, fade its end and set its peak to 1."""
    level = np.maximum(np.abs(audio[:, 0]), np.abs(audio[:, 1]))
    start = max(int(np.argmax(level > 0.03 * level.max())) - 32, 0)
    end = len(level) - int(np.argmax(level[::-1] > 5e-4 * level.max()))
    hit = np.array(audio[start:end][:LONGEST_HIT] / level.max(), np.float32, order="C")
    fade = len(hit) // 5
    hit[len(hit) - fade :] *= np.linspace(1, 0, fade, dtype=np.float32)[:, None]
    return hit


def drums_of(piece: str, name: str, layers: list[Audio]) -> Iterator[Drum]:
    if audible := [layer for layer in layers if len(layer) > 400 and np.abs(layer).max() > 1e-3]:
        rumble = [pass_section("high", 15)]  # Some samples ride on a DC offset.
        yield Drum(piece, name, tuple(trim(apply_sections(layer, rumble)) for layer in audible))


def _read_hydrogen(name: str, root: Path) -> Iterator[Drum]:
    folder = root / "usr/share/hydrogen/data/drumkits" / name
    for instrument in ElementTree.parse(folder / "drumkit.xml").findall(".//{*}instrument"):
        label = instrument.findtext("{*}name", "")
        layers = instrument.findall(".//{*}layer") or [instrument]
        layers.sort(key=lambda layer: float(layer.findtext("{*}min", "0")))
        paths = [folder / layer.findtext("{*}filename", "") for layer in layers]
        if piece := piece_of(label):
            yield from drums_of(piece, label, [recordings.read(path) for path in paths if path.is_file()])


def _read_files(folder: str, pattern: str, root: Path) -> Iterator[Drum]:
    for path in sorted((root / folder).iterdir()):
        if re.match(pattern, path.stem) and (piece := piece_of(path.stem)):
            yield from drums_of(piece, path.stem, [recordings.read(path)])


def _read_soundfont(file: str, presets: dict[int, Keys], root: Path, bank: int = 128) -> Iterator[Drum]:
    path = root / "usr/share/sounds/sf2" / file
    for program, pieces in presets.items():
        for piece, keys in pieces.items():
            for key in keys:
                layers = key_layers(path, (bank, program), key)
                yield from drums_of(piece, f"program {program} key {key}", layers)


# Each is a Debian package, with the licence and the credit in its copyright file.
HYDROGEN = ("hydrogen-data", "GPL-2+", "Glen MacArthur, Sebastian Moors, Artemiy Pavlov")
AVL = ("avldrums.lv2-soundfont", "CC BY-SA 3.0", "Glen MacArthur")
SONIC_PI = ("sonic-pi-samples", "CC0", "Freesound authors, gathered by Sonic Pi")
LMMS = ("lmms-common", "GPL-2+", "the LMMS developers")
FLUID = ("fluid-soundfont-gm", "MIT", "Frank Wen")
TIM = ("timgm6mb-soundfont", "GPL-2", "Tim Brechbill, David Bolton")

SONIC_PI_FOLDER = "usr/share/sonic-pi/samples"
SONIC_PI_MACHINES = "bd_|sn_|perc_snap|elec_.*(snare|kick|cymbal|tom|tick|wood)"
LMMS_FOLDER = "usr/share/lmms/samples"


def _hydrogen(name: str, licence: str, credit: str, style: str, split: str = "train") -> Kit:
    return Kit(name, "hydrogen-drumkits", licence, credit, style, partial(_read_hydrogen, name), split)


_sonic_pi = partial(partial, _read_files, SONIC_PI_FOLDER)
_lmms = partial(partial, _read_files, f"{LMMS_FOLDER}/drums")
_fluid = partial(partial, _read_soundfont, "FluidR3_GM.sf2")
_tim = partial(partial, _read_soundfont, "TimGM6mb.sf2")
_avl = partial(partial, _read_soundfont, bank=0)
EMILLO, ARTEMIO = "Emiliano Grilli", "Artemiy Pavlov"

KITS = (
    _hydrogen("BJA_Pacific", "CC BY-SA 3.0 US", "Luc Tanguay, Bransin James Anderson", "acoustic"),
    _hydrogen("ForzeeStereo", "GPL-2", "Vladimir Sadovnikov, Alexander Belokurov", "acoustic"),
    _hydrogen("The Black Pearl 1.0", "GPL-2", "Glen MacArthur", "acoustic"),
    _hydrogen("Millo-Drums_v.1", "GPL-2", EMILLO, "acoustic"),
    _hydrogen("Millo_MultiLayered2", "GPL-2", EMILLO, "acoustic"),
    _hydrogen("Millo_MultiLayered3", "GPL-2", EMILLO, "acoustic"),
    _hydrogen("ColomboAcousticDrumkit", "GPL-2+", "Marcos Guglielmetti", "acoustic", "valid"),
    _hydrogen("rumpf_kit_z01_h2", "CC BY 3.0 (its README says GPL)", "Emanuel Rumpf", "electronic"),
    _hydrogen("Gimme A Hand 1.0", "GPL-2", "Glen MacArthur", "percussion"),
    _hydrogen("circAfrique v4", "CC BY-SA 3.0", "Jim Harney", "percussion"),
    _hydrogen("Audiophob", "CC0", "audiophobdubstep", "electronic"),
    _hydrogen("ElectricEmpireKit", "GPL-2+", ARTEMIO, "electronic"),
    _hydrogen("VariBreaks", "GPL-2+", ARTEMIO, "electronic"),
    _hydrogen("HardElectro1", "GPL-2+", ARTEMIO, "electronic", "valid"),
    Kit("GMRockKit", *HYDROGEN, "acoustic", partial(_read_hydrogen, "GMRockKit")),
    Kit("TR808", *HYDROGEN, "electronic", partial(_read_hydrogen, "TR808EmulationKit")),
    Kit("AVL Red Zeppelin", *AVL, "acoustic", _avl("Red_Zeppelin_4_LV2.sf2", {0: AVL_KEYS})),
    Kit("AVL Black Pearl", *AVL, "acoustic", _avl("Black_Pearl_4_LV2.sf2", {0: AVL_KEYS})),
    Kit("Sonic Pi acoustic", *SONIC_PI, "acoustic", _sonic_pi("drum_")),
    Kit("Sonic Pi electronic", *SONIC_PI, "electronic", _sonic_pi(SONIC_PI_MACHINES)),
    Kit("Sonic Pi tabla", *SONIC_PI, "percussion", _sonic_pi("tabla_")),
    Kit("LMMS acoustic", *LMMS, "acoustic", _lmms(".*(acoustic|muffled|_rim|stick)|tom_|ride|crash|hihat")),
    # kick04 is Vorbis in a WAV container, which libsndfile cannot read.
    Kit("LMMS electronic", *LMMS, "electronic", _lmms("(?!kick04|.*acoustic)")),
    Kit(
        "Fluid standard",
        *FLUID,
        "acoustic",
        _fluid(
            {0: GENERAL_MIDI}
            | {program: {"kick": (36,)} | SNARES for program in (1, 2, 3)}
            | {program: {"kick": (36,)} for program in (4, 5, 6, 7)}
        ),
    ),
    Kit(
        "Fluid room and power",
        *FLUID,
        "acoustic",
        _fluid({10: SNARES, 11: SHELLS, 16: SHELLS} | {program: {"kick": (36,)} for program in (17, 18, 19)}),
    ),
    Kit("Fluid jazz", *FLUID, "acoustic", _fluid({32: GENERAL_MIDI, 40: {"brush": (38, 39)}})),
    Kit("Fluid electronic", *FLUID, "electronic", _fluid({24: SHELLS, 25: SHELLS | HATS})),
    Kit("Fluid percussion", *FLUID, "percussion", _fluid({0: HAND_PERCUSSION})),
    Kit("TimGM standard", *TIM, "acoustic", _tim({0: GENERAL_MIDI}), "valid"),
    Kit("TimGM percussion", *TIM, "percussion", _tim({0: HAND_PERCUSSION}), "valid"),
)


@cache
def load_kit(kit: Kit, sources: Path) -> dict[str, list[Drum]]:
    """Return a kit's drums by piece, fetching its package if need be."""
    pieces: dict[str, list[Drum]] = {}
    for drum in kit.read(unpack(kit.package, sources) if kit.package else sources):
        pieces.setdefault(drum.piece, []).append(drum)
    return pieces
