"""The gradients against finite differences, the costs, and the papers' own checks."""

import numpy as np
import pytest
from rt_hpss.plugins.hpnmf.whole import factorise
from rt_hpss.plugins.kam.whole import LOADING, observe, wiener
from rt_hpss.plugins.mlnmfd.templates import Templates
from rt_hpss.plugins.mlnmfd.whole import deconvolve
from rt_hpss.plugins.nmpcf import whole as nmpcf
from scipy import ndimage, signal

from rt_hpss.methods.beta import Gradient, divergence
from rt_hpss.methods.whole.medians import running_median
from rt_hpss.methods.whole.penalties import Layer, fit_layers, smooth, sparse
from rt_hpss.methods.whole.projection import Projection
from rt_hpss.methods.whole.spectral import random_factor
from rt_hpss.methods.whole.stft import Stft

BINS, FRAMES = 9, 12
costs = pytest.mark.parametrize("beta", [0, 1, 2])
any_beta = pytest.mark.parametrize("beta", [-1, 0, 0.5, 1, 1.5, 2, 3])


@pytest.fixture
def draw():
    rng = np.random.default_rng(0)
    return lambda *shape: rng.uniform(0.2, 1.2, shape)


def assert_gradient(parts, cost, factor):
    """`cost` must read `factor`, which is nudged in place."""
    numeric = np.empty_like(factor)
    for index in np.ndindex(factor.shape):
        kept = factor[index]
        factor[index] = kept + 1e-6
        above = cost()
        factor[index] = kept - 1e-6
        numeric[index] = (above - cost()) / 2e-6
        factor[index] = kept
    np.testing.assert_allclose(parts.push - parts.pull, numeric, rtol=1e-5, atol=1e-5)
    assert (parts.pull >= 0).all() and (parts.push >= 0).all()


def assert_falls(costs):
    assert (np.diff(costs) <= 1e-9 * costs[0]).all()
    assert costs[-1] < 0.8 * costs[0]


@any_beta
@pytest.mark.parametrize("printed", [True, False])
def test_hpnmf_gradients(draw, beta, printed):
    v, w, d, a = draw(BINS, FRAMES), draw(BINS, 3) / 3, draw(BINS, 2), draw(2, FRAMES)
    u = v if printed else v * draw(BINS, FRAMES)
    fit = Gradient(v, w @ w.T @ u + d @ a, beta)
    for parts, factor in [
        (Projection(u, w).gradient(fit), w),
        (fit.of_basis(a), d),
        (fit.of_activations(d), a),
    ]:
        assert_gradient(parts, lambda: divergence(v, w @ w.T @ u + d @ a, beta), factor)


@costs
@pytest.mark.parametrize("learn", [True, False])
def test_hpnmf_cost_falls(draw, beta, learn):
    v, w, d, a = draw(BINS, FRAMES), draw(BINS, 3), draw(BINS, 2), draw(2, FRAMES)

    def cost_after(iterations):
        harmonic = Projection(v, w)
        percussive = factorise(v, harmonic, d, a, beta, iterations, learn=learn)
        return divergence(v, harmonic.model + percussive, beta)

    assert_falls([divergence(v, w @ w.T @ v + d @ a, beta), *map(cost_after, range(20))])


def layers(draw):
    return (
        Layer(draw(BINS, 2), draw(2, FRAMES), smooth(0.05), sparse(0.02)),
        Layer(draw(BINS, 3), draw(3, FRAMES), sparse(0.02), smooth(0.05)),
    )


def penalised(v, both, beta):
    return divergence(v, sum(x.w @ x.a for x in both), beta) + sum(x.penalty() for x in both)


@any_beta
def test_regnmf_and_conmf_gradients(draw, beta):
    v, both = draw(BINS, FRAMES), layers(draw)
    fit = Gradient(v, both[0].model + both[1].model, beta)
    for layer in both:
        assert_gradient(layer.spectra_gradient(fit), lambda: penalised(v, both, beta), layer.w)
        assert_gradient(layer.activations_gradient(fit), lambda: penalised(v, both, beta), layer.a)


@costs
@pytest.mark.parametrize("fixed", [True, False])
def test_regnmf_and_conmf_costs_fall(draw, beta, fixed):
    v, both, history = draw(BINS, FRAMES), layers(draw), []
    if fixed:
        both[0].on_spectra = None
    for _ in range(20):
        history.append(penalised(v, both, beta))
        fit_layers(v, *both, beta, 1)
    assert_falls(history)


def blocks(draw):
    solo = nmpcf.Block(draw(BINS, 5), 0.3, draw(BINS, 0), draw(2, 5))
    return [solo, *(nmpcf.Block(draw(BINS, 6), 1, draw(BINS, 3), draw(5, 6)) for _ in range(2))]


