"""The short-time Fourier transform of a whole recording, with frames centred as librosa centres them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...core.samples import Audio

Spectra = NDArray[np.complex64]
"""Shaped (channels, bins, frames)."""

BATCH = 1 << 17  # samples transformed at once, so that they stay in the cache


def window_size(milliseconds: float, sample_rate: float) -> int:
    """The nearest length that is a power of two, or three times one."""
    wanted = milliseconds * sample_rate / 1000
    sizes = (factor << shift for factor in (2, 3) for shift in range(4, 17))
    return min(sizes, key=lambda size: abs(math.log(size / wanted)))


@dataclass(frozen=True)
class Stft:
    sample_rate: float
    size: int
    hop: int
    """Divides `size`."""
    hamming: bool = False

    @cached_property
    def window(self) -> Audio:
        return (np.hamming if self.hamming else np.hanning)(self.size + 1)[:-1].astype(np.float32)

    @property
    def hertz(self) -> NDArray[np.float64]:
        return np.linspace(0, self.sample_rate / 2, self.size // 2 + 1, dtype=np.float64)

    def frames_in(self, milliseconds: float) -> int:
        """The nearest odd count."""
        return int(milliseconds / 1000 * self.sample_rate / self.hop / 2) * 2 + 1

    def bins_in(self, hertz: float) -> int:
        """The nearest odd count."""
        return int(hertz * self.size / self.sample_rate / 2) * 2 + 1

    def forward(self, audio: Audio) -> Spectra:
        """For `(frames, channels)`. Frame t is centred on sample `t * hop`."""
        from scipy import fft  # slow to load, and live use has no need of it

        # With half overlap, the last samples would else lie under nothing but a window's faint tail.
        tail = self.size // 2 + (self.hop - 1 if self.size == 2 * self.hop else 0)
        padded = np.zeros((audio.shape[1], self.size // 2 + len(audio) + tail), np.float32)
        padded[:, self.size // 2 : -tail] = audio.T
        frames = sliding_window_view(padded, self.size, axis=1)[:, :: self.hop]
        spectra = np.empty((len(frames), self.size // 2 + 1, frames.shape[1]), np.complex64)
        for batch in self._batches(frames.shape[1]):
            spectra[..., batch] = fft.rfft(frames[:, batch] * self.window).swapaxes(1, 2)
        return spectra

    def inverse(self, spectra: Spectra, length: int) -> Audio:
        from scipy import fft

        channels, _, count = spectra.shape
        overlap = self.size // self.hop
        hops = np.zeros((channels, count + overlap - 1, self.hop), np.float32)
        for batch in self._batches(count):
            frames = fft.irfft(spectra[..., batch].swapaxes(1, 2)) * self.window
            for shift, part in enumerate(np.split(frames, overlap, axis=2)):
                hops[:, batch.start + shift : batch.stop + shift] += part
        weight = np.zeros(hops.shape[1:], np.float32)
        for shift, part in enumerate(np.split(self.window**2, overlap)):
            weight[shift : shift + count] += part
        heard = slice(self.size // 2, self.size // 2 + length)
        return np.asarray(hops.reshape(channels, -1)[:, heard] / weight.ravel()[heard], np.float32).T

    def _batches(self, count: int) -> list[slice]:
        step = max(BATCH // self.size, 16)
        return [slice(at, min(at + step, count)) for at in range(0, count, step)]
