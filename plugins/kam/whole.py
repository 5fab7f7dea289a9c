"""Kernel backfitting (the paper's Algorithm 1). Each stem j is Gaussian, with covariance s_j(f,t) R_j(f)."""

from typing import NamedTuple

import numpy as np

from rt_hpss.core.parameters import Parameter, switch
from rt_hpss.methods.beta import Matrix
from rt_hpss.methods.whole.medians import running_median
from rt_hpss.methods.whole.spectral import Segment, SpectralForm, framing
from rt_hpss.methods.whole.stft import Spectra

LOADING = 0.01  # added to R's diagonal, or mono sound in two channels would make it singular
TINY = 1e-18


class Covariance(NamedTuple):
    """The Hermitian matrix [[left, cross], [conj(cross), right]]."""

    left: Matrix
    right: Matrix
    cross: Spectra

    def times(self, x: Spectra) -> Spectra:
        return np.stack([self.left * x[0] + self.cross * x[1], self.cross.conj() * x[0] + self.right * x[1]])

    def inverse(self) -> "Covariance":
        scale = 1 / (self.left * self.right - abs(self.cross) ** 2)
        return Covariance(self.right * scale, self.left * scale, self.cross * -scale)


def observe(stem: Spectra) -> tuple[Covariance, Matrix]:
    """With C = s s* and I = 2: R(f) = (I/T) Σₜ C / tr(C), and z(f,t) = tr(R⁻¹ C) / I."""
    c = Covariance(abs(stem[0]) ** 2, abs(stem[1]) ** 2, stem[0] * stem[1].conj())
    weight = 2 / (c.left + c.right + TINY)
    left, right, cross = ((part * weight).mean(axis=1, keepdims=True) for part in c)
    r = Covariance(left + LOADING, right + LOADING, cross)
    inverse = r.inverse()
    trace = inverse.left * c.left + inverse.right * c.right + 2 * (inverse.cross.conj() * c.cross).real
    return r, np.maximum(trace / 2, 0)


def wiener(x: Spectra, share: Matrix, r_p: Covariance, r_h: Covariance) -> Spectra:
    """Equation 7: s_P R_P (s_P R_P + s_H R_H)⁻¹ x, where `share` is s_P / (s_P + s_H)."""
    rest = 1 - share
    mixture = Covariance(
        share * r_p.left + rest * r_h.left,
        share * r_p.right + rest * r_h.right,
        share * r_p.cross + rest * r_h.cross,
    )
    return np.asarray(share * r_p.times(mixture.inverse().times(x)), np.complex64)


def split(segment: Segment) -> Spectra:
    x, settings = segment.spectra, segment.settings
    frames, bins = segment.stft.frames_in(settings["time"]), segment.stft.bins_in(settings["width"])
    spatial = settings["spatial"] and len(x) == 2
    drums = x * np.float32(0.5)
    for iteration in range(int(settings["iterations"])):
        if spatial:
            r_p, z_p = observe(drums)
            r_h, z_h = observe(x - drums) if iteration else (r_p, z_p)
        else:
            z_p, z_h = ((abs(stem) ** 2).mean(axis=0) for stem in (drums, x - drums))
        s_p, s_h = running_median(z_p, bins, axis=0), running_median(z_h, frames, axis=1)
        margin = settings["margin"] if iteration == 0 else 1
        share = (s_p + TINY) / (s_p + margin**2 * s_h + 2 * TINY)
        # In the first pass both stems have one R, which cancels.
        drums = wiener(x, share, r_p, r_h) if spatial and iteration else np.asarray(x * share, np.complex64)
    return drums


FORM = SpectralForm(
    parameters=(
        *framing("paper"),
        Parameter("time", 10, 1000, 400, "ms", "length of the harmonic kernel"),
        Parameter("width", 20, 2000, 280, "Hz", "length of the percussive kernel"),
        Parameter("iterations", 1, 20, 2, "", "passes of backfitting", whole=True),
        Parameter("margin", 0.25, 8, 1.4, "", "weight of the harmonic estimate in the first pass"),
        switch("spatial", "model each stem's stereo covariance", on=True),
    ),
    split=split,
    presets={"paper": lambda rate: {"window": 93, "time": 395, "width": 183, "margin": 1}},
)
