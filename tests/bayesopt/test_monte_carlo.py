"""Each acquisition beside brute force, on a small posterior worked out in plain NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from gpfin._base import core
from gpfin.kernels import SquaredExponential

X, Y = np.array([[0.07], [0.33], [0.62], [0.94]]), np.array([0.4, -0.5, -0.2, 0.9])
GRID, POINTS = np.linspace(0, 1, 11)[:, None], np.linspace(0.025, 0.975, 14)[:, None]
LENGTH, NOISE = 0.17, 0.05


def posterior(noise=NOISE):
    model = core.Model(SquaredExponential()._compile(1), X, Y, serial=True)
    return core.Posterior(model, np.log([1, LENGTH, noise]))


def moments(at, x=X, y=Y):
    def kernel(a, b):
        return np.exp(-0.5 * ((a - b.T) / LENGTH) ** 2)

    gain = np.linalg.solve(kernel(x, x) + NOISE * np.eye(len(x)), kernel(x, at)).T
    return gain @ y, kernel(at, at) - gain @ kernel(x, at)


@pytest.fixture(scope="module")
def draws():
    """The function on the grid, the function at the points, and noisy observations of those."""
    generator = np.random.default_rng(0)
    joint = generator.multivariate_normal(*moments(np.vstack([GRID, POINTS])), 200_000)
    on_grid, at_points = np.hsplit(joint, [len(GRID)])
    return on_grid, at_points, generator.normal(at_points, NOISE**0.5)


@pytest.fixture(scope="module")
def information(draws):
    """The mutual information of each observation, in 40 bins, and the minimiser on the grid."""
    on_grid, _, observed = draws
    where, by_point = on_grid.argmin(axis=1), []
    for column in observed.T:
        bins = (stats.rankdata(column) - 1) * 40 // len(column)
        joint = np.histogram2d(where, bins, [range(12), range(41)])[0]
        parts = joint.sum(axis=0), joint.sum(axis=1), joint.ravel()
        by_point.append(np.dot([1, 1, -1], [stats.entropy(part) for part in parts]))
    return np.array(by_point)


def test_improvement_and_its_probability(draws):
    gains = (-0.6 - draws[1]).clip(min=0)
    expected = np.exp(core.LogExpectedImprovement(posterior(), -0.6).score(POINTS))
    assert_allclose(expected, gains.mean(axis=0), atol=1.5e-3)
    chance = np.exp(core.LogProbabilityOfImprovement(posterior(), -0.6).score(POINTS))
    assert_allclose(chance, (gains > 0).mean(axis=0), atol=4e-3)


def test_the_confidence_bound_is_a_quantile(draws):
    bound = -core.ConfidenceBound(posterior(), 1.5).score(POINTS)
    assert_allclose(bound, np.quantile(draws[1], stats.norm.cdf(-1.5), axis=0), atol=0.01)


def test_thompson_samples_have_the_posterior_law(draws):
    support = core.Support(posterior(), GRID)
    paths = np.array([-core.ThompsonSample(support, seed).score(GRID) for seed in range(8000)])
    mean, covariance = moments(GRID)
    assert_allclose(paths.mean(axis=0), mean, atol=0.03)
    assert_allclose(np.cov(paths.T), covariance, atol=0.02)
    actual, expected = (
        np.bincount(f.argmin(axis=1), minlength=11) / len(f) for f in (paths, draws[0])
    )
    assert_allclose(actual, expected, atol=0.02)


def test_the_knowledge_gradient_equals_the_simulation_algorithm(draws):
    simulated = []
    for point, outcomes in zip(POINTS, draws[2].T, strict=True):
        choices = np.vstack([GRID, point])
        samples = np.vstack([np.repeat(Y[:, None], len(outcomes), axis=1), outcomes])
        refitted, _ = moments(choices, np.vstack([X, point]), samples)
        simulated.append(moments(choices)[0].min() - refitted.min(axis=0).mean())
    scores = core.KnowledgeGradient(core.Support(posterior(), GRID)).score(POINTS)
    assert max(simulated) > 0.1
    assert_allclose(np.exp(scores), simulated, atol=2.5e-3)


def test_without_noise_and_among_evaluated_points_the_knowledge_gradient_is_ei():
    exact = posterior(noise=1e-13)
    # Where the mean is below the best value, choosing the point gains that much unevaluated.
    unevaluated = (Y.min() - exact.predict(POINTS, False)[0][:, 0]).clip(min=0)
    gradient = np.exp(core.KnowledgeGradient(core.Support(exact, X)).score(POINTS))
    improvement = np.exp(core.LogExpectedImprovement(exact, Y.min()).score(POINTS))
    assert_allclose(gradient + unevaluated, improvement, rtol=1e-6, atol=1e-12)


def test_entropy_search_equals_the_sampled_mutual_information(information):
    acquisition = core.EntropySearch(core.Support(posterior(), GRID), 11, 50_000, 0)
    assert information.max() > 0.3
    assert_allclose(np.exp(acquisition.score(POINTS)), information, atol=0.012)


def test_predictive_entropy_search_follows_the_sampled_mutual_information(information):
    """Expectation propagation counts overlapping constraints twice, so it is up to 30% high."""
    acquisition = core.PredictiveEntropySearch(core.Support(posterior(), GRID), 11, 50_000, 0)
    scores = np.exp(acquisition.score(POINTS))
    bias = 39 * 10 / (2 * 200_000)  # Of the information that is counted in 40 by 11 cells.
    assert (information - bias < scores).all()
    assert (scores < 1.3 * information).all()
    assert np.corrcoef(scores, information)[0, 1] > 0.99
    assert scores.argmax() == information.argmax()


def test_predictive_entropy_search_equals_plain_expectation_propagation(draws):
    def truncated(mean, variance):
        return stats.truncnorm.stats(-mean / variance**0.5, np.inf, mean, variance**0.5)

    mean, covariance = moments(np.vstack([GRID, POINTS]))
    before, expected, unit = covariance.diagonal()[11:], 0, np.eye(len(mean))
    for lowest, share in enumerate(np.bincount(draws[0].argmin(axis=1)) / len(draws[0])):
        gaps = np.delete(unit[:11], lowest, axis=0) - unit[lowest]
        precision, natural = np.zeros((2, 10))
        for _ in range(25):
            spread = precision[:, None] * (gaps @ covariance @ gaps.T) + np.eye(10)
            gain = covariance @ gaps.T @ np.linalg.inv(spread)
            m = mean + gain @ (natural - precision * (gaps @ mean))
            c = covariance - gain * precision @ gaps @ covariance
            cavity = 1 / (1 / np.diag(gaps @ c @ gaps.T) - precision)
            centre = cavity * (gaps @ m / np.diag(gaps @ c @ gaps.T) - natural)
            new_mean, new_variance = truncated(centre, cavity)
            precision += (1 / new_variance - 1 / cavity - precision) / 2
            natural += (new_mean / new_variance - centre / cavity - natural) / 2
        contrasts = unit[11:] - unit[lowest]
        variance, shared = np.diag(contrasts @ c @ contrasts.T), np.diag(contrasts @ c[:, 11:])
        fall = (variance - truncated(contrasts @ m, variance)[1]) * (shared / variance) ** 2
        expected += share * np.log((before + NOISE) / (c.diagonal()[11:] - fall + NOISE)) / 2
    acquisition = core.PredictiveEntropySearch(core.Support(posterior(), GRID), 11, 50_000, 0)
    assert_allclose(np.exp(acquisition.score(POINTS)), expected, rtol=0.03)


def test_max_value_entropy_equals_the_entropy_lost_by_truncated_normals(draws):
    mean, covariance = moments(GRID)
    doubt = min(NOISE, covariance.diagonal()[mean.argmin()]) ** 0.5
    minima = draws[0][:4000].min(axis=1).clip(max=mean.min() - 3 * doubt)
    mean, covariance = moments(POINTS)
    cuts = (minima[:, None] - mean) / np.sqrt(covariance.diagonal())
    z = cuts[..., None] + np.linspace(0.0025, 1 - 0.0025, 200) * (8 - cuts[..., None])
    density = stats.norm.pdf(z) / stats.norm.sf(cuts)[..., None]
    left = -(density * np.log(density)).mean(axis=2) * (8 - cuts)
    scores = core.MaxValueEntropy(core.Support(posterior(), GRID), 4000, 0).score(POINTS)
    assert_allclose(np.exp(scores), stats.norm.entropy() - left.mean(axis=0), 0.03, 1e-4)


def test_feasibility_multiplies_by_the_chance_that_a_constraint_holds(draws):
    model = posterior()
    holds = core.LogProbabilityOfImprovement(model, 0.1)
    weighted = core.FeasibilityWeighted(model, core.LogExpectedImprovement(model, 0), 0, [holds])
    objective, constraint = draws[1], draws[1][::-1]  # Independent draws.
    expected = ((-objective).clip(min=0) * (constraint <= 0.1)).mean(axis=0)
    assert_allclose(np.exp(weighted.score(POINTS)), expected, atol=4e-3)
