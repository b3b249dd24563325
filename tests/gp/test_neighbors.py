import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

import gpfin
from gpfin import GPRegressor, InputError
from gpfin._base import core
from gpfin.gp.solvers import choice
from gpfin.gp.solvers.neighbor_metric import metric_of
from gpfin.kernels import (
    Brownian,
    Constant,
    Exponential,
    Linear,
    Matern,
    Periodic,
    RationalQuadratic,
    SpectralMixture,
    SquaredExponential,
    White,
)
from gpfin.kernels._scales import Scales

KERNELS = [
    Matern(length_scale=[0.4, 0.7]),
    RationalQuadratic(length_scale=0.5) + Linear() + White(0.01),
    SquaredExponential(length_scale=[0.5, 0.9], metric="full") * Periodic(columns=[0]) + Constant(),
]


def wave(x):
    return np.sin(6 * x[:, 0]) * np.cos(4 * x[:, 1])


def table(rows, inputs=2, noise=0.1, seed=0):
    generator = np.random.default_rng(seed)
    x = generator.random((rows, inputs))
    return x, wave(x) + noise * generator.normal(size=rows)


def near(*arguments, **options):
    return GPRegressor(*arguments, solver="neighbors", **options)


def error_of(model, points):
    return np.sqrt(np.mean((np.asarray(model.predict(points)) - wave(np.asarray(points))) ** 2))


def logs_of(kernel, inputs=2):
    return np.log([float(slot.value) for slot in kernel._hyperparameters(Scales.standard(inputs))])


def core_models(kernel, rows=40, trend=True):
    """Two outputs with known noise, as the dense and the neighbours solvers hold them."""
    x, y = table(rows)
    mean = core.Trend(np.zeros(2), np.eye(2)) if trend else None
    noise, targets = np.linspace(0, 0.05, rows), np.column_stack([y, x[:, 0] - y])
    dense = core.Model(kernel._compile(2), x, targets, serial=True, known_noise=noise, trend=mean)
    return dense, core.NeighborModel(dense, np.eye(2)), np.append(logs_of(kernel), np.log(0.02))


@pytest.mark.parametrize("trend", [False, True])
@pytest.mark.parametrize("kernel", KERNELS)
def test_all_rows_as_neighbours_give_the_dense_answers(kernel, trend):
    dense, model, theta = core_models(kernel, trend=trend)
    vecchia, exact = core.NeighborEvidence(model, 39, 40)(theta), core.ExactEvidence([dense])(theta)
    for actual, expected in zip(vecchia, exact, strict=True):
        np.testing.assert_allclose(actual, expected, rtol=1e-9, atol=1e-9)

    exact, points = core.Posterior(dense, theta), table(9, seed=1)[0]
    for inducing in (points[:0], model.inducing_points(theta, 7, 0.0)[0]):
        vecchia = core.NeighborPosterior(model, theta, 40, 39, inducing)
        for ask in (
            lambda posterior: posterior.predict(points, True),
            lambda posterior: posterior.slopes(points, True),
            lambda posterior: posterior.leave_one_out(),
        ):
            for actual, expected in zip(ask(vecchia), ask(exact), strict=True):
                np.testing.assert_allclose(actual, expected, rtol=1e-8, atol=1e-8)
        np.testing.assert_allclose(vecchia.covariance(points), exact.covariance(points), atol=1e-6)


def test_the_regressor_with_all_rows_as_neighbours_is_the_dense_one():
    (x, y), points = table(80), table(5, seed=1)[0]
    vecchia, exact = (
        near(n_neighbors=80, mean="linear").fit(x, y),
        GPRegressor(mean="linear").fit(x, y),
    )
    assert (vecchia.solver_, vecchia.n_neighbors_, exact.n_neighbors_) == ("neighbors", 80, None)
    assert vecchia.log_marginal_likelihood() == pytest.approx(exact.log_marginal_likelihood())
    np.testing.assert_allclose(vecchia.predict(points), exact.predict(points), atol=1e-8)


@pytest.mark.parametrize("kernel", KERNELS)
def test_the_gradient_is_that_of_the_likelihood_with_few_neighbours(kernel):
    _, model, theta = core_models(kernel, rows=150)
    evidence = core.NeighborEvidence(model, 6, 20)
    steps = 1e-5 * np.eye(len(theta))
    slopes = [(evidence(theta + step)[0] - evidence(theta - step)[0]) / 2e-5 for step in steps]
    np.testing.assert_allclose(evidence(theta)[1], slopes, rtol=1e-5, atol=1e-5)


