"""A whole recording and the live separator's drums, indexed so that any moment can be found and read."""

from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .frames import Floats, Spectra, analyse, excerpt, frame_size, power, synthesise

BLOCK = 4  # frames that share their matches: 93 ms
KEYS_A_FRAME = 4
# The memory's two bands, which meet at 1.2 kHz and end at 11 kHz, and the frame size that just holds each.
BASS_BINS, TREBLE_BINS = 56, 512
BASS_SIZE, TREBLE_SIZE = 128, 1024
# In bins of a key's window, which is half as long as a frame.
KEY_EDGES = np.array([1, 2, 3, 4, 5, 7, 9, 12, 16, 21, 28, 40, 56, 78, 108, 150, 208, 288, 384])
_KEY_BANDS = np.diff(np.arange(KEY_EDGES[-1])[:, None] < KEY_EDGES, axis=1).astype(np.float32)
_STEPS = 8192  # of a 16-bit sample, for the recording's peak
_BATCH = 32  # frames indexed at once


class History:
    """Signals are `(channels, samples)`. All that it gives has the drums first, and then the rest."""

    def __init__(self, mixture: Floats, sample_rate: float) -> None:
        self.mixture, self._ready = mixture, 0
        self._drums = np.empty(mixture.shape, np.float16)  # Half of the memory costs only noise 70 dB down.
        self.size = frame_size(sample_rate)
        self.hop = self.size // 2
        self.frames = (mixture.shape[1] - 1) // self.hop + 2
        self.peak = np.float32(max(mixture.max(initial=1e-20), -mixture.min(initial=0)))
        """Spectra are divided by this."""
        room = -(-self.frames // _BATCH) * _BATCH
        self.keys = np.empty((room * KEYS_A_FRAME, len(KEY_EDGES) - 1), np.float32)
        """The loudness of the drums in each band, with a stress on what has just risen."""
        self.powers = np.empty((2, 2, room), np.float32)
        """In the bass and in the treble, for each frame."""
        # Matches are read many times over, which costs far less at lower rates.
        self._resampled = {
            size: np.empty((2, len(mixture), room * size // 2), np.int16) for size in (BASS_SIZE, TREBLE_SIZE)
        }
        self._runs = {
            size: sliding_window_view(x, (BLOCK + 1) * size // 2, 2) for size, x in self._resampled.items()
        }
        self._waiting = list(range(0, room, _BATCH))[::-1]

    def add(self, drums: Floats) -> Self:
        """Takes the live separator's next drums, and indexes as far as it then can."""
        self._drums[:, self._ready :][:, : drums.shape[1]] = drums / self.peak
        self._ready += drums.shape[1]
        while self._waiting and self._ready >= min(
            (self._waiting[-1] + _BATCH + 1) * self.hop, self.mixture.shape[1]
        ):
            self._index(self._waiting.pop())
        return self

    def drums(self, start: int, stop: int) -> Floats:
        return np.asarray(excerpt(self._drums, start, stop) * self.peak)

    def spectra(self, first: int, count: int, bins: int) -> Spectra:
        """`(2, channels, count, bins)`, free of DC."""
        start, stop = (first - 1) * self.hop, (first + count) * self.hop
        stems = np.stack([self.drums(start, stop), excerpt(self.mixture, start, stop)])
        stems[1] -= stems[0]
        inside = stems[1, :, max(-start, 0) : max(self.mixture.shape[1] - start, 0)]
        inside -= inside.sum(axis=1, keepdims=True) / max(inside.shape[1], 1)
        return analyse(stems, self.size, bins, gain=1 / self.peak)

    def read(self, size: int, starts: NDArray[np.intp]) -> Spectra:
        """Returns `(2, channels, *starts.shape, BLOCK, bins)`, for the blocks that begin at `starts`.

        Those count samples at the rate where a frame has this `size`.
        """
        every = self._runs[size]
        return analyse(
            every[:, :, starts.clip(0, every.shape[2] - 1)].astype(np.float32, order="C"),
            size,
            gain=1 / _STEPS,
        )

    def _index(self, first: int) -> None:
        spectra = self.spectra(first, _BATCH + 1, TREBLE_BINS)
        for size, signal in self._resampled.items():
            hop = size // 2
            fade = np.sin(np.pi / 16 * np.arange(hop, 0, -1, dtype=np.float32).clip(0, 8)) ** 2
            samples = synthesise(spectra[..., :hop] * (_STEPS * fade), size).clip(-32767, 32767)
            signal[..., first * hop : (first + _BATCH) * hop] = np.rint(samples)
        for stem, powers in zip(spectra, self.powers, strict=True):
            powers[:, first : first + _BATCH] = np.add.reduceat(power(stem), [2, BASS_BINS], 1)[:-1].T

        step, start = self.hop // KEYS_A_FRAME, first * self.hop
        drums = self.drums(start - 4 * step, start + _BATCH * self.hop + step)
        loudness = (power(analyse(drums, self.hop, KEY_EDGES[-1], step, 1 / self.peak)) @ _KEY_BANDS) ** 0.25
        self.keys[first * KEYS_A_FRAME : (first + _BATCH) * KEYS_A_FRAME] = loudness[2:] - loudness[:-2] / 2
