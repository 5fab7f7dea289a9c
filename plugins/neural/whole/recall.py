"""Aligns each block's matches with it, and averages them. A repeated hit adds up in phase, and notes that
differ cancel."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .frames import Floats, Spectra, power
from .history import BASS_BINS, BASS_SIZE, BLOCK, KEYS_A_FRAME, TREBLE_BINS, TREBLE_SIZE, History
from .search import choose, likely_matches, peak_offset

AVERAGES = 3
FAINT = 1e-22  # a bin's power, where the recording peaks at one
WIDEST_SHIFT = 1 / 12  # of a frame: 4 ms
_BATCH = 2048  # blocks times frame size averaged at once, so that they stay in the cache


class Recalled(NamedTuple):
    """Matches are weighted by how well their drums fit; by that, and by how little else they have in a bin;
    and by how near their whole mixture is to the present's in that bin."""

    stems: Spectra
    """The mean drums and rest: `(AVERAGES, 2, channels, frames, bins)`."""
    powers: Floats
    """Their mean powers: `(AVERAGES, 2, frames, bins)`."""
    quality: Floats
    """The matches' mean fit, and one over how many of them count: `(AVERAGES, 2, frames, bins)`."""


@dataclass(frozen=True)
class Band:
    """A kick and a hi-hat stray from the beat in their own ways, so bass and treble are aligned apart."""

    bins: slice
    size: int
    """Of a frame, in the history that it reads."""
    alike: int
    clear: int
    """The counts of its two kinds of match."""

    @cached_property
    def turns(self) -> Floats:
        """Of each bin's phase, for a shift of a whole frame."""
        return np.float32(2 * np.pi) * np.arange(self.bins.start, self.bins.stop, dtype=np.float32)

    @cached_property
    def shifts(self) -> Floats:
        """The shifts to try, in frames. Each is tried both ways."""
        return np.linspace(0, WIDEST_SHIFT, int(5 * WIDEST_SHIFT * self.bins.stop) + 1, dtype=np.float32)

    @cached_property
    def correlator(self) -> Floats:
        """Takes a cross-spectrum's real and imaginary parts to the even and odd parts of the correlation."""
        angles = self.turns[:, None] * self.shifts
        return np.stack([np.cos(angles), np.sin(angles)])


BANDS = (
    Band(slice(0, BASS_BINS), BASS_SIZE, alike=10, clear=5),
    Band(slice(BASS_BINS, TREBLE_BINS), TREBLE_SIZE, alike=7, clear=3),
)


def _planes(spectra: Spectra) -> Floats:
    """From `(stems, channels, ...)` to `(stems, planes, ...)`, with each real and imaginary part a plane.

    NumPy is twice as fast on those as on complex numbers.
    """
    planes = np.empty((*spectra.shape[:2], 2, *spectra.shape[2:]), np.float32)
    planes[:, :, 0], planes[:, :, 1] = spectra.real, spectra.imag
    return planes.reshape(len(spectra), -1, *spectra.shape[2:])


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("p...,p...->...", a, b))


