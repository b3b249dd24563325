import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

import gpfin
from gpfin import CoregionalRegressor, GpfinWarning, GPRegressor, InputError
from gpfin.gp.models.coregional_likelihood import Direct, Kronecker
from gpfin.kernels import Brownian, Exponential, Matern
from support.calculus import differences


def table(rows, hidden, seed=0):
    """Three outputs in unlike units, driven by two rough factors; whole, and with cells hidden."""
    generator = np.random.default_rng(seed)
    x = np.arange(rows, dtype=float)[:, None]
    factors = np.linalg.cholesky(Exponential(10)(x)) @ generator.normal(size=(rows, 2))
    whole = factors @ [[1, 0.8, -0.5], [0, 0.5, 1]] + 0.05 * generator.normal(size=(rows, 3))
    whole = whole * [1, 100, 0.01] + [0, 500, 1]
    return x, whole, np.where(generator.random(whole.shape) < hidden, np.nan, whole)


@pytest.mark.parametrize("method", [Direct, Kronecker])
@given(rows=st.integers(1, 70), outputs=st.integers(1, 4), hidden=st.sampled_from([0, 0.2, 0.7]))
def test_both_factors_equal_plain_algebra(method, rows, outputs, hidden):
    generator = np.random.default_rng(rows)
    kernel, root = Matern()(generator.normal(size=rows)), generator.normal(size=(outputs, 2))
    between, noises = root @ root.T, generator.uniform(0.01, 1, outputs)
    cells, cross = generator.normal(size=(rows, outputs)), generator.normal(size=(3, rows))
    seen = generator.random(cells.size) >= hidden
    seen[0] = True
    model = method(kernel, between, noises, np.where(seen.reshape(cells.shape), cells, np.nan))

    whole = np.kron(kernel, between) + np.diag(np.tile(noises, rows))
    seen_covariance, inverse = whole[np.ix_(seen, seen)], np.zeros_like(whole)
    inverse[np.ix_(seen, seen)] = np.linalg.inv(seen_covariance)
    solved, wide = inverse @ cells.ravel(), np.kron(cross, between)
    assert model.log_likelihood == pytest.approx(
        multivariate_normal(cov=seen_covariance).logpdf(cells.ravel()[seen])
    )
    assert_allclose(model.solved.ravel(), solved, atol=1e-8)
    weights = (np.outer(solved, solved) - inverse).reshape(rows, outputs, rows, outputs) / 2
    by_kernel, by_between, by_noise = model.gradients()
    assert_allclose(by_kernel, np.einsum("iajb,ab->ij", weights, between), atol=1e-6)
    assert_allclose(by_between, np.einsum("iajb,ij->ab", weights, kernel), atol=1e-6)
    assert_allclose(by_noise, np.einsum("iaia->a", weights), atol=1e-6)
    plus, minus = (part.reshape(3 * outputs, part.shape[2]) for part in model.roots(cross))
    assert_allclose(plus @ plus.T - minus @ minus.T, wide @ inverse @ wide.T, atol=1e-7)
    assert_allclose(model.explained(cross).ravel(), np.diag(wide @ inverse @ wide.T), atol=1e-7)


