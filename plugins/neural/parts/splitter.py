"""Finds the vocals and the bass anywhere in a section, in the music that the refiner leaves."""

from collections.abc import Mapping

import numpy as np

from rt_hpss.core.stems import DRUMS

from ..whole.chunks import Chunks
from ..whole.features import CELL_WIDTHS, HEARD_BINS
from ..whole.frames import (
    SAMPLES_AT_ONCE,
    Floats,
    Spectra,
    analyse,
    excerpt,
    limited,
    overlap_added,
    with_bins,
)
from ..whole.history import History
from ..whole.network import weigh
from ..whole.refiner import Refiner
from .features import PARTS, evidence_for, mid_and_side
from .repeats import find_repeats, levels_of

NETWORK = "parts"
# The network is run on chunks of so many frames (6 s), with so many more on each side.
CHUNK, CONTEXT = 256, 16


def _levels(history: History) -> Floats:
    """What the search for repeats compares. The live form's music is near enough, and is ready everywhere."""

    def of_chunk(first: int) -> Floats:
        start, stop = (first - 1) * history.hop, min(first + CHUNK, history.frames) * history.hop
        music = excerpt(history.mixture, start, stop) - history.drums(start, stop)
        return levels_of(analyse(mid_and_side(music), history.size, HEARD_BINS, gain=1 / history.peak))

    return np.concatenate([of_chunk(first) for first in range(0, history.frames, CHUNK)])


def _weighted(weights: Floats, candidates: Spectra, music: Spectra) -> Spectra:
    """Returns a part's mid and side. Above the bins that the network hears, its highest weights go on."""
    by_bin = weights.repeat(2 * CELL_WIDTHS, 2)
    *mids, side = (by_bin * candidates.view(np.float32)).view(np.complex64)
    air = music[..., HEARD_BINS:] * weights[[0, -1], :, -1:].clip(0, 1)
    return with_bins(np.concatenate([np.stack([sum(mids), side]), air], -1), music.shape[-1])


def _channels(spectra: Spectra, count: int) -> Spectra:
    mid, side = spectra.swapaxes(0, -3)
    return np.stack([mid + side, mid - side] if count == 2 else [mid], -3)


def _synthesised(history: History, weights: Floats, candidates: Spectra, signals: Floats) -> Floats:
    """Returns `(PARTS, channels, samples)`. `signals` are the music's mid and side, from the same sample."""
    size, hop, channels, frames = history.size, history.hop, len(history.mixture), weights.shape[1]
    parts, step = np.zeros((len(PARTS), channels, (frames + 1) * hop), np.float32), SAMPLES_AT_ONCE // size
    for at in range(0, frames, step):
        run, span = slice(at, at + step), slice(at * hop, (min(at + step, frames) + 1) * hop)
        music = analyse(signals[:, span], size, gain=1 / history.peak)
        found = [_weighted(own, candidates[:, run], music) for own in np.split(weights[:, run], len(PARTS))]
        spectra = limited(_channels(np.stack(found), channels), _channels(music, channels))
        parts[..., span] += overlap_added(spectra, size) * history.peak
    return parts


class Splitter:
    def __init__(self, refiner: Refiner, threads: int) -> None:
        self._refiner, history = refiner, refiner.history
        self._levels = _levels(history)
        self._chunks = Chunks(
            CHUNK * history.hop, history.hop, history.mixture.shape[1], threads, threads + 1
        )

    def read(self, start: int, stop: int) -> Mapping[str, Floats]:
        self._chunks.order(start, stop, self._parts)
        parts = self._chunks.read(start, stop, self._parts)
        return {DRUMS: self._refiner.drums(start, stop).T} | dict(
            zip(PARTS, parts.swapaxes(1, 2), strict=True)
        )

    def _parts(self, chunk: int) -> Floats:
        """Returns what a chunk's frames add to each part, from a hop before the first one's centre."""
        history = self._refiner.history
        first, last = max(chunk * CHUNK - CONTEXT, 0), min((chunk + 1) * CHUNK + CONTEXT, history.frames)
        start, stop = (first - 2) * history.hop, (last + 1) * history.hop
        music = excerpt(history.mixture, start, stop) - self._refiner.drums(start, stop)
        signals = mid_and_side(music)
        repeats = find_repeats(self._levels, first, last - first)
        features, candidates = evidence_for(
            np.ascontiguousarray(analyse(signals, history.size, HEARD_BINS, gain=1 / history.peak)),
            repeats._replace(fits=repeats.fits * self._refiner.memory),
        )
        own = slice(chunk * CHUNK - first, (chunk + 1) * CHUNK - first)
        weights, later = weigh(NETWORK, features)[:, own], signals[:, (own.start + 1) * history.hop :]
        return _synthesised(history, weights, candidates[:, own], later)
