import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from gpfin import GPRegressor, InputError, StudentTRegressor
from gpfin.kernels import Linear, Matern
from support.calculus import differences

KERNEL = Matern(2.5, 0.8, 1.3)
BETWEEN = np.array([[1.0, 0.6, -0.2], [0.6, 2.0, 0.1], [-0.2, 0.1, 0.5]])


def data(rows, seed=0):
    x = np.random.default_rng(seed).uniform(-2, 2, (rows, 2))
    law = stats.matrix_normal(rowcov=KERNEL(x) + 0.1 * np.eye(rows), colcov=BETWEEN)
    return x, law.rvs(random_state=seed)


def given(**options):
    return StudentTRegressor(KERNEL, noise_variance=0.1, optimize=False, normalize=False, **options)


def test_one_output_has_the_multivariate_t_density():
    x, y = data(15)
    shape = (KERNEL(x) + 0.1 * np.eye(15)) * (4.5 - 2) / 4.5
    expected = stats.multivariate_t(shape=shape, df=4.5).logpdf(y[:, 0])
    assert given(dof=4.5).fit(x, y[:, 0]).log_marginal_likelihood() == pytest.approx(expected)


@pytest.mark.skipif(not hasattr(stats, "matrix_t"), reason="this SciPy has no matrix_t")
def test_several_outputs_have_the_matrix_t_density():
    x, y = data(15)
    law = stats.matrix_t(row_spread=KERNEL(x) + 0.1 * np.eye(15), col_spread=4 * BETWEEN, df=6)
    model = given(dof=6, output_covariance=BETWEEN).fit(x, y)
    assert model.log_marginal_likelihood() == pytest.approx(law.logpdf(y))


def test_a_prediction_is_the_ratio_of_joint_densities():
    x, y = data(9)
    model = given(output_covariance=BETWEEN).fit(x[:8], y[:8])
    mean, std = model.predict(x[8:], return_std=True, include_noise=True)
    dof, covariance = model.posterior_dof_, model.posterior_output_covariance_
    covariance *= std[0, 0] ** 2 / covariance[0, 0]
    assert_allclose(std[0] ** 2, np.diag(covariance))
    before = model.log_marginal_likelihood()
    gain = model.update(x[8:], y[8:]).log_marginal_likelihood() - before
    assert gain == pytest.approx(
        stats.multivariate_t(mean[0], covariance * (dof - 2) / dof, dof).logpdf(y[8])
    )


def test_many_degrees_of_freedom_give_the_gaussian_process():
    (x, y), z = data(20), data(5, seed=1)[0]
    options = {"noise_variance": 0.1, "optimize": False}
    heavy = StudentTRegressor(KERNEL, dof=1e8, **options).fit(x, y)
    normal = GPRegressor(KERNEL, **options).fit(x, y)
    assert_allclose(heavy.predict(z, return_std=True), normal.predict(z, return_std=True), 1e-6)
    assert heavy.log_marginal_likelihood() == pytest.approx(normal.log_marginal_likelihood())


def test_the_gradient_equals_differences():
    model = given(output_covariance=BETWEEN).fit(*data(21))
    _, gradient = model.log_marginal_likelihood(eval_gradient=True)
    assert_allclose(gradient, differences(model.log_marginal_likelihood, model.theta_), 1e-6)


@pytest.mark.parametrize("kernel", [Matern(), Matern() * Matern(1.5) + Linear()])
def test_a_fit_maximises_the_likelihood_and_finds_the_correlations(kernel):
    x, y = data(250)
    model = StudentTRegressor(kernel).fit(x, y)
    best, gradient = model.log_marginal_likelihood(eval_gradient=True)
    assert np.abs(gradient).max() < 0.02
    fitted = model.output_covariance_
    assert np.trace(fitted) == pytest.approx(3)
    assert_allclose(fitted, 3 * BETWEEN / np.trace(BETWEEN), atol=0.2)
    options = {"noise_variance": model.noise_variance_, "optimize": False}
    for change in (0.05 * np.eye(3), -0.05 * np.eye(3), 0.05 * (1 - np.eye(3))):
        other = StudentTRegressor(model.kernel_, output_covariance=fitted + change, **options)
        assert other.fit(x, y).log_marginal_likelihood() < best


