import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

from gpfin import GpfinWarning, GPRegressor, HMCRegressor, InputError
from gpfin.gp.models.diagnostics import effective_size, r_hat
from gpfin.kernels import Constant, Gamma, LogNormal, Matern, Parameter


def data(rows):
    generator = np.random.default_rng(0)
    x = np.sort(generator.uniform(0, 6, (rows, 1)), axis=0)
    return x, np.sin(x[:, 0]) + 0.1 * generator.normal(size=rows)


def test_two_parameters_and_the_predictions_match_quadrature():
    (x, y), z = data(10), np.array([[2.2], [7.0]])
    length = Parameter(1, prior=LogNormal(1, 1), bounds=(0.2, 2.5))  # The upper bound binds.
    kernel = Matern(length_scale=length, variance=Parameter(1, fixed=True))
    noise = Parameter(0.1, prior=Gamma(2, 20))
    model = HMCRegressor(kernel, noise_variance=noise, normalize=False, n_draws=2500).fit(x, y)

    cells = (np.arange(50) + 0.5) / 50
    grid = np.array([(a, b) for a in 0.2 * 12.5**cells for b in 1e-5 * 2e5**cells])
    logs, means, seconds = [], [], []
    for length, variance in grid:
        dense = Matern(length_scale=length)
        covariance, cross = dense(x) + variance * np.eye(10), dense(x, z)
        gain = np.linalg.solve(covariance, cross)
        logs.append(stats.multivariate_normal.logpdf(y, cov=covariance))
        means.append(y @ gain)
        seconds.append(means[-1] ** 2 + 1 - (gain * cross).sum(axis=0))
    prior = stats.lognorm.pdf(grid[:, 0], 1) * stats.gamma.pdf(grid[:, 1], 2, scale=0.05)
    mass = np.exp(logs) * prior * grid.prod(axis=1)
    mass /= mass.sum()

    draws, centre = np.log(model.draws_.to_numpy()), mass @ np.log(grid)
    spread = np.sqrt(mass @ (np.log(grid) - centre) ** 2)
    assert (
        np.abs(draws.mean(axis=0) - centre) < 4 * spread / model.diagnostics_["ess"] ** 0.5
    ).all()
    assert_allclose(draws.std(axis=0), spread, rtol=0.05)
    assert model.divergences_ == 0
    assert (model.diagnostics_["r_hat"] < 1.01).all()
    expected = [mass @ means, np.sqrt(mass @ seconds - (mass @ means) ** 2)]
    assert_allclose(model.predict(z, return_std=True), expected, atol=0.02)
    assert_allclose(np.diag(model.predict(z, return_cov=True)[1]) ** 0.5, expected[1], atol=0.02)
    assert_allclose(model.sample(z, n_samples=8000).std(axis=1), expected[1], rtol=0.06)


def test_student_t_noise_on_a_level_matches_quadrature():
    y, levels = np.array([0.9, 1.1, 1.3, 0.7, 9.0]), np.linspace(-3, 6, 4001)
    kernel, noise = Constant(Parameter(4, fixed=True)), Parameter(0.09, fixed=True)
    model = HMCRegressor(kernel, noise_variance=noise, noise="student-t", normalize=False)
    mass = stats.norm.pdf(levels, 0, 2) * stats.t.pdf(y[:, None], 4, levels, 0.3).prod(axis=0)
    mass /= mass.sum()
    mean = mass @ levels
    got = model.fit(np.zeros((5, 1)), y).predict([[0]], return_std=True)
    assert_allclose(np.ravel(got), [mean, np.sqrt(mass @ (levels - mean) ** 2)], atol=0.012)


def test_outliers_do_not_drag_student_t_noise():
    x, y = data(40)
    y[[7, 20, 31]] += [4, -5, 6]
    errors = [
        np.sqrt(np.mean((model.fit(x, y).predict(x) - np.sin(x[:, 0])) ** 2))
        for model in (HMCRegressor(noise="student-t", n_jobs=2), GPRegressor())
    ]
    assert errors[0] < 0.08 < 0.25 < errors[1]


def test_workers_change_nothing_and_short_chains_warn():
    with pytest.warns(GpfinWarning, match="R-hat is up to"):
        one, two = (HMCRegressor(n_draws=8, n_warmup=0, n_jobs=n).fit(*data(20)) for n in (1, 2))
    assert one.draws_.equals(two.draws_)


def test_a_step_far_too_long_is_counted_as_divergence():
    sharp = Matern(variance=Parameter(1, prior=LogNormal(1, 1e-4)))
    with pytest.warns(GpfinWarning, match="32 divergences"):
        HMCRegressor(sharp, n_draws=8, n_warmup=0).fit(*data(20))


def test_diagnostics_match_what_is_known_of_an_autoregression():
    shocks = np.random.default_rng(0).normal(size=(4, 20_000))
    chains = signal.lfilter([1], [1, -0.8], shocks)
    assert effective_size(chains) == pytest.approx(80_000 * 0.2 / 1.8, rel=0.1)
    assert r_hat(chains) < 1.005
    assert r_hat(shocks + np.array([[0], [0], [0], [1]])) > 1.08
    assert r_hat(shocks * np.array([[1], [1], [1], [3]])) > 1.08


def test_bad_input_is_named():
    with pytest.raises(InputError, match="dof must be above 2"):
        HMCRegressor(noise="student-t", dof=1).fit(*data(5))
