import functools
import operator
import pickle
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import gpfin
from gpfin import GpfinWarning, GPRegressor, InputError
from gpfin.gp.fitting.multistart import maximize_evidence
from gpfin.gp.fitting.problem import FittingProblem
from gpfin.gp.fitting.training_data import TrainingData
from gpfin.gp.solvers.choice import first_solver
from gpfin.gp.state import SolverSettings
from gpfin.kernels import Brownian, Constant, Exponential, Linear, Matern, SquaredExponential, White

SOLVERS = ("state-space", "dense")
TERMS = {
    "exponential": lambda length: Exponential(length, 0.7),
    "matern 1/2": lambda length: Matern(0.5, [length], 1.1),
    "matern 3/2": lambda length: Matern(1.5, length, 1.3),
    "matern 5/2": lambda length: Matern(2.5, length, 0.9),
    "scaled": lambda length: 2.0 * (Matern(1.5, length) + Brownian(0.1)),
    "brownian": lambda _: Brownian(0.4),
    "constant": lambda _: Constant(1.5),
    "linear": lambda _: Linear(0.6),
    "white": lambda _: White(0.02),
}


def fixed(kernel, noise, **options):
    return GPRegressor(kernel, noise_variance=noise, optimize=False, normalize=False, **options)


def series(rows, seed=0):
    """Uneven, unsorted and repeated times on both sides of zero, with a span of about 1."""
    generator = np.random.default_rng(seed)
    x = generator.uniform(-0.3, 0.7, (rows, 1))
    x[::5] = x[::5].round(1)
    return x, np.sin(9 * x[:, 0]) + x[:, 0] + 0.2 * generator.normal(size=rows)


def assert_same(actual, expected):
    """Means and gradients pass through zero, so each is measured against the largest."""
    assert_allclose(actual, expected, rtol=1e-7, atol=1e-9 * np.abs(expected).max() + 1e-14)


def assert_solvers_agree(kalman, dense, points):
    value, gradient = kalman.log_marginal_likelihood(eval_gradient=True)
    expected = dense.log_marginal_likelihood(eval_gradient=True)
    assert value == pytest.approx(expected[0], rel=1e-7)
    assert_same(gradient, expected[1])
    for (mean, std), (its_mean, its_std) in [
        [gp.predict(points, return_std=True) for gp in (kalman, dense)],
        [gp.leave_one_out() for gp in (kalman, dense)],
    ]:
        assert_same(mean, its_mean)
        assert_allclose(std, its_std, rtol=1e-7, atol=1e-14)