def test_a_sample_of_the_terms_estimates_their_sum():
    _, model, theta = core_models(KERNELS[0], rows=4000, trend=False)
    whole, sample = (core.NeighborEvidence(model, 10, first)(theta)[0] for first in (4000, 100))
    assert sample == pytest.approx(whole, rel=0.03)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(2, 6), st.integers(60, 700), st.integers(5, 25))
def test_a_prediction_is_kriging_from_the_nearest_rows_under_the_scales(inputs, rows, count):
    x, y = table(rows, inputs, seed=rows)
    lengths = np.geomspace(0.3, 3, inputs)
    kernel, points = Matern(length_scale=lengths), x[:4] + 0.002
    model = near(kernel, noise_variance=0.01, optimize=False, normalize=False, n_neighbors=count)
    means, deviations = model.fit(x, y).predict(points, return_std=True)
    metric = metric_of(kernel._compile(inputs), np.exp(logs_of(kernel, inputs)), x, False)
    np.testing.assert_allclose(metric.diagonal() * lengths, metric[0, 0] * lengths[0], rtol=2e-3)
    for point, mean, deviation in zip(points[:, None], means, deviations, strict=True):
        nearest = cdist(point @ metric, x @ metric)[0].argsort()[:count]
        cross = kernel(x[nearest], point)[:, 0]
        weights = np.linalg.solve(kernel(x[nearest]) + 0.01 * np.eye(count), cross)
        assert [mean, deviation**2] == pytest.approx([weights @ y[nearest], 1 - weights @ cross])


def test_a_full_metric_turns_the_search_for_neighbours():
    kernel = Matern(length_scale=[0.1, 1.0, 2.0], metric="full")
    turn = np.array([0, 0, 0, 0, 0.7, -0.4, 0.3])
    values, x = np.exp(logs_of(kernel, 3) + turn), table(200, 3)[0]
    metric = metric_of(kernel._compile(3), values, x, True)
    alike = core.kernel_matrix(kernel._compile(3), values, x, x[:1])[:, 0]
    assert (
        pd.Series(alike).corr(pd.Series(cdist(x @ metric, x[:1] @ metric)[:, 0]), "spearman")
        < -0.999
    )


@pytest.fixture(scope="module")
def fitted():
    x, y = table(1200, 3)
    return near().fit(x, y), x, y


def test_the_default_is_as_good_as_the_dense_model(fitted):
    (model, x, y), points = fitted, table(300, 3, seed=1)[0]
    exact = GPRegressor(model.kernel_, noise_variance=model.noise_variance_, optimize=False).fit(
        x, y
    )
    assert model.noise_variance_ == pytest.approx(0.01, rel=0.15)
    assert error_of(model, points) < min(1.1 * error_of(exact, points), 0.025)
    std, exact_std = (gp.predict(points, return_std=True)[1] for gp in (model, exact))
    np.testing.assert_allclose(std, exact_std, rtol=0.1)


def test_points_get_the_same_alone_together_on_threads_and_after_saving(fitted, tmp_path):
    model, points = fitted[0], table(70, 3, seed=1)[0]
    together = np.array(model.predict(points, return_std=True))
    alone = np.hstack([model.predict(point[None], return_std=True) for point in points])
    np.testing.assert_array_equal(alone, together)
    gpfin.save(model, tmp_path / "model.gpfin")
    with threadpool_limits(2):
        for same in (gpfin.load(tmp_path / "model.gpfin"), pickle.loads(pickle.dumps(model))):
            np.testing.assert_array_equal(same.predict(points, return_std=True), together)
            assert same.log_marginal_likelihood() == model.log_marginal_likelihood()


def test_the_order_of_rows_and_the_units_do_not_matter(fitted):
    (model, x, y), points, units = fitted, table(300, 3, seed=1)[0], np.array([1e6, 1, 1e-4])
    order = x[:, 0].argsort()
    other = near().fit(x[order] * units + 50 * units, 1000 * y[order])
    difference = other.predict(points * units + 50 * units) / 1000 - model.predict(points)
    assert difference.std() < 0.4 * error_of(model, points)


