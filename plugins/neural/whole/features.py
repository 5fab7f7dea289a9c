"""What the network is shown of some frames, and the candidate spectra that it weighs. Training uses it too.

No feature depends on the input's level or on where the whole stereo image lies.
"""

from typing import NamedTuple

import numpy as np

from .frames import Floats, Spectra, in_phase, power, running_mean
from .history import BLOCK, TREBLE_BINS, History
from .notes import DISTANCES, NOTE_BINS, held_notes
from .recall import AVERAGES, FAINT, Recalled, nothing_recalled, recall

# So many cells of so many bins each: single bins up to 5.5 kHz, and then wider ones up to 16.5 kHz.
CELL_RUNS = ((256, 1), (64, 4), (32, 8))
CELL_WIDTHS = np.repeat(*np.array(CELL_RUNS).T[::-1])
CELLS, HEARD_BINS, RECALLED_CELLS = len(CELL_WIDTHS), int(CELL_WIDTHS.sum()), 320
OWN_FEATURES, AVERAGE_FEATURES, NOTE_FEATURES = 12, 12, 3
FIRST_OF_NOTES = OWN_FEATURES + AVERAGES * AVERAGE_FEATURES
FEATURES = FIRST_OF_NOTES + len(DISTANCES) * NOTE_FEATURES
CANDIDATES = 3 + 2 * AVERAGES + len(DISTANCES)
USUAL_FRAMES = 65  # 1.5 s
_RUN_ENDS = np.cumsum(np.prod(CELL_RUNS, 1))[:-1]
_MEANS = [np.full(width, 1 / width, np.float32) for _, width in CELL_RUNS[1:]]
TILT = np.float32(np.log(np.cumsum(CELL_WIDTHS) + 3))  # music's power falls with frequency


class Evidence(NamedTuple):
    features: Floats
    """`(FEATURES, frames, CELLS)`"""
    candidates: tuple[Spectra, ...]
    """In three groups, each `(candidates, channels, frames, bins)`. Up to `HEARD_BINS`: the live drums, the
    rest, and the part of the rest that lies in the drums' direction. Up to `TREBLE_BINS`: each average's
    drums less the live ones, and its rest. Up to `NOTE_BINS`: each of the held notes less the rest."""


def cells(bins: Floats) -> Floats:
    """The mean of each cell that the last axis reaches."""
    lows, *runs = np.split(bins, _RUN_ENDS, -1)
    parts = [
        (run.reshape(-1, len(mean)) @ mean).reshape(*run.shape[:-1], -1)
        for run, mean in zip(runs, _MEANS, strict=True)
        if run.size
    ]
    return np.concatenate([lows, *parts], -1)


def log_ratio(ratio: Floats) -> Floats:
    """From -2 for nothing."""
    logs = np.log(ratio.clip(5e-4, 1e4))
    logs *= 0.4
    logs += 1
    return np.asarray(logs)


def usual(values: Floats) -> Floats:
    return running_mean(values, USUAL_FRAMES, 0)


def _towards(drums: Spectra, stems: Spectra) -> Spectra:
    """What each stem has in the direction where the drums of that bin usually lie."""
    if len(drums) == 1:
        return stems
    products = running_mean(np.einsum("ctb,dtb->cdb", drums, drums.conj()), 9)
    spread = products / (products[0, 0].real + products[1, 1].real + FAINT)
    return np.asarray(spread[:, 0, None] * stems[:, :1] + spread[:, 1, None] * stems[:, 1:])


