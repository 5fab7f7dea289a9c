"""Recorded speech: as spoken, rapped on the beat, and stretched onto melodies."""

import re
import subprocess
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from . import notes as parts
from .amps import Mono, fade, highpass, level, place, single
from .clips import CLIP_FRAMES, RATE, Audio, fit
from .effects import repitch
from .expression import HOPS_A_SECOND, drift, in_scale, pitch_curve
from .notes import SECONDS, Note, Rng, humanise, pick
from .packages import unpack
from .psola import HOP, Curve, Take, analyse, resynthesise
from .recordings import read
from .vocal_chain import layered, produced

HOPS = CLIP_FRAMES // HOP + 1
VALID_SPEAKERS = (
    "klettres-data/it",
    "ktuberling-data/de",
    "hedgewars-data/Default_pl",
    "fillets-ng-data-nl/v",
)
TELEPHONE_VOICES = tuple(f"asterisk-core-sounds-{language}-g722" for language in ("en", "fr", "it", "ru"))
# These sounds are filed with the voices, but hold effects.
NOT_SPEECH = (
    "Firepunch|Jump|Kamikaze|Melon|Poison|Ooff|beep|..?scending|confbridge-(join|leave)|tt-monkeys|spam"
)
# Actors who speak whole sentences, or shout, are the nearest to singers, so they are drawn more often.
CHANCES = {"fillets": 8, "hedgewars": 3, "asterisk": 3, "tuxpaint": 2}


@cache
def _speakers(split: str, sources: Path) -> list[list[Path]]:
    """Each speaker's files, listed as many times as that speaker's chances."""
    found: dict[str, list[Path]] = {}
    for package, pattern, depth in (
        ("klettres-data", "usr/share/klettres/*/*/*.ogg", 1),
        ("ktuberling-data", "usr/share/ktuberling/sounds/*/*.ogg", 0),
        ("hedgewars-data", "usr/share/games/hedgewars/Data/Sounds/voices/*/*.ogg", 0),
        *((package, "usr/share/asterisk/sounds/*/*.g722", 0) for package in TELEPHONE_VOICES),
    ):
        for path in sorted(unpack(package, sources).glob(pattern)):
            if not re.match(NOT_SPEECH, path.name) and path.parent.name != "Robot":
                found.setdefault(f"{package}/{path.parents[depth].name}", []).append(path)
    for path in sorted(unpack("tuxpaint-stamps-default", sources).rglob("*_desc_*.ogg")):
        found.setdefault(f"tuxpaint-stamps-default/{path.stem.rpartition('_')[2]}", []).append(path)
    for package in ("fillets-ng-data-cs", "fillets-ng-data-nl"):
        for fish in "mv":
            found[f"{package}/{fish}"] = sorted(unpack(package, sources).rglob(f"*-{fish}-*.ogg"))
    return [
        paths
        for name, paths in found.items()
        if len(paths) > 10 and (name in VALID_SPEAKERS) == (split == "valid")
        for _ in range(CHANCES.get(name.partition("-")[0], 1) * (3 if "Singer" in name else 1))
    ]


def _utterance(path: Path) -> Mono:
    """One file, without the silence at its ends."""
    if path.suffix == ".g722":
        command = ["ffmpeg", "-v", "error", "-i", str(path), "-t", str(SECONDS), "-ar", str(RATE)]
        x = np.frombuffer(subprocess.check_output([*command, "-f", "f32le", "-"]), np.float32)
    else:
        x = read(path, length=SECONDS).mean(axis=1)
    x = level(highpass(single(np.append(x, 0)), 70))
    loud = np.flatnonzero(np.abs(x) > 0.03)
    return fade(x[max(0, loud[0] - 1500) : loud[-1] + 3000], 0.01, 0.03) if len(loud) else x


def _talk(rng: Rng, split: str, sources: Path, seconds: float) -> Mono:
    """One speaker, played a little faster or slower, which makes the throat smaller or larger."""
    paths, said, speed = pick(rng, _speakers(split, sources)), list[Mono](), 2 ** rng.uniform(-0.17, 0.15)
    while sum(map(len, said)) < seconds * speed * RATE:
        said.append(np.pad(_utterance(pick(rng, paths)), (0, int(rng.uniform(0.01, 0.25) * RATE))))
    return repitch(np.concatenate(said), speed)


def syllables(take: Take) -> list[range]:
    """The hops of each syllable: a loud vowel, with what lies between it and the dips on either side."""
    swell = ndimage.gaussian_filter1d(take.loudness * (0.15 + take.voiced), 2)
    vowels = signal.find_peaks(swell, 0.15 * swell.max(), distance=18, prominence=0.06 * swell.max())[0]
    dips = [a + int(np.argmin(swell[a:b])) for a, b in pairwise([0, *vowels, len(swell)]) if b > a]
    return [
        range(max(start, vowel - 32), min(stop, vowel + 40))
        for vowel, (start, stop) in zip(vowels, pairwise(dips), strict=False)
        if take.voiced[vowel]
    ]


