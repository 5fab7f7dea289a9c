"""Measures of a separation. Each takes the true `(drums, rest)` and their estimates."""

import math
import time
import warnings
from dataclasses import dataclass
from importlib import import_module
from statistics import fmean

import numpy as np

from ...core.samples import Audio
from ...offline.jobs import report
from .contenders import estimate
from .songs import Song, read_song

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
        f"drums_{name}": float(getattr(scores, f"{field}_perceptual_score")) for name, field in PEASS.items()
    }


@dataclass(frozen=True)
class Job:
    song: Song
    contenders: tuple[str, ...]
    seconds: float | None = None
    bss: bool = True
    peass: bool = False


def score_song(job: Job) -> dict[str, Scores]:
    """Each contender's scores. `speed` is the song's length over the processor time spent separating it."""
    drums, rest, rate = read_song(job.song, job.seconds)
    scores: dict[str, Scores] = {}
    for contender in job.contenders:
        estimate(contender, drums[:4096], rest[:4096], rate)  # so that loading is not timed
        began = time.process_time()
        harmonic, percussive = estimate(contender, drums, rest, rate)
        speed = len(drums) / rate / max(time.process_time() - began, 1e-6)
        truth, found = (drums, rest), (percussive, harmonic)
        scores[contender] = {
            **{f"{stem}_sdr": plain_sdr(*pair) for stem, *pair in zip(STEMS, truth, found, strict=True)},
            **(bss_eval(truth, found) if job.bss else {}),
            **(peass(truth, found, rate) if job.peass else {}),
            "speed": speed,
            "drums_treble_sdr": treble_sdr(drums, percussive, rate),
        }
        report(len(scores) / len(job.contenders))
    return scores
