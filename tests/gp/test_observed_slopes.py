"""Fits to values and slopes together."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import gpfin
from gpfin import GPRegressor, InputError
from gpfin import kernels as k
from support.noisy_data import calls

SMOOTH = [
    k.SquaredExponential(0.7),
    k.Matern(1.5, [0.7, 1.3]),
    k.Matern(2.5, [0.7, 1.3]),
    k.Matern(1.8, [0.7, 1.3]),
    k.Matern(4.0, 0.9),
    k.RationalQuadratic(length_scale=[0.7, 1.3], alpha=0.8),
    k.Periodic(length_scale=[0.9, 1.2], period=[1.7, 2.3]),
    k.PeriodicMatern(nu=2.5, period=1.9),
    k.SpectralMixture(
        2,
        weights=[1.0, 0.5],
        frequencies=[[0.3, 0.1], [0.2, 0.5]],
        bandwidths=[[0.1, 0.2], [0.3, 0.1]],
    ),
    k.SquaredExponential(metric=[[2.0, 0.6], [0.6, 1.0]]),
    k.Matern(2.5, metric=[[2.0, -0.6], [-0.6, 1.0]]),
    k.Matern(2.5, columns=[1]) * k.SquaredExponential(columns=[0]) + k.White(0.1),
    (k.Linear(0.5) + k.Constant(2.0)) ** 3 * k.Matern(2.5),
    k.Convolved(k.Brownian(columns=[0]), 0.4) * k.Matern(2.5, columns=[1]),
]
VALUE_NOISE, SLOPE_NOISE = 0.02, np.array([0.03, 0.05])


def example(seed, rows=7):
    generator = np.random.default_rng(seed)
    x, slopes = generator.uniform(0.5, 2.5, (rows, 2)), generator.normal(size=(rows, 2))
    slopes[1:][generator.uniform(size=(rows - 1, 2)) < 0.3] = np.nan
    return x, generator.normal(size=rows), slopes


def unfitted(kernel, **options):
    noises = {"noise_variance": VALUE_NOISE, "gradient_noise_variance": SLOPE_NOISE}
    return GPRegressor(kernel, optimize=False, **{"normalize": False} | noises | options)


def squared_exponential(lengths):
    """Return the covariances of values, then of the slopes along each input, in closed form."""

    def joint(x, z):
        gaps = (x[:, None] - z) / lengths**2
        value = np.exp(-0.5 * (gaps**2 * lengths**2).sum(axis=-1))
        rows = [[value, *(gaps[..., b] * value for b in (0, 1))]]
        for a in (0, 1):
            curved = [((a == b) / lengths[a] ** 2 - gaps[..., a] * gaps[..., b]) for b in (0, 1)]
            rows.append([-gaps[..., a] * value, *(part * value for part in curved)])
        return np.block(rows)

    return joint


def by_differences(kernel, step=2e-5):
    rules = [[(0, 1)]] + [[(move, 0.5 / step), (-move, -0.5 / step)] for move in step * np.eye(2)]
    return lambda x, z: np.block(
        [
            [
                sum(u * v * kernel(x + a, z + b) for a, u in left for b, v in right)
                for right in rules
            ]
            for left in rules
        ]
    )


def dense_algebra(joint, x, y, slopes, new, noise=VALUE_NOISE):
    """Return the mean and covariance of the new values and slopes, and the log likelihood."""
    targets = np.append(y, slopes.T)
    known = ~np.isnan(targets)
    noises = np.append(np.broadcast_to(noise, len(x)), np.repeat(SLOPE_NOISE, len(x)))
    covariance = (joint(x, x) + np.diag(noises))[np.ix_(known, known)]
    cross, weights = joint(new, x)[:, known], np.linalg.solve(covariance, targets[known])
    density = -0.5 * (targets[known] @ weights + np.linalg.slogdet(2 * np.pi * covariance)[1])
    return cross @ weights, joint(new, new) - cross @ np.linalg.solve(covariance, cross.T), density


def assert_matches(model, new, expected, tolerance):
    (mean, covariance, density), m = expected, len(new)
    close = {"atol": tolerance, "rtol": tolerance}
    actual = model.predict(new, return_cov=True)
    assert_allclose(actual[0], mean[:m], **close)
    assert_allclose(actual[1], covariance[:m, :m], **close)
    slopes, stds = model.predict_gradient(new, return_std=True)
    assert_allclose(slopes.T.ravel(), mean[m:], **close)
    assert_allclose(model.predict_gradient(new), slopes, atol=1e-9)
    assert_allclose(stds.T.ravel() ** 2, covariance.diagonal()[m:], **close)
    assert_allclose(model.log_marginal_likelihood(), density, **close)
    assert_allclose(model.log_marginal_likelihood(eval_gradient=True)[0], density, **close)


def test_one_value_and_its_slope():
    model = GPRegressor(k.SquaredExponential(), optimize=False, normalize=False)
    mean, std = model.fit([[0.0]], [0.0], gradients=[[1.0]]).predict([[1.0]], return_std=True)
    assert_allclose([mean[0], std[0] ** 2], [np.exp(-0.5), 1 - 2 / np.e], atol=1e-8)


@settings(max_examples=12)
@given(st.integers(0, 10_000), st.sampled_from([1, 2, 9, 70]))
def test_against_dense_algebra(seed, rows):
    (x, y, slopes), new = example(seed, rows), example(seed + 1, 3)[0]
    lengths, known = np.array([0.6, 1.4]), np.linspace(0, 0.1, rows)
    model, half = unfitted(k.SquaredExponential(lengths)), (rows + 1) // 2
    model.fit(x[:half], y[:half], known[:half], gradients=slopes[:half])
    if half < rows:
        model.update(x[half:], y[half:], known[half:], gradients=slopes[half:])
    expected = dense_algebra(squared_exponential(lengths), x, y, slopes, new, VALUE_NOISE + known)
    assert_matches(model, new, expected, 1e-8)


@pytest.mark.parametrize("kernel", SMOOTH, ids=repr)
def test_each_kernel_and_its_gradient_against_differences(kernel):
    (x, y, slopes), new = example(0), example(1, 3)[0]
    x[-1] = x[0]
    model = unfitted(kernel).fit(x, y, gradients=slopes)
    mean, covariance, density = dense_algebra(
        by_differences(kernel), x, y, slopes, new, VALUE_NOISE + np.diag(kernel(x) - kernel(x, x))
    )
    covariance[:3, :3] += kernel(new) - kernel(new, new)
    assert_matches(model, new, (mean, covariance, density), 2e-3)
    at, steps = model.log_marginal_likelihood, 1e-5 * np.eye(len(model.theta_))
    expected = [(at(model.theta_ + step) - at(model.theta_ - step)) / 2e-5 for step in steps]
    assert_allclose(at(eval_gradient=True)[1], expected, atol=1e-5, rtol=1e-6)


def test_a_linear_mean_is_the_limit_of_a_linear_kernel():
    (x, y, slopes), new = example(2), 3 * example(3, 3)[0]
    model = unfitted(k.Matern(2.5), mean="linear").fit(x, y, gradients=slopes)
    vague = unfitted(k.Matern(2.5) + k.Linear(1e6) + k.Constant(1e6)).fit(x, y, gradients=slopes)
    for method in ("predict", "predict_gradient"):
        actual, expected = (getattr(gp, method)(new, return_std=True) for gp in (model, vague))
        assert_allclose(actual, expected, atol=1e-4)
    assert_allclose(model.leave_one_out(), vague.leave_one_out(), atol=1e-4)


def test_a_mean_function_takes_its_slopes_with_it():
    (x, y, slopes), new = example(2), example(3, 3)[0]
    model = unfitted(k.Matern(2.5), mean=lambda at: (at**2).sum(axis=1))
    model.fit(x, y + (x**2).sum(axis=1), gradients=slopes + 2 * x)
    plain = unfitted(k.Matern(2.5)).fit(x, y, gradients=slopes)
    assert_allclose(model.predict(new), plain.predict(new) + (new**2).sum(axis=1), atol=1e-8)


def test_draws_files_and_several_outputs(tmp_path):
    (x, y, slopes), new = example(4), example(5, 3)[0]
    model = unfitted(k.Matern(2.5), normalize=True)
    model.fit(x, np.outer(y, [1, 50]), gradients=slopes[..., None] * [1, 50])
    mean, std = model.predict(new, return_std=True)
    assert_allclose(mean[:, 1], 50 * mean[:, 0])
    draws = model.sample(new, n_samples=4000)
    assert_allclose((draws.mean(axis=2) - mean) / std, 0, atol=0.06)
    assert_allclose(draws.std(axis=2), std, rtol=0.05)
    gpfin.save(model, tmp_path / "model")
    for copy in (gpfin.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))):
        assert_allclose(copy.predict_gradient(new), model.predict_gradient(new))
        assert_allclose(copy.gradient_noise_variance_, SLOPE_NOISE)


def test_slopes_are_in_the_users_units_and_matched_by_label():
    x, y, slopes = calls(25, 0, paths=500)
    slopes[:, 1] = np.nan
    expected = GPRegressor().fit(x, y, gradients=slopes).predict(x)
    dates = pd.Timestamp("2025-01-01") + pd.to_timedelta(365 * x[:, 2], unit="D")
    table = pd.DataFrame({"spot": 1e-4 * x[:, 0], "vol": x[:, 1], "expiry": dates})
    table.index += 10
    known = pd.DataFrame({"expiry": slopes[:, 2] / 365, "spot": 1e4 * slopes[:, 0]}, table.index)
    model = GPRegressor().fit(table, 1e3 * y + 5, gradients=1e3 * known[::-1])
    assert_allclose(model.predict(table), 1e3 * expected + 5, atol=10)
    assert np.isnan(model.gradient_noise_variance_).tolist() == [False, True, False]


@pytest.mark.parametrize(("paths", "columns"), [(None, 3), (1000, 3), (1000, 1)])
def test_deltas_halve_the_error_in_delta(paths, columns):
    (new, _, truth), errors = calls(500, 99), np.zeros(2)
    for seed in range(3):
        x, y, slopes = calls(30, seed, paths)
        slopes[:, columns:] = np.nan
        for at, gradients in enumerate([None, slopes]):
            deltas = GPRegressor().fit(x, y, gradients=gradients).predict_gradient(new)[:, 0]
            errors[at] += np.sqrt(np.mean((deltas - truth[:, 0]) ** 2))
    assert errors[1] < errors[0] / 2


def test_useless_slopes_are_found_to_be_noise():
    generator = np.random.default_rng(0)
    x, new = generator.uniform(0, 6, (120, 1)), np.linspace(0.5, 5.5, 50)[:, None]
    y = np.sin(x[:, 0]) + 0.02 * generator.normal(size=120)
    model = GPRegressor().fit(x, y, gradients=np.cos(x) + 5 * generator.normal(size=(120, 1)))
    assert model.solver_ == "dense"
    assert_allclose(model.gradient_noise_variance_, 25, rtol=0.3)
    assert_allclose(model.predict(new), np.sin(new[:, 0]), atol=0.03)


@pytest.mark.parametrize(
    ("kernel", "name"),
    [
        (k.Exponential(), "Exponential"),
        (k.Matern(1.0), "Matern"),
        (k.SquaredExponential() + k.Brownian(), "Brownian"),
        (k.Convolved(k.SquaredExponential()), "Convolved"),
    ],
)
def test_a_kernel_without_a_derivative_is_refused_by_name(kernel, name):
    x, y, slopes = example(0)
    with pytest.raises(InputError, match=f"^{name}.* along input 0"):
        GPRegressor(kernel).fit(x, y, gradients=slopes)


def test_a_kernel_may_be_rough_along_other_inputs():
    x, y, slopes = example(0)
    slopes[:, 1] = np.nan
    kernel = k.SquaredExponential(columns=[0]) * k.Exponential(columns=[1])
    model = unfitted(kernel).fit(x, y, gradients=slopes)
    expected = dense_algebra(by_differences(kernel), x, y, slopes, x)[0]
    assert_allclose(model.predict(x), expected[: len(x)], atol=1e-4)
    with pytest.raises(InputError, match="no gradients along input 1"):
        model.update(x, y, gradients=np.ones_like(x))


def test_bad_slopes_are_refused():
    x, y, slopes = example(0)
    table = pd.DataFrame(x, columns=["a", "b"])
    strange = pd.DataFrame(slopes, columns=["a", "delta"])
    for wrong in (slopes[:3], slopes[:, 0], np.full_like(x, np.inf), 1.0, strange, 1e200 * x):
        with pytest.raises(InputError, match="gradients"):
            GPRegressor().fit(table, y, gradients=wrong)
    with pytest.raises(InputError, match="all the outputs or for none"):
        GPRegressor().fit(x, np.outer(y, [1, 2]), gradients=x[..., None] * [1, np.nan])
    with pytest.raises(InputError, match='"state-space" does not take gradients'):
        GPRegressor(solver="state-space").fit(x[:, :1], y, gradients=slopes[:, 0])
    with pytest.raises(InputError, match="gradient_noise_variance"):
        GPRegressor(gradient_noise_variance=[1.0]).fit(x, y, gradients=slopes)
    unknown = GPRegressor().fit(x, y, gradients=np.nan * x)
    assert_allclose(unknown.predict(x), GPRegressor().fit(x, y).predict(x))