@any_beta
def test_nmpcf_gradients(draw, beta):
    every, common = blocks(draw), draw(BINS, 2)

    def cost():
        return nmpcf.cost(every, common, beta, 0.1)

    parts = [nmpcf.basis_gradient(block, common, beta, 0.1) for block in every]
    total = parts[0]._make(sum(part[side][:, :2] for part in parts) for side in (0, 1))
    assert_gradient(total, cost, common)
    for block, part in zip(every, parts, strict=True):
        assert_gradient(part._make(side[:, 2:] for side in part), cost, block.individual)
        of_s = block.fit(common, beta).of_activations(block.basis(common))
        assert_gradient(of_s._make(block.weight * side for side in of_s), cost, block.s)


@any_beta
def test_nmpcf_cost_falls(draw, beta):
    every, common, history = blocks(draw), draw(BINS, 2), []
    for _ in range(20):
        history.append(nmpcf.cost(every, common, beta, 0.01))
        common = nmpcf.cofactorise(every, common, beta, 0.01, 1)
    assert_falls(history)


def test_templates_convolve(draw):
    template, h = draw(BINS, 4), np.eye(1, FRAMES, 5)
    templates = Templates([template], lead=1)
    np.testing.assert_allclose(templates.w @ templates.shifted(h), np.pad(template, ((0, 0), (4, 4))))


@costs
def test_mlnmfd_gradient_and_cost(draw, beta):
    v, w, h = draw(BINS, FRAMES), draw(BINS, 3), draw(2, FRAMES)
    templates = Templates([draw(BINS, 4), draw(BINS, 2)], lead=1)

    def model(h):
        return templates.w @ templates.shifted(h)

    def cost_after(iterations):
        harmonic = Projection(v, w)
        fitted = deconvolve(v, harmonic, templates, h, beta, iterations)
        return divergence(v, harmonic.model + model(fitted), beta)

    parts = templates.gradient(Gradient(v, model(h) + 0.5, beta))
    assert_gradient(parts, lambda: divergence(v, model(h) + 0.5, beta), h)
    assert_falls([cost_after(count) for count in range(15)])


def test_kam_matches_its_matrix_equations(draw):
    x, p, h = (draw(2, 3, 20) * np.exp(9j * draw(2, 3, 20)) for _ in range(3))

    def covariance(stem):
        c = np.einsum("ift,jft->ftij", stem, stem.conj())
        r = 2 * (c / np.einsum("ftii->ft", c)[..., None, None]).mean(
            axis=1, keepdims=True
        ) + LOADING * np.eye(2)
        np.testing.assert_allclose(observe(stem)[1], np.einsum("ftii->ft", np.linalg.inv(r) @ c).real / 2)
        return r

    share = draw(3, 20) / 1.3
    drums, rest = share[..., None, None] * covariance(p), (1 - share)[..., None, None] * covariance(h)
    expected = np.einsum("ftij,jft->ift", drums @ np.linalg.inv(drums + rest), x)
    np.testing.assert_allclose(wiener(x, share, observe(p)[0], observe(h)[0]), expected, atol=1e-5)


@pytest.mark.parametrize("length", [1, 3, 5, 7, 17, 31, 33, 101])
@pytest.mark.parametrize("axis", [0, 1])
def test_running_median_is_scipys(draw, length, axis):
    x = draw(70, 53).round(2)
    np.testing.assert_array_equal(
        running_median(x, length, axis), ndimage.median_filter(x, length, axes=axis)
    )


@pytest.mark.parametrize("seed", range(8))
def test_hpnmf_papers_synthetic_signal(seed):
    """Section IV-A: two notes, white and high-passed bursts, Algorithm 1 with two components a part."""
    rate, rng = 4000, np.random.default_rng(seed)
    t = np.arange(5 * rate) / rate
    low = (t < 3) * sum(np.sin(2 * np.pi * 131 * n * t) / n for n in (1, 2, 3))
    high = (t > 2) * sum(np.sin(2 * np.pi * 492 * n * t) / n for n in (1, 2, 3))
    white = 0.3 * rng.standard_normal(len(t))
    bright = signal.sosfilt(signal.butter(4, 1000, "highpass", fs=rate, output="sos"), white)
    noise = white * (t < 2) * (t % 1 > 0.9) + bright * (t > 3) * (t % 1 < 0.3)
    stft = Stft(rate, 512, 256)
    tones, bursts = (stft.forward(x[:, None].astype(np.float32))[0] for x in (low + high, noise))
    v = abs(tones + bursts) + 1e-5
    harmonic = Projection(v, random_factor(rng, len(v), 2, 0.05))
    d, a = random_factor(rng, len(v), 2), random_factor(rng, 2, v.shape[1])
    percussive = factorise(v, harmonic, d, a, 1, 300, learn=True)
    mask = percussive**2 / (percussive**2 + harmonic.model**2)
    assert np.average(mask, weights=abs(tones) ** 2) < 0.02
    assert np.average(mask, weights=abs(bursts) ** 2) > 0.9
