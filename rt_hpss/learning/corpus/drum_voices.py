"""Picks a drum for each voice of a pattern, reshapes it, and plays the pattern on them."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from . import drum_synth
from .clips import RATE, Audio, fit
from .effects import apply_sections, bell, decibels, log_uniform, pan, pass_section, repitch, saturate
from .kits import KITS, Drum, Kit, load_kit
from .patterns import Hit

# The energy of a full stroke over the kick's, in dB. As on records, kick and snare carry most.
LEVELS = {
    "kick": (-2, 2),
    "snare": (-9, 2),
    "tom": (-7, 2),
    "rim": (-17, -6),
    "clap": (-14, -3),
    "brush": (-13, -3),
    "hand_drum": (-12, -4),
    "closed_hat": (-25, -12),
    "pedal_hat": (-27, -16),
    "open_hat": (-19, -7),
    "ride": (-20, -8),
    "crash": (-11, -1),
    "shaker": (-25, -13),
    "other": (-21, -11),
}
HATS = ("closed_hat", "pedal_hat", "open_hat")
METALS = (*HATS, "ride", "crash", "shaker", "other")
SYNTH_CHANCE = {"kick": 0.3, "snare": 0.15, "tom": 0.15, "brush": 0.4, "shaker": 0.2}
CHOKE = np.linspace(1, 0, 900, dtype=np.float32)[:, None]


@dataclass(frozen=True)
class Setup:
    """What the voices of one clip share."""

    style: str
    split: str
    sources: Path
    home: Kit
    loyalty: float  # The chance that a piece comes from the home kit.
    metal_db: float
    width: float
    kits: tuple[Kit, ...] = KITS
    takes: int = 3  # How many ways a player has of hitting a drum at one strength.
    kick_pitch: float = 1.0
    kick_cut: tuple[float, float] = (20, 55)


@dataclass
class Voice:
    """A drum as tuned, damped and equalised for one clip."""

    drum: Drum
    under: Drum | None  # A second drum, layered beneath.
    pitch: float
    ring: float  # Seconds in which damping takes off 60 dB.
    sections: list[list[float]]
    drive_seed: int | None
    gain: float
    position: float
    takes: dict[tuple[int, int], Audio] = field(default_factory=dict)


def random_setup(
    rng: np.random.Generator, style: str, split: str, sources: Path, among: tuple[Kit, ...] = KITS
) -> Setup:
    """Draw a home kit, a cymbal level and a stereo width."""
    kits = [kit for kit in among if (kit.style, kit.split) == (style, split)]
    home = kits[rng.integers(len(kits))]
    width = 0 if rng.random() < 0.08 else rng.uniform(0.2, 1)
    return Setup(style, split, sources, home, rng.choice([0, 0.5, 0.95]), rng.normal(0, 3), width, among)


def pick_drum(rng: np.random.Generator, piece: str, setup: Setup) -> Drum:
    """Draw a drum from the home kit, from another kit of the same split, or from the synthesiser."""
    style = setup.style
    if style != "percussion" and rng.random() < (0.15 if style == "electronic" else 0.03):
        style = "acoustic" if style == "electronic" else "electronic"  # Producers borrow samples.
    synths = drum_synth.ELECTRONIC if style == "electronic" else drum_synth.ACOUSTIC
    if piece in synths and rng.random() < (0.4 if style == "electronic" else SYNTH_CHANCE[piece]):
        return drum_synth.synthesise(rng, piece, style)
    for among in (setup.kits, KITS):
        if kits := [k for k in among if k.split == setup.split and piece in load_kit(k, setup.sources)]:
            break
    else:
        return drum_synth.synthesise(rng, piece, "acoustic")
    if setup.home in kits and rng.random() < setup.loyalty:
        kits = [setup.home]
    elif piece not in ("shaker", "hand_drum", "other", "clap"):
        kits = [kit for kit in kits if kit.style == style] or kits
    # A kit with many drums of a piece is drawn more often, but does not crowd out the rest.
    choices = [load_kit(kit, setup.sources)[piece] for kit in kits]
    weights = np.sqrt([len(drums) for drums in choices])
    drums = choices[rng.choice(len(choices), p=weights / weights.sum())]
    return drums[rng.integers(len(drums))]


def _tone_controls(rng: np.random.Generator, piece: str, setup: Setup) -> list[list[float]]:
    """Return the sort of equaliser that an engineer puts on a piece."""
    if piece == "kick":
        cut, bands = setup.kick_cut, [(50, 120, -4, 7), (180, 600, -10, 4), (1500, 6000, -8, 11)]
    elif piece in METALS:
        cut, bands = (120, 700), [(500, 2500, -6, 5), (2500, 7000, -6, 5), (7000, 14000, -7, 6)]
    else:
        cut, bands = (35, 120), [(130, 280, -4, 8), (350, 1400, -7, 5), (2000, 9000, -6, 7)]
    bells = [bell(log_uniform(rng, *band[:2]), rng.uniform(*band[2:]), rng.uniform(0.5, 2)) for band in bands]
    return [pass_section("high", log_uniform(rng, *cut)), *bells]


def make_voice(rng: np.random.Generator, piece: str, setup: Setup) -> Voice:
    """Draw a drum and everything that is done to it."""
    centred = piece in ("kick", "snare", "rim", "brush", "clap")
    level = rng.uniform(*LEVELS[piece]) + (setup.metal_db if piece in METALS else 0)
    damping = (1, 6) if piece in ("ride", "crash", "open_hat", "tom") else (0.18, 1.2)
    return Voice(
        drum=pick_drum(rng, piece, setup),
        under=pick_drum(rng, piece, setup) if piece in ("kick", "snare") and rng.random() < 0.3 else None,
        pitch=2 ** (rng.triangular(-4, 0, 4) / 12) * (setup.kick_pitch if piece == "kick" else 1),
        ring=log_uniform(rng, *damping) if rng.random() < 0.35 else np.inf,
        sections=_tone_controls(rng, piece, setup),
        drive_seed=int(rng.integers(2**32)) if piece not in METALS and rng.random() < 0.4 else None,
        gain=decibels(level),
        position=setup.width * (rng.normal(0, 0.04) if centred else rng.uniform(-0.75, 0.75)),
    )


def _unit_energy(audio: Audio) -> Audio:
    return np.asarray(audio / np.float32(np.linalg.norm(audio) + 1e-9), np.float32)


def _record_take(rng: np.random.Generator, voice: Voice, velocity: float, human: bool) -> Audio:
    """Render one stroke. A person never hits quite the same spot twice."""
    count = len(voice.drum.layers)
    spot = velocity + (rng.normal(0, 0.12) if human else 0)
    audio = _unit_energy(voice.drum.layers[min(max(int(spot * count), 0), count - 1)])
    if voice.under is not None:
        under = _unit_energy(voice.under.layers[-1])
        frames = max(len(audio), len(under))
        audio, under = fit(audio, frames), fit(under, frames)
        audio += under * (0.7 * velocity * (1 if np.vdot(audio, under) >= 0 else -1))  # Polarities matched.
    if voice.ring < np.inf:
        audio = audio[: int(voice.ring * RATE)]
        time = np.arange(len(audio), dtype=np.float32)[:, None] / RATE
        audio = audio * np.exp(-6.9 * (time / voice.ring) ** 1.5)
    sections = voice.sections
    if human:
        sections = [*sections, bell(log_uniform(rng, 200, 8000), rng.normal(0, 2), 1)]
        if count < 3:  # Stand in for the missing soft layers.
            sections.append(bell(7000, -10 * (1 - velocity), 0.3))
    audio = apply_sections(repitch(audio, voice.pitch * (rng.normal(1, 0.004) if human else 1)), sections)
    if voice.drive_seed is not None and velocity > 0.5:
        audio = saturate(np.random.default_rng(voice.drive_seed), audio)
    return _unit_energy(pan(audio, voice.position))


def _stroke(rng: np.random.Generator, voice: Voice, velocity: float, human: bool, takes: int) -> Audio:
    variants = 1 if voice.drum.piece in ("crash", "tom") else 2 if voice.drum.piece in METALS else takes
    key = (min(int(velocity * 3), 2), int(rng.integers(variants))) if human else (0, 0)
    if key not in voice.takes:
        voice.takes[key] = _record_take(rng, voice, velocity if human else 1, human)
    return voice.takes[key] * np.float32(voice.gain * velocity**1.8)


def _stops(hits: list[Hit], sloshy: bool) -> list[float]:
    """Return when each hit is cut off: a drum by its next stroke, a hat by the pedal closing."""
    stops, upcoming = [], dict[str, float]()
    for hit in reversed(hits):
        stops.append(upcoming.get(hit.voice, np.inf))
        if hit.voice == "kick" or (hit.voice == "open_hat" and not sloshy):
            upcoming[hit.voice] = hit.seconds
        elif hit.voice in ("closed_hat", "pedal_hat"):
            upcoming["open_hat"] = hit.seconds
    return stops[::-1]


def play(
    rng: np.random.Generator, hits: list[Hit], setup: Setup, start: float, frames: int
) -> dict[str, Audio]:
    """Return the close-miked buses kick, shells and metals, from `start` seconds on."""
    human = setup.style != "electronic"
    buses = {name: np.zeros((frames, 2), np.float32) for name in ("kick", "shells", "metals")}
    voices: dict[str, Voice] = {}
    for hit, stop in zip(hits, _stops(hits, human), strict=True):
        offset = round((hit.seconds - start) * RATE)
        if not 0 <= offset < frames:
            continue
        piece = hit.voice.rstrip("123")
        if hit.voice not in voices:
            voices[hit.voice] = make_voice(rng, piece, setup)
            if setup.style == "percussion" and piece == "hand_drum":
                voices[hit.voice].gain *= 1.3
            if sum(other.voice == hit.voice for other in hits) > 8 and piece in ("crash", "tom"):
                voices[hit.voice].gain *= 0.6  # It keeps time, and is played more lightly.
        audio = _stroke(rng, voices[hit.voice], hit.velocity, human, setup.takes)[: frames - offset]
        if (stop - hit.seconds) * RATE + len(CHOKE) < len(audio):
            audio = audio[: int((stop - hit.seconds) * RATE) + len(CHOKE)]
            audio[-len(CHOKE) :] *= CHOKE
        bus = "kick" if piece == "kick" else "metals" if piece in METALS else "shells"
        buses[bus][offset : offset + len(audio)] += audio
    return buses
