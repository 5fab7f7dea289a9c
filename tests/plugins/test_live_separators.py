"""The C of each classical method against a statement of it in NumPy."""

import numpy as np
import pytest
from sounds import noise, sdr, song
from statements import earlier, heard, over_frequency, over_time, spectra

from rt_hpss import Engine
from rt_hpss.core.layout import layout_for
from rt_hpss.methods.dictionary import load_dictionary

TINY = 1e-30


def median(x, layout):
    target = earlier(x, layout.lookahead)
    p, h = over_frequency(abs(target) ** 2, layout), over_time(abs(x) ** 2, layout)
    return target * p / (p + 2**2 * h + TINY)


def kam(x, layout, spatial="on"):
    x, channels = x.swapaxes(1, 2)[..., None], layout.channels  # a column vector for each bin
    identity, follow = np.eye(channels), layout.hop / layout.sample_rate
    trust = 0.9 if spatial == "on" else 0

    def wiener(p, h, rp, rh, x):
        share = (p / (p + h + TINY))[..., None, None]
        return share * rp @ np.linalg.solve(share * rp + (1 - share) * rh, x)

    def trace(matrices):
        return np.trace(matrices, axis1=-2, axis2=-1).real

    power = (abs(x) ** 2).mean(axis=(2, 3))
    p, h = over_frequency(power, layout), over_time(power, layout)
    r = np.tile(identity.astype(complex), (2, layout.bins, 1, 1))
    images, observed = [], []
    for t in range(len(x)):
        drums = wiener(p[t], 2**2 * h[t], *r, x[t])
        s = np.stack([drums, x[t] - drums])
        c = s @ s.conj().swapaxes(-1, -2)
        floor = (1e-6 * power[t] + TINY)[..., None, None]
        direction = (channels * c + floor * identity) / (trace(c)[..., None, None] + floor)
        r = r + follow * (trust * direction + (1 - trust) * identity - r)
        images.append(r)
        observed.append(trace(np.linalg.solve(r, c)) / channels)
    (zp, zh), (rp, rh) = np.swapaxes(observed, 0, 1), np.swapaxes(images, 0, 1)
    p, h = earlier(over_frequency(zp, layout), layout.lookahead), over_time(zh, layout)
    return wiener(p, h, rp, rh, earlier(x, layout.lookahead))[..., 0].swapaxes(1, 2)


def hpnmf(x, layout, cost="kl", project="steady", mask="soft", rank=100):
    beta, power = ["is", "kl", "euclidean"].index(cost), 1 if mask == "soft" else 2
    d = load_dictionary().on_bins(layout.sample_rate, layout.fft_size)
    w, low = np.full((layout.bins, rank), 1e-6), 0
    for r in range(rank):
        high = max(low + 1, int(max(low, 1) * (layout.bins / max(low, 1)) ** (1 / (rank - r)) + 0.5))
        w[low:high, r], low = (high - low) ** -0.5, high

    newest = np.sqrt((abs(x) ** 2).mean(axis=1))
    vs = earlier(newest, layout.lookahead)
    us = np.minimum(vs, 1.5 * over_time(newest, layout)) if project == "steady" else vs
    window, masks = [], []
    for t, (v, u) in enumerate(zip(vs, us, strict=True)):
        scale = layout.bins / (v.sum() + 1e-15)
        v, u = scale * v + 1e-5, scale * u
        harmonic, a = w @ (w.T @ u), np.full(d.shape[1], layout.bins / 4 / d.shape[1])
        for fit in range(5):
            model = harmonic + d @ a + 1e-5
            z, phi = v * model ** (beta - 2), model ** (beta - 1)
            a = a * (d.T @ z) / (d.T @ phi) if fit < 4 else a
        masks.append((d @ a) ** power / ((d @ a) ** power + harmonic**power + TINY))

        window, r = [*window[-63:], (u, z, phi, w.T @ u, w.T @ z, w.T @ phi)], t % rank
        pull = sum(z * wu[r] + u * wz[r] for u, z, _, wu, wz, _ in window)
        push = sum(phi * wu[r] + u * wphi[r] for u, _, phi, wu, _, wphi in window)
        column = w[:, r] * np.sqrt((pull + 1e-5) / (push + 1e-5))
        w[:, r] = np.maximum(column / max(np.linalg.norm(column), 1), 1e-6)
    return earlier(x, layout.lookahead) * np.array(masks)[:, None]


def agreement(statement, rate, channels, latency, **options):
    layout = layout_for(rate, channels, latency)
    audio = song(1, rate, channels)[: 80 * layout.hop]
    audio = audio + noise(len(audio), channels, 0.003)
    expected = heard(statement(spectra(audio, layout), layout, **options), layout)
    return sdr(
        expected, Engine(rate, channels, statement.__name__, latency=latency, **options).split(audio)[1]
    )


@pytest.mark.parametrize("statement", [median, kam, hpnmf])
@pytest.mark.parametrize(
    ("rate", "channels", "latency"),
    [(44100, 2, "normal"), (8000, 1, "low"), (16000, 2, "quality"), (14000, 1, "normal")],
)
def test_c_agrees_with_numpy(statement, rate, channels, latency):
    assert agreement(statement, rate, channels, latency) > 80


@pytest.mark.parametrize(
    ("statement", "options"),
    [
        (kam, {"spatial": "off"}),
        (hpnmf, {"cost": "is", "rank": 20}),
        (hpnmf, {"cost": "euclidean", "rank": 20}),
        (hpnmf, {"project": "all", "mask": "wiener"}),
    ],
)
def test_options_agree_too(statement, options):
    assert agreement(statement, 16000, 2, "normal", **options) > 80


def test_kam_takes_mono_in_stereo():
    mono = song(1, channels=1)
    both = Engine(method="kam").split(np.tile(mono, 2))[1]
    np.testing.assert_allclose(both[:, 0], both[:, 1], atol=1e-6)
    assert sdr(Engine(channels=1, method="kam").split(mono)[1], both[:, :1]) > 20