def laid_on(take: Take, notes: list[Note]) -> Curve:
    """Where to read `take` so that a syllable fills each note. Its vowel takes up the time that is left."""
    places, lyrics = np.full(HOPS, -1.0), syllables(take)
    for note, syllable in zip(notes, lyrics * len(notes), strict=False):
        hops = np.array(syllable)
        vowel = (take.loudness[hops] * ndimage.minimum_filter1d(take.voiced[hops], 3) + 1e-9) ** 4
        length = max(note.length * HOPS_A_SECOND, 12)
        lasts = min(length / len(hops), 1) + max(length - len(hops), 0) * vowel / vowel.sum()
        # The vowel lands on the beat, so the consonant comes before it.
        start = max(int(note.start * HOPS_A_SECOND) - min(int(np.argmax(vowel > 0.05 * vowel.max())), 12), 0)
        room = places[start : start + int(length)]
        room[:] = np.interp(np.arange(len(room)), np.cumsum(lasts) - lasts, hops)
    return places


def _phrased(rng: Rng, notes: list[Note]) -> list[Note]:
    """Joins notes into phrases. Each ends in a pause for breath, and often in a long note."""
    kept, start, end, joined = list[Note](), 0.0, rng.uniform(1.5, 4), pick(rng, (0, 0.4, 0.8, 0.8))
    for note, following in pairwise([*notes, Note(SECONDS, 0, 0, 0)]):
        if note.start >= start:
            gap = following.start - note.start - note.length
            length = note.length + gap * (gap < joined)
            if note.start >= end:
                length += pick(rng, (0, 0.3, 0.6, 1.2))
                start = note.start + length + rng.uniform(0.2, 1)
                end = start + rng.uniform(2, 5)
            kept.append(replace(note, length=length + 0.03))
    return kept


def _own_tune(take: Take, places: Curve) -> Curve:
    """How far the speaker's pitch lay from its usual one."""
    tune = np.interp(places, np.arange(len(take.pitch)), take.pitch) - take.usual_pitch
    return np.asarray(ndimage.gaussian_filter1d(tune.clip(-7, 7), 1.5))


def speech(rng: Rng, bpm: float, split: str, sources: Path) -> Audio:
    return produced(rng, fit(place(rng, _talk(rng, split, sources, SECONDS), 0.3)), bpm)


def rap(rng: Rng, bpm: float, split: str, sources: Path) -> Audio:
    style = pick(rng, ("sixteenths", "sixteenths", "syncopated") if bpm < 115 else ("eighths", "strum"))
    notes, take = _phrased(rng, parts.rhythm(rng, bpm, style)), analyse(_talk(rng, split, sources, 12))
    pitch, range_, rasp = take.usual_pitch + rng.uniform(-3, 6), rng.uniform(0.4, 1), pick(rng, (0, 0, 0.25))

    def voice(steps: int) -> Mono:
        places = laid_on(take, humanise(rng, notes))
        tune = pitch + min(steps, 1) + range_ * _own_tune(take, places) + 0.3 * drift(rng, HOPS, 0.3)
        return resynthesise(rng, take, places, tune, rasp)[:CLIP_FRAMES]

    return produced(rng, layered(rng, voice), bpm)


def song(rng: Rng, bpm: float, split: str, sources: Path) -> Audio:
    style = pick(rng, ("syncopated", "syncopated", "strum", "strum", "eighths", "quarters", "halves", "long"))
    take = analyse(_talk(rng, split, sources, 8))
    lowest = int(np.clip(take.usual_pitch + rng.uniform(-5, 6), 43, 62))
    is_hurried = bpm > rng.uniform(60, 140) and style in ("syncopated", "strum", "eighths")
    notes = _phrased(rng, parts.melody(rng, bpm / 2 if is_hurried else bpm, lowest, style))
    pitches, scale = np.array([note.pitch for note in notes], float), parts.chart_of(rng).scale
    spoken, rasp = pick(rng, (0, 0.1, 0.25, 0.4)), pick(rng, (0, 0, 1)) * rng.uniform(0.05, 0.4)
    freedom = pick(rng, (1, 1, 1, 1, 1, 0.7, 0.3))  # The least is a voice that has been tuned.

    def voice(steps: int) -> Mono:
        moved = zip(notes, in_scale(pitches, scale, steps), strict=True)
        sung = humanise(rng, [replace(note, pitch=pitch) for note, pitch in moved])
        places = laid_on(take, sung)
        tune = pitch_curve(rng, sung, HOPS, freedom) + freedom * spoken * _own_tune(take, places)
        x = resynthesise(rng, take, places, tune, rasp)
        # A singer holds every vowel about as loud, where a speaker lets many fall away.
        held = ndimage.gaussian_filter1d(ndimage.maximum_filter1d(abs(x).reshape(-1, HOP).max(axis=1), 30), 6)
        gain = (held + 0.1 * held.max() + 1e-9) ** -0.6 * np.exp(0.15 * drift(rng, HOPS, 0.3))
        x = single(x * np.interp(np.arange(len(x)) / HOP, np.arange(HOPS), gain))[:CLIP_FRAMES]
        breath = highpass(rng.standard_normal(len(x), np.float32), 2000) * np.abs(x)
        return single(x + breath * rng.uniform(0, 0.06))

    return produced(rng, layered(rng, voice), bpm)
