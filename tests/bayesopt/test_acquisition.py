import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from gpfin._base import core
from gpfin.kernels import Matern, SquaredExponential
from support.calculus import differences


def exact_log_improvement(mean, variance):
    sigma = mpmath.sqrt(variance)
    return mpmath.log(sigma * mpmath.npdf(mean / sigma) - mean * mpmath.ncdf(-mean / sigma))


@pytest.mark.parametrize("z", [-30, -1, 0, 0.5, 5, 11.99, 12.01, 40, 1e4])
def test_log_improvement_and_its_derivatives_equal_mpmath(z):
    with mpmath.workdps(60):
        at = (mpmath.mpf(0.5 * z), mpmath.mpf(0.25))
        expected = [mpmath.diff(exact_log_improvement, at, n) for n in [(0, 0), (1, 0), (0, 1)]]
    got = core.log_expected_improvement(0.5 * z, 0.25, 0.0)
    assert_allclose(got, [float(value) for value in expected], rtol=1e-9, atol=1e-30)


def test_a_candidate_with_no_uncertainty_is_finite_and_ordered():
    scores = np.array([core.log_expected_improvement(m, 0.0, 0.0) for m in (-2, -1, 0, 1, 2)])
    assert np.isfinite(scores).all()
    assert (np.diff(scores[:, 0]) < 0).all()
    assert (scores[:, 1] < 0).all()
    assert scores[0, 0] == pytest.approx(np.log(2))


FRONT = np.array([[-1, 0.8], [0.5, 0.5], [-0.2, 0.1], [0.6, -0.7], [3, -2]])
DIFFERENTIABLE = {
    "ei": lambda model, _: core.LogExpectedImprovement(model, -1),
    "far ei": lambda model, _: core.LogExpectedImprovement(model, -40),
    "hypervolume": lambda model, _: core.LogHypervolumeImprovement([model, model], FRONT, [1, 2]),
    "four objectives": lambda model, _: core.LogHypervolumeImprovement(
        [model] * 4, np.hstack([FRONT, FRONT[::-1]]), [4, 2, 4, 2]
    ),
    "pi": lambda model, _: core.LogProbabilityOfImprovement(model, -1),
    "far pi": lambda model, _: core.LogProbabilityOfImprovement(model, -40),
    "ucb": lambda model, _: core.ConfidenceBound(model, 2),
    "mes": lambda _, support: core.MaxValueEntropy(support, 8, 0),
    "kg": lambda _, support: core.KnowledgeGradient(support),
    "thompson": lambda _, support: core.ThompsonSample(support, 0),
    "constrained": lambda model, _: core.FeasibilityWeighted(
        model, core.ConfidenceBound(model, 2), 0, [core.LogProbabilityOfImprovement(model, 0)]
    ),
}


@pytest.mark.parametrize("kernel", [Matern(), Matern(1.5) * SquaredExponential() + Matern(0.5)])
@pytest.mark.parametrize("name", DIFFERENTIABLE)
def test_gradient_in_the_point_equals_differences(kernel, name):
    generator = np.random.default_rng(0)
    x, y, point = generator.random((15, 3)), generator.normal(size=15), generator.random(3)
    theta = np.full(repr(kernel).count("=1.0") + 1, -1.0)
    posterior = core.Posterior(core.Model(kernel._compile(3), x, y, serial=True), theta)
    support = core.Support(posterior, generator.random((20, 3)))
    acquisition = DIFFERENTIABLE[name](posterior, support)
    value, gradient = acquisition.score_with_gradient(point)
    assert value == pytest.approx(acquisition.score(point[None])[0])
    assert_allclose(gradient, differences(lambda at: acquisition.score(at[None])[0], point), 1e-5)


@pytest.mark.parametrize("count", [2, 3, 4])
def test_hypervolume_improvement_is_the_mean_growth_of_the_volume(count):
    generator, point, corner = np.random.default_rng(1), np.array([[0.4, 0.6]]), np.full(count, 2.0)
    x, theta = generator.random((8, 2)), np.array([0.0, -1.0, -2.0])
    posteriors = [
        core.Posterior(core.Model(Matern()._compile(2), x, y, serial=True), theta)
        for y in generator.normal(size=(count, 8))
    ]
    values = generator.normal(size=(30, count)).round(1)  # Some tie, and some lie past the corner.
    values -= values.mean(axis=1, keepdims=True).round(1)
    # The growth is the integral, over what is not yet beaten, of the chance of beating it.
    edges = [np.unique([-12, *column[column < 2], 2]) for column in values.T]
    cells = np.stack(np.meshgrid(*(side[:-1] for side in edges), indexing="ij"), axis=-1)
    volumes = ~(cells[..., None, :] >= values).all(axis=-1).any(axis=-1)
    for posterior, side in zip(posteriors, edges, strict=True):
        mean, spread = posterior.predict(point, False)[0].item(), posterior.covariance(point) ** 0.5
        z = (side - mean) / spread.item()
        below = spread.item() * (z * stats.norm.cdf(z) + stats.norm.pdf(z))
        volumes = np.tensordot(np.diff(below), volumes, 1)
    score = core.LogHypervolumeImprovement(posteriors, values, corner).score(point)
    assert_allclose(np.exp(score), volumes, rtol=1e-9)


@given(st.floats(0, 20), st.lists(st.floats(-3, 6), min_size=2, max_size=2))
def test_the_warp_rises_and_is_undone(bend, pair):
    losses = np.array([0.5, -1, 4, 0])
    warp = core.Warp(losses, bend)
    assert_allclose([warp.apply(loss) for loss in losses], warp.values(), atol=1e-9)
    assert warp.values().std() == pytest.approx(1)
    assert warp.apply(min(pair)) <= warp.apply(max(pair))
    assert warp.invert(warp.apply(pair[0])) == pytest.approx(pair[0], abs=1e-9)
