"""Measures of a separation. Each takes the true `(drums, rest)` and their estimates."""

import math
import time
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from statistics import fmean

import numpy as np

from ...core.samples import Audio
from ...core.stems import DRUMS, MUSIC
from ...errors import UserError
from ...files.stem_finder import Stem
from ...offline.jobs import report
from .contenders import estimate, named_stems
from .outputs import read_outputs
from .songs import NAMED, Song, Truth, read_truth

Pair = tuple[Audio, Audio]
Scores = dict[str, float]

STEMS = ("drums", "rest")
BSS = ("bss_sdr", "bss_sir", "bss_sar")
TREBLE_HZ = ((1300, 5000), (5000, 16000))
PEASS = {"ops": "overall", "tps": "target", "ips": "interference", "aps": "artifact"}


def plain_sdr(truth: Audio, found: Audio) -> float:
    """10 log10(|truth|² / |truth - found|²), which forgives nothing."""
    power, error = (float(np.square(x, dtype=np.float64).sum()) for x in (truth, truth - found))
    return 10 * math.log10(power / error) if error else math.inf


def treble_sdr(truth: Audio, found: Audio, rate: float) -> float:
    """The mean of the SDR in each band of the treble. A band in which the truth is silent is left out."""
    hertz = np.fft.rfftfreq(len(truth), 1 / rate)
    spectra = [np.fft.rfft(x, axis=0) for x in (truth, found)]
    bands = (
        [x[(low <= hertz) & (hertz < high)].astype(np.complex64, "C").view(np.float32) for x in spectra]
        for low, high in TREBLE_HZ
    )
    scores = [plain_sdr(wanted, got) for wanted, got in bands if wanted.any()]
    return fmean(scores) if scores else math.nan


def bss_eval(truth: Pair, found: Pair) -> Scores:
    """BSS Eval 3 on mono downmixes, as in the papers. A silent stem has no scores."""
    references, estimates = (
        np.stack([x.mean(axis=1, dtype=np.float64) for x in pair]) for pair in (truth, found)
    )
    ratios = np.full((3, 2), np.nan)
    if references.any(axis=1).all() and estimates.any(axis=1).all():
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
            separation = import_module("mir_eval.separation")
            ratios = separation.bss_eval_sources(references, estimates, compute_permutation=False)
    return {
        f"{stem}_{name}": float(ratios[i][j]) for j, stem in enumerate(STEMS) for i, name in enumerate(BSS)
    }


def peass(truth: Pair, found: Pair, rate: float) -> Scores:
    """The drums' four perceptual scores, from 0 to 100, on mono downmixes."""
    drums, rest, estimate = (x.mean(axis=1, dtype=np.float64, keepdims=True) for x in (*truth, found[0]))
    scores = import_module("peass").predict_perceptual_evaluation_scores(
        [drums, rest], estimate, sampling_frequency_hz=float(rate)
    )
    return {
        f"drums_{name}": float(getattr(scores, f"{kind}_perceptual_score")) for name, kind in PEASS.items()
    }


@dataclass(frozen=True)
class Job:
    song: Song
    contenders: tuple[str, ...]
    seconds: float | None = None
    bss: bool = True
    peass: bool = False
    outputs: Mapping[str, Sequence[Stem]] = field(default_factory=dict)
    """The song's stems in each contender that is another tool's folder."""


def score_song(job: Job) -> dict[str, Scores]:
    """Each contender's scores. One that the song or the contender cannot give is left out."""
    truth, scores = read_truth(job.song, job.seconds), dict[str, Scores]()
    for contender in job.contenders:
        if contender not in job.outputs:
            found, own = _separated(contender, truth)
        elif job.outputs[contender]:
            found, own = read_outputs(job.outputs[contender], truth), {}
        else:
            raise UserError(f"{contender} has no stems of it; put them in a folder of the song's name")
        both = (name for name in NAMED if name in found and name in truth.stems)
        own |= {f"{name}_sdr": plain_sdr(truth.stems[name], found[name]) for name in both}
        if DRUMS in found:
            own |= _of_the_drums(job, truth, (found[DRUMS], found[MUSIC]))
        scores[contender] = own
        report(len(scores) / len(job.contenders))
    return scores


def _separated(contender: str, truth: Truth) -> tuple[dict[str, Audio], Scores]:
    """`speed` is the song's length over the processor time for the drums alone, which all methods give."""
    estimate(contender, (DRUMS, MUSIC), truth, 4096)  # so that loading is not timed
    began = time.process_time()
    found = estimate(contender, (DRUMS, MUSIC), truth)
    speed = len(truth.mix) / truth.rate / max(time.process_time() - began, 1e-6)
    if names := named_stems(contender, (name for name in NAMED if name in truth.stems)):
        found |= estimate(contender, names, truth)
    return found, {"speed": speed}


def _of_the_drums(job: Job, truth: Truth, found: Pair) -> Scores:
    true = truth.stems[DRUMS], truth.stems[MUSIC]
    return {
        **{f"{stem}_sdr": plain_sdr(*pair) for stem, *pair in zip(STEMS, true, found, strict=True)},
        **(bss_eval(true, found) if job.bss else {}),
        **(peass(true, found, truth.rate) if job.peass else {}),
        "drums_treble_sdr": treble_sdr(true[0], found[0], truth.rate),
    }