@pytest.mark.parametrize(("hidden", "rank"), [(0, None), (0.2, None), (0.2, 1), (0.6, 2)])
def test_the_fitted_attributes_describe_the_model_in_the_users_units(hidden, rank):
    (x, _, y), points = table(40, hidden), np.array([[3.0], [3.5], [50.0]])
    model = CoregionalRegressor(Exponential(), rank).fit(x, y)
    seen, average = ~np.isnan(y.ravel()), np.nanmean(y, axis=0)
    noise, values = np.diag(np.tile(model.noise_variance_, 40)), (y - average).ravel()[seen]

    def covariance(*both):
        return np.kron(model.kernel_(*both), model.output_covariance_)

    seen_covariance, cross = (
        (covariance(x) + noise)[np.ix_(seen, seen)],
        covariance(points, x)[:, seen],
    )
    left = covariance(points) - cross @ np.linalg.solve(seen_covariance, cross.T)
    mean, std = model.predict(points, return_std=True, include_noise=True)
    assert_allclose(
        mean, average + (cross @ np.linalg.solve(seen_covariance, values)).reshape(3, 3), 1e-6
    )
    assert_allclose(std**2, np.diag(left).reshape(3, 3) + model.noise_variance_, 1e-6)
    by_output = np.einsum("iaja->ija", left.reshape(3, 3, 3, 3))
    assert_allclose(model.predict(points, return_cov=True)[1], by_output, 1e-5, 1e-9)
    value, gradient = model.log_marginal_likelihood(model.theta_ + 0.2, eval_gradient=True)
    assert_allclose(
        gradient, differences(model.log_marginal_likelihood, model.theta_ + 0.2, 1e-3), 1e-4, 1e-4
    )
    squares, logs = (
        values @ np.linalg.solve(seen_covariance, values),
        np.linalg.slogdet(2 * np.pi * seen_covariance)[1],
    )
    assert value < model.log_marginal_likelihood() == pytest.approx(-(squares + logs) / 2)
    draws = model.sample(points, n_samples=20_000).reshape(9, -1)
    sizes = np.sqrt(np.outer(np.diag(left), np.diag(left)))
    assert_allclose(np.cov(draws) / sizes, left / sizes, atol=0.04)


def test_what_is_seen_of_one_output_informs_the_others():
    x, whole, y = table(200, 0.1)
    y[80:120, 1] = np.nan
    mean, std = (
        CoregionalRegressor(Exponential()).fit(x, y).predict(x, return_std=True, include_noise=True)
    )
    seen = ~np.isnan(y[:, 1])
    alone = GPRegressor(Exponential()).fit(x[seen], y[seen, 1]).predict(x[80:120])
    errors = (mean - whole)[80:120, 1]
    assert errors.std() < 0.35 * (alone - whole[80:120, 1]).std()
    assert np.mean((np.abs(mean - whole) < 1.96 * std)[np.isnan(y)]) > 0.88


def test_it_fills_real_yields_better_than_separate_processes(real_data):
    whole = gpfin.read_yields(real_data / "us_treasury_yields.csv").loc["2013"].dropna()[:120]
    hidden = np.random.default_rng(0).random(whole.shape) < 0.2
    y = whole.mask(hidden)
    together = CoregionalRegressor(Exponential()).fit(y.index, y).predict(y.index)
    apart = y.apply(
        lambda column: (
            GPRegressor(Exponential()).fit(column.dropna().index, column.dropna()).predict(y.index)
        )
    )
    errors = [(filled - whole).to_numpy()[hidden].std() for filled in (together, apart)]
    assert errors[0] < 0.6 * errors[1]


def test_a_row_with_every_cell_missing_changes_nothing():
    days = pd.date_range("2024-01-01", periods=30)
    y = pd.DataFrame(table(30, 0.1)[2], days, list("abc"))
    y.iloc[[0, 7]] = np.nan
    with_them, without = (
        CoregionalRegressor(Exponential() + Brownian()).fit(table.index, table)
        for table in (y, y.dropna(how="all"))
    )
    pd.testing.assert_frame_equal(with_them.predict(days), without.predict(days), check_exact=True)
    assert with_them.score(days, y[::-1][list("cab")]) > 0.9


def test_bad_input_is_named():
    x, whole, _ = table(12, 0)
    y = pd.DataFrame(whole, columns=["2Y", "5Y", "10Y"])
    with pytest.raises(InputError, match="output 5Y of y has every cell missing"):
        CoregionalRegressor().fit(x, y.assign(**{"5Y": np.nan}))
    with pytest.raises(InputError, match="y is infinite at row 0, column 10Y"):
        CoregionalRegressor().fit(x, y.assign(**{"10Y": np.inf}))
    with pytest.raises(InputError, match="rank must be at least 1"):
        CoregionalRegressor(rank=0).fit(x, y)
    with pytest.raises(InputError, match=r"300,000 rows and 2 outputs.* needs about"):
        CoregionalRegressor().fit(np.arange(300_000)[:, None], np.ones((300_000, 2)))
    with pytest.warns(GpfinWarning, match="output 2Y of y has only 3 cells"):
        CoregionalRegressor().fit(x, y.assign(**{"2Y": y["2Y"][:3]}))