def test_many_draws_have_the_posterior_mean_deviation_and_smoothness():
    x, y = table(500)
    options = {"noise_variance": 0.01, "optimize": False}
    model = near(KERNELS[0], n_neighbors=60, **options).fit(x, y)
    points = np.column_stack([np.linspace(0, 1.3, 1200), np.full(1200, 0.5)])
    draws, (mean, deviation) = (
        model.sample(points, n_samples=400),
        model.predict(points, return_std=True),
    )
    scores = (draws - mean[:, None]) / deviation[:, None]
    assert abs(scores.mean()) < 0.1
    np.testing.assert_allclose(scores.std(axis=1), 1, atol=0.2)
    exact = GPRegressor(KERNELS[0], **options).fit(x, y).predict(points[::40], return_cov=True)[1]
    expected = exact.diagonal(1) / np.sqrt(exact.diagonal()[1:] * exact.diagonal()[:-1])
    np.testing.assert_allclose(np.corrcoef(scores[::40]).diagonal(1), expected, atol=0.12)


def test_many_rows_at_one_point_do_not_hide_the_others():
    spread, points = table(400)[0], table(200, seed=1)[0]
    x = np.vstack([spread, np.full((3000, 2), 0.5)])
    y = wave(x) + 0.1 * np.random.default_rng(0).normal(size=len(x))
    for model in (near(), near(n_neighbors=30)):
        assert error_of(model.fit(x, y), points) < 0.05


def test_a_prediction_in_a_gap_draws_on_both_sides():
    x = np.append(np.linspace(0, 1, 1500), np.linspace(2, 3, 1500))[:, None]
    y = 1.0 * (x[:, 0] > 1.5)
    model = near(Exponential(length_scale=30), optimize=False, n_neighbors=40).fit(x, y)
    np.testing.assert_allclose(model.predict([[1.4], [1.6]]), [0.4, 0.6], atol=0.05)


def test_a_faint_signal_is_found():
    generator = np.random.default_rng(0)
    x = generator.normal(size=(6000, 3))
    model = near().fit(x, 0.1 * x[:, 0] + generator.normal(size=6000))
    assert np.std(model.predict(x[:300]) - 0.1 * x[:300, 0]) < 0.04


@pytest.mark.parametrize("kernel", [Brownian() + White(), SpectralMixture(1), Periodic()])
def test_a_dated_series_is_fitted_and_updated_with_other_kernels(kernel):
    dates = pd.date_range("2020", periods=420)
    y = pd.Series(
        np.sin(np.arange(420) / 5) + 0.05 * np.random.default_rng(0).normal(size=420), dates
    )
    model = near(kernel, n_neighbors=10).fit(dates[:400], y[:400]).update(dates[400:], y[400:])
    assert (model.leave_one_out()[0] - y).std() < 0.1
    assert (model.predict(dates[400:]) - y[400:]).std() < 0.1


def test_auto_takes_neighbours_for_a_large_fit_and_never_afterwards(monkeypatch, caplog):
    monkeypatch.setattr(choice, "_MOST_DENSE_ROWS", 400)
    monkeypatch.setattr(choice, "_SLOW_DENSE_ROWS", 350)
    (x, y), options = table(500), {"noise_variance": 0.01, "optimize": False}
    assert GPRegressor(**options).fit(x, y).solver_ == "neighbors"
    assert GPRegressor(**options).fit(x[:, :1], y).solver_ == "state-space"
    assert caplog.text == ""
    model = GPRegressor(**options).fit(x[:380], y[:380])
    assert 'solver="neighbors" is quicker' in caplog.text
    assert pickle.loads(pickle.dumps(model.update(x[380:], y[380:]))).solver_ == "dense"
    monkeypatch.setattr(choice, "fits_in_memory", lambda needed: False)
    assert GPRegressor(**options).fit(x[:50], y[:50]).solver_ == "neighbors"


def test_progress_is_shown_on_request(capsys):
    near(n_neighbors=5, progress=True).fit(*table(100))
    assert "stage" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"solver": "neighbors", "n_neighbors": 0}, "n_neighbors must be at least 1"),
        ({"solver": "neighbors", "n_neighbors": 2.5}, "n_neighbors"),
        ({"solver": "neighbors", "kernel": gpfin.kernels.Custom(np.inner)}, "a Custom kernel"),
        ({"solver": "dense", "n_neighbors": 5}, 'n_neighbors is for solver="neighbors"'),
    ],
)
def test_bad_options_are_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        GPRegressor(**options).fit(*table(30))
