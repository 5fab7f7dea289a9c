"""Corrects the live separator's drums, anywhere in a recording."""

from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from threadpoolctl import ThreadpoolController

from rt_hpss.methods.whole.form import Reader, Recording, focused

from .features import CELL_WIDTHS, HEARD_BINS, Evidence, evidence_for
from .frames import Floats, Spectra, analyse, excerpt, synthesise, with_bins
from .history import BLOCK, History
from .network import Layers, weigh

WEIGHTS = Path(__file__).parent.with_name("whole.npz")
# The network is run on chunks of so many blocks (6 s), with so many more on each side. They lie on one grid,
# so the drums are the same wherever reading starts.
CHUNK, CONTEXT = 64, 4
MOST_POWER = 2  # of a frame's correction in one channel, against that channel's own


@cache
def shipped_layers() -> Layers:
    with np.load(WEIGHTS) as stored:
        return {name: stored[name].astype(np.float32) for name in stored}


def _weighted(evidence: Evidence, layers: Layers) -> Spectra:
    """The sum of the candidates, as the network weighs them: `(channels, frames, HEARD_BINS)`."""
    weights = weigh(layers, evidence.features).transpose(2, 0, 1)
    total = np.zeros(evidence.candidates[0].shape[1:], np.complex64).view(np.float32)
    for group in evidence.candidates:
        own, weights = np.split(weights, [len(group)])
        widths = CELL_WIDTHS[CELL_WIDTHS.cumsum() <= group.shape[3]]
        by_bin = own[..., : len(widths)].repeat(2 * widths, 2)
        total[..., : by_bin.shape[2]] += np.einsum("ktb,kctb->ctb", by_bin, group.view(np.float32))
    return np.asarray(total.view(np.complex64))


def _limited(change: Spectra, mixture: Spectra) -> Spectra:
    """A hit that is recalled must not sound where the recording, or one side of it, is silent."""
    size, room = (np.square(abs(x)).sum(axis=2, keepdims=True) for x in (change, mixture))
    return np.asarray(change * np.sqrt(MOST_POWER * room / np.maximum(size + 1e-30, MOST_POWER * room)))


def _correction(recording: Recording, history: History, layers: Layers, chunk: int) -> Floats:
    """What a chunk's frames add to the live drums, from a hop before the first one's centre."""
    blocks = -(-history.frames // BLOCK)
    first, stop = max(chunk * CHUNK - CONTEXT, 0), min((chunk + 1) * CHUNK + CONTEXT, blocks)
    evidence = evidence_for(history, first, stop - first, bool(recording.settings["neural.memory"]))
    change = _weighted(evidence, layers)[:, (chunk * CHUNK - first) * BLOCK :][:, : CHUNK * BLOCK]

    def spectra(signal: Floats) -> Spectra:
        start = (chunk * CHUNK * BLOCK - 1) * history.hop
        part = excerpt(signal, start, start + (change.shape[1] + 1) * history.hop)
        return analyse(part, history.size, gain=1 / history.peak)

    mixture = spectra(recording.mixture)
    change = with_bins(_limited(change, mixture[..., :HEARD_BINS]), mixture.shape[2])
    if recording.focus:
        live = spectra(recording.drums)
        change = focused(live + change, mixture, recording.focus) - live
    return synthesise(np.pad(change, ((0, 0), (1, 1), (0, 0))), history.size) * history.peak


def refine(recording: Recording, layers: Layers | None = None) -> Reader:
    # BLAS's own threads gain little on products this small, and crawl when the cores are busy.
    threads = ThreadpoolController()
    with threads.limit(limits=1):
        history = History(recording.mixture, recording.drums, recording.sample_rate)
    length = CHUNK * BLOCK * history.hop

    @lru_cache(2)
    def correction(chunk: int) -> Floats:
        with threads.limit(limits=1):
            return _correction(recording, history, layers or shipped_layers(), chunk)

    def read(start: int, stop: int) -> Floats:
        drums = recording.drums[:, start:stop].copy()
        for chunk in range(start // length, (stop - 1 + history.hop) // length + 1):
            begins = chunk * length - history.hop
            drums += excerpt(correction(chunk), start - begins, stop - begins)
        return drums

    return read
