"""Real singing, put in the key of the clip, and often given another range, pace and throat."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
import soundfile
from scipy import ndimage

from .amps import Mono, fade, level, single
from .clips import CLIP_FRAMES, Audio, fit
from .effects import random_eq, repitch, rms
from .expression import HOPS_A_SECOND, drift, in_scale, tuning
from .notes import SECONDS, Rng, chart_of, pick
from .psola import HOP, Take, analyse, resynthesise
from .recordings import read
from .vocal_chain import layered, produced, wavering


@cache
def _seconds(path: Path) -> float:
    return float(soundfile.info(path).duration)


def _worth(path: Path) -> float:
    """Backing vocals come drenched in effects, and many are more like pads than voices."""
    return _seconds(path) * (0.15 if "bgvox" in path.name else 1)


def _passage(rng: Rng, paths: Sequence[Path], seconds: float) -> Audio:
    """Phrases from one singer's files, with a pause between them."""
    phrases, lengths = list[Audio](), np.array([_worth(path) for path in paths])
    while sum(map(len, phrases)) < seconds / SECONDS * CLIP_FRAMES:
        path = paths[rng.choice(len(paths), p=lengths / lengths.sum())]
        x = read(path, rng.uniform(0, max(_seconds(path) - 4, 0)), seconds)
        x = np.stack([fade(side, 0.03, 0.08) for side in x.T], axis=1) / np.float32(rms(x) + 0.01)
        phrases.append(np.pad(x, ((0, int(rng.uniform(0.01, 0.1) * CLIP_FRAMES)), (0, 0))))
    return level(np.concatenate(phrases)[: int(seconds / SECONDS * CLIP_FRAMES)])


def _is_solo(take: Take) -> bool:
    """A choir, or a voice under much reverb, has no one pitch to change."""
    return bool(take.voiced[take.loudness > 0.15 * take.loudness.max()].mean() > 0.8)


def _sung_anew(rng: Rng, take: Take, scale: list[int]) -> Audio:
    hops, usual = CLIP_FRAMES // HOP + 1, take.usual_pitch
    shift = float(np.clip(rng.normal(59, 5) - usual, -11, 7))
    throat = 2 ** ((0.25 * shift + rng.normal(0, 1.2)) / 12)  # Lower voices tend to have lower formants.
    pace = np.cumsum(2 ** (rng.uniform(-0.4, 0.7) + 0.3 * drift(rng, int(1.4 * hops), 0.5))) / throat
    melody = ndimage.median_filter(take.pitch, int(0.17 * HOPS_A_SECOND))
    shift = tuning(melody[take.voiced][::8], scale, shift)
    tuned, ornament = pick(rng, (0, 0, 0.6, 1)), pick(rng, (1, 1, 0.6, 0.35, 0.1))
    rasp = pick(rng, (0, 0, 0, 1)) * rng.uniform(0.05, 0.4)

    def voice(steps: int) -> Mono:
        notes = in_scale(melody + shift, scale)
        change = in_scale(notes, scale, steps) - notes + tuned * (notes - melody - shift)
        pitch = ndimage.gaussian_filter1d(melody + shift + change, 2) + ornament * (take.pitch - melody)
        places = (pace + 2 * drift(rng, len(pace), 0.6)).clip(0)
        tune = np.interp(places, np.arange(len(pitch)), pitch) + 0.08 * drift(rng, len(pace), 0.2)
        x = repitch(resynthesise(rng, take, places, tune - 12 * np.log2(throat), rasp), throat)
        return np.pad(x, (0, CLIP_FRAMES))[:CLIP_FRAMES]

    return layered(rng, voice)


def singer(singers: Sequence[Sequence[Path]], rng: Rng, bpm: float) -> Audio:
    """One of `singers`, each of which is a list of files. Those with more to sing are drawn more often."""
    chances = np.array([sum(map(_worth, paths)) for paths in singers]) ** 0.7
    x = _passage(rng, singers[rng.choice(len(singers), p=chances / chances.sum())], 1.6 * SECONDS)
    take, scale = analyse(single(x.mean(axis=1))), chart_of(rng).scale
    if _is_solo(take) and rng.random() < 0.55:
        return produced(rng, _sung_anew(rng, take, scale), bpm)
    about = float(np.clip(rng.normal(0.3 * (59 - take.usual_pitch), 2), -5, 4))
    x = fit(repitch(x, 2 ** (tuning(take.pitch[take.voiced][::8], scale, about) / 12)))
    if rms(x[:, :1] - x[:, 1:]) > 0.2 * rms(x):  # A wide one has been produced already.
        return random_eq(rng, x)
    lead = single(x.mean(axis=1))
    takes = iter((lead, wavering(rng, lead), wavering(rng, lead)))
    return produced(rng, layered(rng, lambda steps: next(takes)), bpm)