def _describe_present(features: Floats, spectra: Spectra, central: Spectra) -> Floats:
    """`spectra` have a frame to spare at each end. Returns the mixture's power, with a floor."""
    wide = spectra[0] + spectra[1]
    mixture, (drums, rest) = wide[:, 1:-1], spectra[:, :, 1:-1]
    powers = power(wide)
    level = usual(powers[1:-1, 2:].sum(axis=1))[:, None] + np.float32(FAINT)
    total = cells(powers[1:-1]) + np.float32(1e-9) * level
    per_total, drum_power, rest_power = np.reciprocal(total), cells(power(drums)), cells(power(rest))

    # A steady tone turns as far on the next hop as it did on the last.
    steps = (wide[:, 1:] * wide[:, :-1].conj()).sum(axis=0)
    steps /= np.sqrt(powers[1:] + powers[:-1] + np.float32(FAINT))
    # The turn from bin to bin tells when in the frame the sound lies.
    delays = np.zeros(powers[1:-1].shape, np.complex64)
    delays[:, 1:] = (mixture[..., 1:] * mixture[..., :-1].conj()).sum(axis=0)
    delays[:, :-1] += delays[:, 1:]
    around = cells(running_mean(powers[1:-1], 3)) + total

    features[0] = 0.3 * (np.log(total / level) + TILT) + 1.5
    features[1] = log_ratio(drum_power * per_total)
    features[2] = log_ratio(rest_power * per_total)
    features[3] = 3 * cells(in_phase(drums, mixture)) * per_total - 1
    features[4] = log_ratio(usual(drum_power) * per_total) - 0.5
    features[5] = 2 * log_ratio(usual(total) * per_total) - 2
    features[6] = 2 * log_ratio(running_mean(total, 9) * per_total) - 2
    features[7] = 4 * cells(in_phase(steps[None, 1:], steps[None, :-1])) * per_total
    features[8] = 2 * cells(delays.real) / around + 0.7
    features[9] = 3 * cells(delays.imag) / around
    features[10] = 2 * np.sqrt(cells(power(drums - central[0])) / (drum_power + 1e-3 * total))
    features[11] = 2 * np.sqrt(cells(power(rest - central[1])) / (rest_power + 1e-3 * total))
    return total


def _describe_average(features: Floats, present: Spectra, total: Floats, average: Recalled) -> None:
    drums, mixture = present[0], present[0] + present[1]
    past_drums, past_rest = average.stems
    past, per_total, floor = past_drums + past_rest, 1 / total, 1e-3 * total
    own_power, drum_power, rest_power, past_power = (
        cells(power(x)) for x in (drums, past_drums, past_rest, past)
    )
    spreads, (fit, fewness) = cells(average.powers) - (drum_power, rest_power), cells(average.quality)
    miss, change = cells(power(past_drums - drums)), cells(power(past - mixture))
    for feature, each in zip(
        features, (drum_power, rest_power, past_power, miss, change, *spreads), strict=False
    ):
        feature[:] = log_ratio(each * per_total)
    features[7] = (past_power + total - change) / np.sqrt(past_power + floor) * np.sqrt(per_total)
    features[8] = (drum_power + own_power - miss) / np.sqrt(drum_power + floor) / np.sqrt(own_power + floor)
    features[9] = 2 * cells(in_phase(past_drums, mixture)) / np.sqrt(drum_power + floor) * np.sqrt(per_total)
    features[10] = 3 * np.sqrt(fewness) - 1.5
    features[11] = 2 * log_ratio(1 - fit)


def _describe_notes(features: Floats, present: Spectra, total: Floats, changes: Spectra) -> None:
    """`changes` are the held notes less the rest: how large each is, and how far in phase with each stem."""
    floor = 1e-3 * total
    sizes = [np.sqrt(power(stem) + floor) for stem in present]
    for described, change in zip(np.split(features, len(changes)), changes, strict=True):
        own = power(change)
        described[0] = log_ratio(own / total)
        for feature, stem, size in zip(described[1:], present, sizes, strict=True):
            feature[:] = 2 * in_phase(change, stem) / np.sqrt(own + floor) / size


def evidence_for(history: History, first: int, blocks: int, memory: bool = True) -> Evidence:
    """For `blocks` from block `first` on."""
    frames = blocks * BLOCK
    spectra = history.spectra(first * BLOCK - 1, frames + 2, HEARD_BINS)
    present = spectra[:, :, 1:-1]
    central = _towards(present[0], present)
    features = np.zeros((FEATURES, frames, CELLS), np.float32)
    total = _describe_present(features, spectra, central)

    recalled = recall(history, first, present) if memory else nothing_recalled(present)
    by_average = np.split(features[OWN_FEATURES:FIRST_OF_NOTES, :, :RECALLED_CELLS], AVERAGES)
    for described, *average in zip(by_average, *recalled, strict=True):
        _describe_average(
            described, present[..., :TREBLE_BINS], total[:, :RECALLED_CELLS], Recalled(*average)
        )
    recalled.stems[:, 0] -= present[0, ..., :TREBLE_BINS] * (recalled.quality[:, 1:] > 0)
    averages = recalled.stems.reshape(-1, *recalled.stems.shape[2:])

    bass = present[..., :NOTE_BINS]
    changes = held_notes(bass[1]) - bass[1]
    _describe_notes(features[FIRST_OF_NOTES:, :, :NOTE_BINS], bass, total[:, :NOTE_BINS], changes)
    own = np.concatenate([present, central[1:]])
    return Evidence(features.clip(-4, 4, out=features), (own, averages, changes))