@settings(max_examples=200)
@given(
    terms=st.lists(
        st.tuples(st.sampled_from(sorted(TERMS)), st.sampled_from([1e-3, 0.03, 0.4, 20, 1e3])),
        min_size=1,
        max_size=4,
    ),
    rows=st.integers(4, 140),
    mean=st.sampled_from([None, "constant", "linear"]),
    noise=st.sampled_from([1e-3, 0.05, 3]),
    by_row=st.booleans(),
    two=st.booleans(),
)
def test_it_equals_the_dense_solver(terms, rows, mean, noise, by_row, two):
    kernel = functools.reduce(operator.add, (TERMS[name](length) for name, length in terms))
    x, y = series(rows, rows)
    y = np.column_stack([y, x[:, 0] ** 2]) if two else y
    known_noise = np.linspace(0, 0.3, rows) if by_row else None
    kalman, dense = (
        fixed(kernel, noise, mean=mean, solver=s).fit(x, y, known_noise) for s in SOLVERS
    )
    points = np.vstack([np.linspace(2, -1, 13)[:, None], x[:4], x[:1]])
    assert (kalman.solver_, dense.solver_) == SOLVERS
    assert_solvers_agree(kalman, dense, points)
    assert_same(*(gp.predict(points, return_cov=True)[1] for gp in (kalman, dense)))
    assert_same(kalman.mean_coefficients_, dense.mean_coefficients_)
    assert_allclose(*(gp.predict_gradient(points) for gp in (kalman, dense)), rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("kernel", [Exponential(), Matern(1.5) + Exponential(), Matern()], ids=repr)
def test_it_equals_the_dense_solver_on_real_yields(kernel, real_data):
    y = gpfin.read_yields(real_data / "us_treasury_yields.csv")["10Y"].dropna()[-1200:]
    kalman = GPRegressor(kernel).fit(y.index, y)
    given = {"noise_variance": kalman.noise_variance_, "optimize": False, "solver": "dense"}
    dense = GPRegressor(kalman.kernel_, **given).fit(y.index, y)
    away = pd.date_range(y.index[0] - pd.Timedelta("90D"), periods=200, freq="241h")
    away = away[away.hour > 0]
    assert kalman.log_marginal_likelihood() == pytest.approx(dense.log_marginal_likelihood(), 1e-9)
    at = kalman.theta_ + 0.3
    assert_same(*(gp.log_marginal_likelihood(at, eval_gradient=True)[1] for gp in (kalman, dense)))
    assert_allclose(*(gp.predict(away, return_std=True) for gp in (kalman, dense)), rtol=1e-7)


@pytest.mark.parametrize("length", [1, 1e3])
def test_deviations_equal_mpmath_where_the_noise_is_a_millionth_of_the_signal(length):
    (x, y), points = series(30), [-2.0, -0.31, 0.2, 0.9]
    with mpmath.workdps(50):

        def matrix(first, second):
            gaps = [
                [mpmath.sqrt(5) * abs(mpmath.mpf(a) - b) / length for b in second] for a in first
            ]
            return mpmath.matrix(
                [[(1 + s + s**2 / 3) * mpmath.exp(-s) for s in row] for row in gaps]
            )

        cross = matrix(points, x[:, 0])
        explained = cross * (matrix(x[:, 0], x[:, 0]) + 1e-6 * mpmath.eye(30)) ** -1 * cross.T
        expected = [float(mpmath.sqrt(1 - explained[at, at])) for at in range(4)]
    gp = fixed(Matern(2.5, length), 1e-6, solver="state-space").fit(x, y)
    assert_allclose(gp.predict(np.c_[points], return_std=True)[1], expected, rtol=1e-7)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_brownian_walk_is_pinned_at_zero(solver):
    gp = fixed(Brownian(1), 0, solver=solver).fit([[-1], [1]], [2, 3])
    mean, std = gp.predict([[0], [-3], [-0.5]], return_std=True)
    assert_allclose([mean, std**2], [[0, 2, 1], [0, 2, 0.25]], atol=1e-12)


def test_without_noise_it_passes_through_the_data_and_repeats_get_the_same_jitter():
    x, points = np.linspace(0, 9, 70)[:, None], [[-1], [3.33], [12]]
    kernel = Matern(1.5) + Constant()
    kalman, dense = (fixed(kernel, 0, solver=s).fit(x, np.sin(x[:, 0])) for s in SOLVERS)
    assert_allclose(kalman.predict(x, return_std=True), [np.sin(x[:, 0]), np.zeros(70)], atol=1e-7)
    assert_allclose(*(gp.predict(points, return_std=True) for gp in (kalman, dense)), rtol=1e-7)
    for gp in (kalman, dense):
        with pytest.warns(GpfinWarning, match="2e-10 was added"):
            gp.update(x[-1:], np.sin(x[-1]))
    assert_allclose(*(gp.predict(points, return_std=True) for gp in (kalman, dense)), rtol=1e-6)


@pytest.mark.parametrize("in_order", [True, False])
@pytest.mark.parametrize("solver", ["auto", "state-space"])
def test_updates_equal_a_fit_on_all_rows(in_order, solver):
    (x, y), known_noise = series(170), np.linspace(0, 0.1, 170) * (np.arange(170) >= 40)
    x = np.sort(x, axis=0) if in_order else x
    kernel, points = Matern(1.5, 0.2) + Brownian(), np.linspace(-1, 1, 9)[:, None]
    grown = fixed(kernel, 0.05, mean="linear", solver=solver).fit(x[:40], y[:40])
    for rows in np.split(np.arange(40, 170), [1, 2, 24, 25, 25, 100]):
        grown.update(x[rows], y[rows], known_noise[rows]).predict(points, return_std=True)
    dense = fixed(kernel, 0.05, mean="linear", solver="dense").fit(x, y, known_noise)
    for gp in (grown, pickle.loads(pickle.dumps(grown))):
        assert gp.solver_ == "state-space"
        assert_solvers_agree(gp, dense, points)


def test_a_later_row_and_a_forecast_never_touch_the_earlier_rows(monkeypatch):
    days = pd.bdate_range("2020", periods=303)
    gp = fixed(Exponential(30), 1e-8).fit(days[:300], np.zeros(300))
    monkeypatch.setattr("gpfin.gp.state.Observations.joined", None)
    for at in (300, 301):
        gp.update(days[at : at + 1], [2.0])
    expected = 2 * np.exp(-(days[302] - days[301]).days / 30)
    assert gp.predict(days[302:]).iloc[0] == pytest.approx(expected)


@pytest.mark.parametrize("prior", [False, True])
def test_draws_at_many_points_have_the_right_moments(prior):
    kernel = Matern(2.5, 0.2) + Brownian(0.5) + Constant() + White(0.01)
    gp = fixed(kernel, 0.5, mean=None if prior else "linear").fit(*series(160))
    points = np.random.default_rng(1).uniform(-0.6, 1, (1100, 1))
    points[1] = points[0] + 0.01
    few = points[:8]
    mean, covariance = (0, kernel(few)) if prior else gp.predict(few, return_cov=True)
    draws = gp.sample(points, n_samples=5000, prior=prior)[:8]
    white = np.linalg.solve(np.linalg.cholesky(covariance), (draws.T - mean).T)
    assert_allclose(white @ white.T / 5000, np.eye(8), atol=0.06)


def test_a_long_series_is_fitted_and_predicted_in_the_callers_order():
    generator, rows, length = np.random.default_rng(0), 200_000, 3.0
    carried = np.exp(-1 / length)
    hidden = lfilter([np.sqrt(1 - carried**2)], [1, -carried], generator.normal(size=rows))
    order = generator.permutation(rows)
    y = hidden + 0.5 * generator.normal(size=rows)
    gp = GPRegressor(Exponential()).fit(order[:, None], y[order])
    estimates = gp.kernel_.length_scale, gp.kernel_.variance, gp.noise_variance_
    assert_allclose(estimates, [length, 1, 0.25], rtol=0.05)
    points = generator.uniform(-1000, rows, (100_000, 1))
    mean, std = gp.predict(points, return_std=True)
    given = {"noise_variance": gp.noise_variance_, "optimize": False, "normalize": False}
    near = GPRegressor(gp.kernel_, solver="dense", **given)
    near.fit(np.arange(400)[:, None], y[:400] - y.mean())
    early = points[:, 0] < 250
    assert_allclose(
        [mean[early] - y.mean(), std[early]],
        near.predict(points[early], return_std=True),
        atol=1e-9,
    )
    assert gp.sample(points).shape == (100_000, 1)


@pytest.mark.parametrize("noise", [0.001, 0.3, 8])
def test_comparing_starts_on_a_sample_loses_nothing(noise):
    t = np.arange(1300.0)[:, None]
    y = np.sin(t[:, 0] / 150) + 0.3 * np.sin(t[:, 0] / 3)
    y += noise * np.random.default_rng(0).normal(size=1300)
    problem = FittingProblem.of(TrainingData.read("test", t, y, True), Matern(1.5), None, 0)
    evidence = first_solver(SolverSettings(), problem.kernel, problem.data.rows).evidence(
        problem.data.rows
    )
    best = evidence(maximize_evidence(problem, evidence, 10))[0]
    assert GPRegressor(Matern(1.5)).fit(t, y).log_marginal_likelihood() > best - 1e-3


def test_the_gradient_is_whole_when_the_rows_are_taken_in_stretches():
    x, y = series(120_000)
    gp = fixed(Matern(2.5, 0.2) + Matern(1.5, 0.01, 0.1), 0.05).fit(x, y)
    direction = np.linspace(1, 2, 5)
    up, down = (gp.log_marginal_likelihood(gp.theta_ + s * direction) for s in (1e-5, -1e-5))
    gradient = gp.log_marginal_likelihood(eval_gradient=True)[1]
    assert gradient @ direction == pytest.approx((up - down) / 2e-5, rel=1e-6)


def test_threads_share_a_model():
    (x, y), points = series(5000), np.random.default_rng(0).uniform(-1, 1, (8, 50, 1))
    expected = [fixed(Matern(), 0.1).fit(x, y).predict(block) for block in points]
    with ThreadPoolExecutor(8) as pool:
        assert np.array_equal(
            list(pool.map(fixed(Matern(), 0.1).fit(x, y).predict, points)), expected
        )


def test_auto_takes_it_only_where_it_is_exact_and_quicker():
    x, y = series(200)
    assert GPRegressor().fit(x, y).solver_ == "state-space"
    assert GPRegressor().fit(x[:20], y[:20]).solver_ == "dense"
    assert fixed(Matern(), 0.1).fit(np.hstack([x, x]), y).solver_ == "dense"
    for kernel in (SquaredExponential(), Matern(2), Matern() * Matern(), Linear() ** 2):
        assert fixed(kernel, 0.1).fit(x, y).solver_ == "dense"
        with pytest.raises(InputError, match="takes sums of Exponential"):
            fixed(kernel, 0.1, solver="state-space").fit(x, y)
    with pytest.raises(InputError, match="takes one input, and X has 2"):
        GPRegressor(solver="state-space").fit(np.hstack([x, x]), y)
    with pytest.raises(InputError, match="solver must be one of"):
        GPRegressor(solver="kalman").fit(x, y)
    with pytest.raises(InputError, match=r'needs about .*solver="state-space"'):
        GPRegressor(SquaredExponential(), solver="dense").fit(*series(1_000_000))
