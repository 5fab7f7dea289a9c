"""Corrects the live separator's drums, anywhere in a section."""

from collections.abc import Mapping

import numpy as np

from rt_hpss.core.stems import DRUMS
from rt_hpss.methods.whole.form import Section

from .chunks import Chunks
from .features import CELL_WIDTHS, HEARD_BINS, Evidence, evidence_for
from .frames import Floats, Spectra, analyse, excerpt, limited, overlap_added
from .history import BLOCK, History
from .network import session_of, weigh

NETWORK = "whole"
# The network is run on chunks of so many blocks (3 s), with so many more on each side.
CHUNK, CONTEXT = 32, 1


def _weighted(evidence: Evidence) -> Spectra:
    """Returns the sum of the candidates, as the network weighs them: `(channels, frames, HEARD_BINS)`."""
    weights = weigh(NETWORK, evidence.features)
    total = np.zeros(evidence.candidates[0].shape[1:], np.complex64).view(np.float32)
    for group in evidence.candidates:
        own, weights = np.split(weights, [len(group)])
        widths = CELL_WIDTHS[CELL_WIDTHS.cumsum() <= group.shape[3]]
        by_bin = own[..., : len(widths)].repeat(2 * widths, 2)
        total[..., : by_bin.shape[2]] += np.einsum("ktb,kctb->ctb", by_bin, group.view(np.float32))
    return np.asarray(total.view(np.complex64))


class Refiner:
    """All of the live form's drums must be given to `history.add` before the first read."""

    def __init__(self, section: Section) -> None:
        self.history = history = History(section.audio.T, section.sample_rate)
        self.memory = bool(section.settings["memory"])
        kept = 4 * section.threads + 1  # Each core that splits the music reads four.
        self._chunks = Chunks(
            CHUNK * BLOCK * history.hop, history.hop, len(section.audio), section.threads, kept
        )
        session_of(NETWORK)

    def read(self, start: int, stop: int) -> Mapping[str, Floats]:
        self._chunks.order(start, stop, self._correction)
        return {DRUMS: self.drums(start, stop).T}

    def drums(self, start: int, stop: int) -> Floats:
        """Returns `(channels, samples)`, worked out on the calling thread."""
        return self.history.drums(start, stop) + self._chunks.read(start, stop, self._correction)

    def _correction(self, chunk: int) -> Floats:
        """Returns what a chunk's frames add to the live drums, from a hop before the first one's centre."""
        history = self.history
        blocks = -(-history.frames // BLOCK)
        first, stop = max(chunk * CHUNK - CONTEXT, 0), min((chunk + 1) * CHUNK + CONTEXT, blocks)
        change = _weighted(evidence_for(history, first, stop - first, self.memory))
        change = change[:, (chunk * CHUNK - first) * BLOCK :][:, : CHUNK * BLOCK]
        start = (chunk * CHUNK * BLOCK - 1) * history.hop
        part = excerpt(history.mixture, start, start + (change.shape[1] + 1) * history.hop)
        mixture = analyse(part, history.size, HEARD_BINS, gain=1 / history.peak)
        return overlap_added(limited(change, mixture), history.size) * history.peak