def test_samples_have_the_moments_and_tails_of_the_posterior():
    model, z = given(output_covariance=BETWEEN, dof=3).fit(*data(3)), np.array([[9.0, 9.0]])
    draws = model.sample(z, n_samples=30_000)[0]
    mean, std = model.predict(z, return_std=True)
    law = stats.t(6, mean[0, 1], std[0, 1] * (4 / 6) ** 0.5)
    assert stats.kstest(draws[1], law.cdf).pvalue > 0.01
    assert_allclose(np.cov(draws), 1.3 * model.posterior_output_covariance_, atol=0.1)


def test_repeated_and_constant_outputs_fit_and_pickle():
    x, y = data(30)
    model = StudentTRegressor().fit(x, np.column_stack([y[:, 0], 2 * y[:, 0], np.full(30, 0.1)]))
    mean, std = pickle.loads(pickle.dumps(model)).predict(x, return_std=True)
    assert_allclose(mean[:, 0], StudentTRegressor().fit(x, y[:, 0]).predict(x), atol=1e-3)
    assert_allclose(std[:, 1], 2 * std[:, 0])
    assert_allclose(mean[:, 2], 0.1)


@pytest.mark.parametrize(
    ("model", "rows", "message"),
    [
        (StudentTRegressor(dof=2), 9, "dof must be above 2"),
        (StudentTRegressor(), 4, "3 outputs needs at least 5 rows"),
        (given(output_covariance=np.ones((3, 3)) - np.eye(3)), 9, "positive definite"),
        (given(output_covariance=np.eye(2)), 9, "each of the 3 outputs"),
    ],
)
def test_bad_input_is_named(model, rows, message):
    with pytest.raises(InputError, match=message):
        model.fit(*data(rows))


def test_known_outputs_condition_the_others_as_a_multivariate_t_does():
    generator = np.random.default_rng(0)
    x = generator.uniform(0, 5, (9, 1))
    y = pd.DataFrame(np.sin(x) * [1, 50, -2] + generator.normal(size=(9, 3)), columns=list("abc"))
    tp = StudentTRegressor().fit(x, y)
    points = pd.DataFrame([[1.0], [7.0], [2.0]])
    known = pd.DataFrame({"c": [4.0, 0.5, np.nan], "a": [-1.0, np.nan, np.nan]})
    mean, std = tp.predict_given(points, known, return_std=True)
    centre, spread = tp.predict(points, return_std=True, include_noise=True)
    assert_allclose([mean.iloc[2], std.iloc[2]], [centre.iloc[2], spread.iloc[2]])
    assert (mean.loc[0, "c"], std.loc[0, "c"]) == (4, 0)

    between, dof = tp.posterior_output_covariance_, tp.posterior_dof_
    shape = between * spread.iloc[0, 0] ** 2 / between[0, 0] * (dof - 2) / dof
    values = mean.loc[0, "b"] + std.loc[0, "b"] * np.linspace(-60, 60, 4001)
    cells = np.column_stack([np.full(4001, -1), values, np.full(4001, 4)])
    density = stats.multivariate_t(centre.iloc[0], shape, df=dof).pdf(cells)
    average = np.average(values, weights=density)
    assert mean.loc[0, "b"] == pytest.approx(average)
    assert std.loc[0, "b"] ** 2 == pytest.approx(
        np.average((values - average) ** 2, weights=density)
    )
    with pytest.raises(InputError, match="known has an unexpected entry, d"):
        tp.predict_given(points, known.assign(d=1.0))
