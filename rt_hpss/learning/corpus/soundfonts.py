"""General MIDI soundfonts, played through libfluidsynth and kept loaded between clips."""

import ctypes
import ctypes.util
from collections.abc import Sequence
from ctypes import c_char_p, c_double, c_int, c_void_p
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from .amps import Mono, level, single
from .clips import CLIP_FRAMES, RATE, Audio
from .notes import Note, Rng, pick
from .packages import unpack
from .strings import Instrument

# The larger fonts are listed more than once, so that they are drawn more often.
FONTS = (
    ("fluid-soundfont-gm",) * 3
    + ("musescore-general-soundfont-lossless",) * 3
    + ("timgm6mb-soundfont", "csound-soundfont")
)
VALID_FONT = "csound-soundfont"
SIGNATURES = {
    "new_fluid_settings": (c_void_p, []),
    "new_fluid_synth": (c_void_p, [c_void_p]),
    "fluid_settings_setint": (c_int, [c_void_p, c_char_p, c_int]),
    "fluid_settings_setnum": (c_int, [c_void_p, c_char_p, c_double]),
    "fluid_synth_sfload": (c_int, [c_void_p, c_char_p, c_int]),
    "fluid_synth_program_select": (c_int, [c_void_p] + [c_int] * 4),
    "fluid_synth_noteon": (c_int, [c_void_p] + [c_int] * 3),
    "fluid_synth_noteoff": (c_int, [c_void_p] + [c_int] * 2),
    "fluid_synth_all_sounds_off": (c_int, [c_void_p, c_int]),
    "fluid_synth_write_float": (c_int, [c_void_p, c_int] + [c_void_p, c_int, c_int] * 2),
}


@dataclass(frozen=True)
class Preset:
    synth: int
    font: int
    program: int


@cache
def _library() -> ctypes.CDLL:
    name = ctypes.util.find_library("fluidsynth")
    if name is None:
        raise RuntimeError("libfluidsynth is missing: install the fluidsynth package")
    library = ctypes.CDLL(name)
    for function, (result, arguments) in SIGNATURES.items():
        getattr(library, function).restype = result
        getattr(library, function).argtypes = arguments
    return library


@cache
def _load(package: str, sources: Path) -> tuple[int, int]:
    library = _library()
    settings = library.new_fluid_settings()
    for option in (b"synth.reverb.active", b"synth.chorus.active", b"synth.lock-memory"):
        library.fluid_settings_setint(settings, option, 0)
    library.fluid_settings_setnum(settings, b"synth.sample-rate", RATE)
    synth = library.new_fluid_synth(settings)
    path = min(p for p in unpack(package, sources).rglob("*.sf2") if not p.is_symlink())
    font = library.fluid_synth_sfload(synth, bytes(path), 1)
    if font < 0:
        raise RuntimeError(f"cannot load the soundfont {path}")
    return synth, font


def choose_preset(rng: Rng, programs: Sequence[int], split: str, sources: Path) -> Preset:
    """One of the zero-based General MIDI programs. Validation has a font to itself."""
    package = VALID_FONT if split == "valid" else pick(rng, [font for font in FONTS if font != VALID_FONT])
    synth, font = _load(package, sources)
    return Preset(synth, font, pick(rng, programs))


def _pull(synth: int, out: Audio) -> None:
    if len(out):
        _library().fluid_synth_write_float(synth, len(out), out.ctypes.data, 0, 2, out.ctypes.data, 1, 2)


def perform(preset: Preset, notes: list[Note], frames: int = CLIP_FRAMES) -> Audio:
    library, synth = _library(), preset.synth
    out = np.zeros((frames, 2), np.float32)
    library.fluid_synth_all_sounds_off(synth, -1)
    _pull(synth, np.zeros((256, 2), np.float32))
    library.fluid_synth_program_select(synth, 0, preset.font, 0, preset.program)
    events = [(int(n.start * RATE), max(1, int(n.velocity * 127)), round(n.pitch)) for n in notes]
    events += [(int((n.start + n.length) * RATE) - 1, 0, round(n.pitch)) for n in notes]
    done = 0
    for frame, velocity, key in sorted(event for event in events if 0 <= event[0] < frames):
        _pull(synth, out[done:frame])
        done = frame
        if velocity:
            library.fluid_synth_noteon(synth, 0, key, velocity)
        else:
            library.fluid_synth_noteoff(synth, 0, key)
    _pull(synth, out[done:])
    return out


def sampled_string(preset: Preset) -> Instrument:
    """A preset as single notes, for strings.play to bend, mute and vary."""
    rendered: dict[tuple[int, float], Mono] = {}

    def sound(note: Note, frames: int) -> Mono:
        key = round(note.pitch), 0.95 if note.velocity > 0.7 else 0.65
        if len(rendered.get(key, ())) < frames:
            x = perform(preset, [Note(0, 10, *key)], int(frames * 1.3))
            rendered[key] = level(single(x[:, 0] + x[:, 1]))
        return rendered[key][:frames]

    return sound
