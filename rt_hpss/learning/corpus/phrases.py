"""Short real recordings of singing, guitars and synthesisers, repitched and triggered on the grid."""

import gzip
import io
from functools import cache
from pathlib import Path

import numpy as np
import soundfile

from . import notes as parts
from .amps import Mono, add, bass_amp, fade, guitar_amp, highpass, level, place, produce, single
from .clips import CLIP_FRAMES, RATE, Audio
from .effects import repitch
from .notes import SECONDS, Rng, humanise, pick
from .packages import unpack

SUNG = (
    *(("scratch", f"Singer{take}.wav") for take in (1, 2)),
    *(("scratch", f"{name}.mp3") for name in ("Sing-me-a-song", "Come-and-play", "Got-inspiration")),
    *(("scratch", f"{name}.mp3") for name in ("Join-us", "Oooo-badada", "Hey-yay-hey", "Doy-doy-doy")),
    ("csound-doc", "singFemale.aif.gz"),
)
GUITARS = (
    *(("scratch", name) for name in ("GuitarChords1.mp3", "GuitarChords2.mp3", "GuitarStrum.wav")),
    *(("sonic-pi-samples", f"guit_{name}.flac") for name in ("e_fifths", "e_slide", "em9", "harmonics")),
)
SYNTH_BASSES = (
    *(("sonic-pi-samples", f"bass_{name}.flac") for name in ("dnb_f", "hard_c", "thick_c", "trance_c")),
    *(("sonic-pi-samples", f"bass_{name}.flac") for name in ("voxy_c", "woodsy_c")),
    *(
        ("lmms-common", f"{name}.ogg")
        for name in ("bass_acid01", "bass_acid02", "rave_bass01", "rave_bass02")
    ),
)


@cache
def _phrase(package: str, name: str, sources: Path) -> Mono:
    data = next(unpack(package, sources).rglob(name)).read_bytes()
    data = gzip.decompress(data) if name.endswith(".gz") else data
    samples, rate = soundfile.read(io.BytesIO(data), dtype="float32", always_2d=True)
    x = level(highpass(repitch(single(samples.mean(axis=1)), rate / RATE), 25))
    loud = np.flatnonzero(np.abs(x) > 0.03)
    return x[max(0, loud[0] - 100) : loud[-1]]


def _chain(rng: Rng, names: tuple[tuple[str, str], ...], bpm: float, sources: Path) -> Mono:
    """Whole phrases one after another, each starting on a beat."""
    track, start, beat = np.zeros(CLIP_FRAMES, np.float32), 0.0, 60 / bpm
    while start < SECONDS:
        x = repitch(_phrase(*pick(rng, names), sources), 2 ** rng.uniform(-0.35, 0.35))
        add(track, fade(x, 0.002, 0.05), start)
        start += np.ceil(len(x) / RATE / beat) * beat
    return track


def _trigger(rng: Rng, x: Mono, notes: list[parts.Note], root: float) -> Mono:
    """Play one recording as a sampler would."""
    track = np.zeros(CLIP_FRAMES, np.float32)
    for note in notes:
        ratio = 2 ** ((note.pitch - root) / 12)
        sound = repitch(x[: int((note.length + 0.03) * RATE * ratio)], ratio)
        add(track, single(fade(sound, 0.001, 0.03) * note.velocity), note.start)
    return track


def singing(rng: Rng, bpm: float, split: str, sources: Path) -> Audio:
    return produce(rng, place(rng, highpass(_chain(rng, SUNG, bpm, sources), 100), 0.4), bpm, 0.8, 0.3)


def guitar(rng: Rng, bpm: float, split: str, sources: Path) -> Audio:
    if rng.random() < 0.4:
        x = _chain(rng, GUITARS, bpm, sources)
    else:
        style = pick(rng, ("strum", "eighths", "offbeat", "syncopated", "backbeat"))
        notes = humanise(rng, parts.bass_line(rng, bpm, style))
        root = float(np.median([note.pitch for note in notes])) + rng.uniform(-6, 2)
        x = _trigger(rng, _phrase(*pick(rng, GUITARS), sources), notes, root)
    return produce(rng, place(rng, guitar_amp(rng, x, rng.uniform(0, 40)) if rng.random() < 0.4 else x), bpm)


def synth_bass(rng: Rng, bpm: float, split: str, sources: Path) -> Audio:
    notes = parts.bass_line(rng, bpm)
    root = float(np.median([note.pitch for note in notes])) + rng.uniform(-3, 3)
    x = _trigger(rng, _phrase(*pick(rng, SYNTH_BASSES), sources), notes, root)
    return produce(rng, place(rng, bass_amp(rng, x), 0.2), bpm, room=0.1, delay=0)