def _aligned(history: History, band: Band, places: NDArray[np.float64], drums: Spectra) -> Floats:
    """Returns the matches, `(2, planes, matches, frames, bins)`, shifted to fit the present's `drums`."""
    starts = np.rint((places / KEYS_A_FRAME - 1) * (band.size // 2)).astype(np.intp)
    found = history.read(band.size, starts)[..., band.bins]
    wanted = drums.conj().reshape(len(drums), 1, -1, BLOCK, drums.shape[2])
    cross = (found[0] * wanted).sum(axis=0).sum(axis=2).reshape(1, 1, places.size, -1)
    even, odd = _planes(cross)[0] @ band.correlator
    fits = np.hstack([(even + odd)[:, :0:-1], even - odd])
    best = fits[:, 1:-1].argmax(axis=1) + 1
    between = peak_offset(*(fits[np.arange(len(fits)), best + i] for i in (-1, 0, 1)))
    shift = ((best - len(band.shifts) + 1 + between) * band.shifts[1]).astype(np.float32)
    angles = shift.reshape(*places.shape, 1, 1) * band.turns
    rotation = np.empty(angles.shape, np.complex64)
    rotation.real, rotation.imag = np.cos(angles), np.sin(angles)
    return _planes(found * rotation).reshape(2, -1, len(places), *drums.shape[1:])


def _smoothed(powers: Floats) -> Floats:
    """A bin is judged together with its neighbours."""
    sums = 2 * powers
    sums[..., 1:] += powers[..., :-1]
    sums[..., :-1] += powers[..., 1:]
    return sums


def _averaged(
    found: Floats, scores: Floats, present: Floats, evening: Floats
) -> tuple[Floats, Floats, Floats]:
    """Returns the fields of `Recalled`, with the stems as planes, as `found` and `present` are."""
    powers, mixture = np.einsum("sp...,sp...->s...", found, found), present[0] + present[1]
    own = _dot(present[0], present[0]) @ evening
    agreement = 2 * _dot(found[0], present[0][:, None]) @ evening
    agreement /= powers[0] @ evening + own + 0.02 * own.mean() + FAINT
    fits = ((scores + agreement.clip(0)) / 2 * (scores > 0.02))[..., None]
    least, change = 0.004 * _dot(mixture, mixture) + FAINT, found[0] + found[1]
    change -= mixture[:, None]
    clutter, distance = (
        _smoothed(powers[1] + 0.03 * powers[0] + least),
        _smoothed(_dot(change, change) + least),
    )

    weights = np.empty((AVERAGES, *clutter.shape), np.float32)
    weights[0] = fits**12
    np.multiply(fits**6, least / clutter, out=weights[1])
    np.multiply(fits**3, np.square(np.maximum(least / distance, 1e-8)), out=weights[2])
    weights *= 1 / (weights.sum(axis=1, keepdims=True) + 1e-30)
    quality = np.einsum("aktb,kt->atb", weights, fits[..., 0]), np.einsum("aktb,aktb->atb", weights, weights)
    return (
        np.einsum("aktb,spktb->asptb", weights, found),
        np.einsum("aktb,sktb->astb", weights, powers),
        np.stack(quality, 1),
    )


def _clearness(powers: Floats) -> Floats:
    drums, rest = (np.convolve(stem, np.ones(BLOCK))[BLOCK - 1 :] + FAINT for stem in powers)
    return np.asarray(10 * np.log10(drums / rest).clip(-1, 2.5), np.float32)


def nothing_recalled(present: Spectra) -> Recalled:
    _, channels, frames, _ = present.shape
    stems = np.zeros((AVERAGES, 2, channels, frames, TREBLE_BINS), np.complex64)
    return Recalled(stems, *np.zeros((2, AVERAGES, 2, frames, TREBLE_BINS), np.float32))


def recall(history: History, first: int, present: Spectra) -> Recalled:
    """For the spectra of whole blocks, from block `first` on."""
    blocks, recalled = present.shape[2] // BLOCK, nothing_recalled(present)
    likely = likely_matches(history.keys, history.frames, first, blocks)
    for number, band in enumerate(BANDS):
        places, scores = choose(likely, _clearness(history.powers[:, number]), band.alike, band.clear)
        stems = np.ascontiguousarray(present[..., band.bins])
        # Bins are evened out, or else the lowest, which are loud and tell least of timing, would decide.
        usual = power(stems[0]).mean(axis=0)
        evening = (band.turns > 10) / np.sqrt(usual + 1e-4 * usual.mean() + FAINT)
        evening, planes = evening / evening.max(), _planes(stems)
        for at in range(0, blocks, step := _BATCH // band.size):
            some, frames = slice(at, at + step), slice(at * BLOCK, (at + step) * BLOCK)
            found = _aligned(history, band, places[:, some], stems[0, :, frames] * evening)
            means, *more = _averaged(found, scores[:, some].repeat(BLOCK, 1), planes[:, :, frames], evening)
            wholes = recalled.stems.real, recalled.stems.imag, recalled.powers, recalled.quality
            for whole, part in zip(wholes, (means[:, :, ::2], means[:, :, 1::2], *more), strict=True):
                whole[..., frames, band.bins] = part
    return recalled
