import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize_scalar
from sklearn.base import clone
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process import kernels as sk
from threadpoolctl import threadpool_limits

from gpfin import GpfinWarning, GPRegressor, InputError, NumericalError
from gpfin.kernels import (
    Gamma,
    Linear,
    LogNormal,
    Matern,
    Parameter,
    Periodic,
    RationalQuadratic,
    SpectralMixture,
    SquaredExponential,
    White,
)


def data(rows, seed=0, noise=0.1):
    generator = np.random.default_rng(seed)
    x = generator.uniform(-2, 2, (rows, 2))
    return x, np.sin(2 * x[:, 0]) + 0.3 * x[:, 1] ** 2 + noise * generator.normal(size=rows)


def textbook(kernel, noise_variance):
    return GPRegressor(kernel, noise_variance=noise_variance, optimize=False, normalize=False)


@pytest.mark.parametrize("rows", [1, 7, 130, 801])  # The largest goes through LAPACK.
def test_textbook_model_equals_scikit_learn(rows):
    (x, y), (z, _) = data(rows), data(53, seed=1)
    gp = textbook(Matern(2.5, [0.8, 1.9], 1.4), 0.02).fit(x, y)
    kernel = 1.4 * sk.Matern([0.8, 1.9], nu=2.5) + sk.WhiteKernel(0.02)
    peer = GaussianProcessRegressor(kernel, alpha=0, optimizer=None).fit(x, y)
    for option in ("return_std", "return_cov"):
        moments = gp.predict(z, include_noise=True, **{option: True})
        for got, expected in zip(moments, peer.predict(z, **{option: True}), strict=True):
            assert_allclose(got, expected, rtol=1e-8, atol=1e-10)
    assert_allclose(gp.theta_, peer.kernel_.theta)
    value, gradient = gp.log_marginal_likelihood(gp.theta_ + 0.1, eval_gradient=True)
    expected = peer.log_marginal_likelihood(gp.theta_ + 0.1, eval_gradient=True)
    assert_allclose([value, *gradient], [expected[0], *expected[1]], rtol=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_fit_is_as_good_as_scikit_learn_with_restarts(seed):
    x, y = data(60, seed)
    gp = GPRegressor(normalize=False).fit(x, y)
    kernel = 1.0 * sk.Matern([1, 1], nu=2.5) + sk.WhiteKernel()
    peer = GaussianProcessRegressor(kernel, n_restarts_optimizer=3, random_state=0).fit(x, y)
    assert gp.log_marginal_likelihood() >= peer.log_marginal_likelihood_value_ - 1e-5


def test_fitted_values_are_in_the_units_of_the_data():
    x, y = data(300)
    y = np.column_stack([500 + 40 * y])
    gp = GPRegressor().fit(x, y)
    assert gp.noise_variance_ == pytest.approx(4.0**2, rel=0.25)
    covariance = gp.kernel_(x) + gp.noise_variance_ * np.eye(300)
    density = stats.multivariate_normal(np.full(300, y.mean()), covariance).logpdf(y[:, 0])
    assert gp.log_marginal_likelihood() == pytest.approx(density)
    again = GPRegressor(gp.kernel_, noise_variance=gp.noise_variance_, optimize=False).fit(x, y)
    assert_allclose(again.predict(x), gp.predict(x))


@pytest.mark.parametrize("kernel", [None, SquaredExponential()])
@given(x_power=st.integers(-6, 6), y_power=st.integers(-6, 6), origin=st.floats(-1e3, 1e3))
def test_units_and_origin_do_not_change_the_fit(kernel, x_power, y_power, origin):
    (x, y), (z, _) = data(30), data(8, seed=1)
    across, up = 10.0**x_power, 10.0**y_power
    mean, std = GPRegressor(kernel).fit(x, y).predict(z, return_std=True)
    moved = GPRegressor(kernel).fit((x + origin) * across, (y + origin) * up)
    moved_mean, moved_std = moved.predict((z + origin) * across, return_std=True)
    assert_allclose(moved_mean / up - origin, mean, atol=1e-3)
    assert_allclose(moved_std / up, std, atol=1e-3)


def test_update_equals_a_fit_on_all_rows():
    x, y = data(45)
    whole = textbook(Matern(), 0.01).fit(x, y)
    grown = textbook(Matern(), 0.01).fit(x[:6], y[:6]).update(x[6:7], y[6:7]).update(x[7:], y[7:])
    assert_allclose(
        grown.predict(x, return_std=True), whole.predict(x, return_std=True), atol=1e-10
    )
    assert grown.log_marginal_likelihood() == pytest.approx(whole.log_marginal_likelihood())


def test_repeated_points_without_noise_get_reported_jitter():
    x, y = np.array([[0.0], [1], [1], [1], [2]]), np.array([0.0, 1, 1, 1, 0])
    with pytest.warns(GpfinWarning, match="added to the noise"):
        gp = textbook(Matern(variance=1e6), 0).fit(x, y)
    assert gp.jitter_ == pytest.approx(1e-4)
    assert_allclose(gp.predict(x), y, atol=1e-6)
    with pytest.warns(GpfinWarning, match="added to the noise"):
        grown = textbook(Matern(), 0).fit(x[:2], y[:2]).update(x[2:], y[2:])
    assert_allclose(grown.predict(x), y, atol=1e-6)
    assert_allclose(GPRegressor(noise_variance=0).fit(x, y).predict(x), y, atol=1e-4)


def test_variances_are_never_negative_and_equal_the_diagonal():
    x = np.outer(np.linspace(0, 1, 30), [1, 2])
    gp = textbook(SquaredExponential(100), 1e-10).fit(x, x[:, 0])
    variances = np.diag(gp.predict(x, return_cov=True)[1])
    assert (variances >= 0).all()
    assert_allclose(gp.predict(x, return_std=True)[1] ** 2, variances, rtol=1e-12)


@pytest.mark.parametrize("rows", [1, 7])
def test_constant_targets_give_that_constant(rows):
    gp = GPRegressor().fit(np.arange(rows)[:, None], np.full(rows, 0.1))
    mean, std = gp.predict([[0.5], [40.0]], return_std=True)
    assert_allclose(mean, 0.1)
    assert np.isfinite(std).all()


@pytest.mark.parametrize("tail", [(), (1,), (3,)])
def test_results_follow_the_shape_of_y(tail):
    y = np.random.default_rng(0).normal(size=(6, *tail))
    gp = GPRegressor().fit(data(6)[0], y)
    z = data(4)[0]
    mean, std = gp.predict(z, return_std=True)
    assert mean.shape == std.shape == (4, *tail)
    assert gp.predict(z, return_cov=True)[1].shape == (4, 4, *tail)
    assert gp.sample(z, n_samples=5).shape == (4, *tail, 5)


def test_outputs_of_different_sizes_each_keep_their_units():
    x, y = data(40)
    mean, std = GPRegressor().fit(x, np.column_stack([y, 1e4 * y + 7])).predict(x, return_std=True)
    assert_allclose(mean[:, 1], 1e4 * mean[:, 0] + 7)
    assert_allclose(std[:, 1], 1e4 * std[:, 0])
    assert_allclose(mean[:, 0], GPRegressor().fit(x, y).predict(x), atol=1e-3)


def test_samples_have_the_posterior_moments():
    gp, z = GPRegressor().fit(*data(12)), data(3, seed=1)[0]
    mean, covariance = gp.predict(z, return_cov=True)
    draws = gp.sample(z, n_samples=40_000)
    assert_allclose(draws.mean(axis=1), mean, atol=0.02 * covariance.max() ** 0.5)
    assert_allclose(np.cov(draws), covariance, atol=0.03 * covariance.max())
    assert np.array_equal(gp.sample(z), gp.sample(z))


def test_a_million_points_need_memory_in_proportion():
    gp, z = GPRegressor().fit(*data(20)), data(1_000_000)[0]
    tracemalloc.start()
    _, std = gp.predict(z, return_std=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * z.nbytes
    assert_allclose(std[-5:], gp.predict(z[-5:], return_std=True)[1], rtol=1e-9)


def test_pandas_is_matched_by_label_and_returned():
    x, y = data(20)
    frame = pd.DataFrame(x, index=np.arange(20) * 3, columns=["a", "b"])
    gp = GPRegressor().fit(frame, pd.Series(y, frame.index)[::-1])
    mean = gp.predict(frame[["b", "a"]])
    assert mean.index.equals(frame.index)
    assert_allclose(mean, GPRegressor().fit(x, y).predict(x))
    with pytest.raises(InputError, match="X has no entry for b"):
        gp.predict(frame.rename(columns={"b": "c"}))


def test_a_composite_with_noise_by_row_equals_scikit_learn():
    (x, y), z = data(40), data(9, seed=1)[0][:, :1]
    x, known_noise = x[:, :1], np.linspace(0.01, 0.5, 40)
    kernel = Periodic(2.0, 0.8) * Matern(0.9, 3.0) + RationalQuadratic(0.7, 1.5) + White(0.05)
    like = sk.ExpSineSquared(0.8, 2.0) * sk.Matern(3.0, nu=0.9) + sk.RationalQuadratic(1.5, 0.7)
    peer = GaussianProcessRegressor(
        like + sk.WhiteKernel(0.05), alpha=known_noise + 0.1, optimizer=None
    ).fit(x, y)
    whole = textbook(kernel, 0.1).fit(x, y, known_noise)
    grown = (
        textbook(kernel, 0.1)
        .fit(x[:9], y[:9], known_noise[:9])
        .update(x[9:], y[9:], known_noise[9:])
    )
    for gp in (whole, grown, pickle.loads(pickle.dumps(grown))):
        assert_allclose(gp.predict(z, return_std=True), peer.predict(z, return_std=True), 1e-8)
        assert gp.log_marginal_likelihood() == pytest.approx(peer.log_marginal_likelihood(), 1e-10)


@pytest.mark.parametrize("mean", ["constant", "linear"])
def test_an_estimated_mean_is_generalised_least_squares(mean):
    (x, y), z = data(25), 3 * data(6, seed=1)[0]
    y = y + 40 + 5 * x[:, 1]
    gp = GPRegressor(Matern(), noise_variance=0.1, mean=mean, optimize=False).fit(x[:20], y[:20])
    gp.update(x[20:], y[20:])
    count = 1 if mean == "constant" else 3
    basis, new = (np.column_stack([np.ones(len(at)), at])[:, :count] for at in (x, z))
    inverse, cross = np.linalg.inv(Matern()(x) + 0.1 * np.eye(25)), Matern()(z, x)
    doubt = np.linalg.inv(basis.T @ inverse @ basis)
    slopes, left = doubt @ basis.T @ inverse @ y, new - cross @ inverse @ basis
    covariance = Matern()(z) - cross @ inverse @ cross.T + left @ doubt @ left.T
    assert_allclose(gp.mean_coefficients_[:count], slopes)
    assert_allclose(gp.predict(z), cross @ inverse @ y + left @ slopes)
    assert_allclose(gp.predict(z, return_cov=True)[1], covariance, atol=1e-10)


def test_a_linear_mean_extrapolates_past_repeated_and_constant_columns():
    x, y = data(60)
    wide = np.column_stack([x[:, 0], 2 * x[:, 0], np.ones(60)])
    gp = GPRegressor(mean="linear").fit(wide, y + 30 * x[:, 0])
    assert gp.predict([[50, 100, 1]])[0] == pytest.approx(1500, rel=0.02)


@pytest.mark.parametrize("mean", [None, "linear"])
def test_leave_one_out_equals_refitting(mean):
    (x, y), known_noise = data(12), np.linspace(0, 0.2, 12)
    gp = textbook(Matern(), 0.05).set_params(mean=mean)
    means, stds = clone(gp).fit(x, y, known_noise).leave_one_out()
    for row in range(12):
        gp.fit(*(np.delete(part, row, axis=0) for part in (x, y, known_noise)))
        noise = {"include_noise": True, "observation_variance": known_noise[row]}
        expected, std = gp.predict(x[[row]], return_std=True, **noise)
        assert_allclose([means[row], stds[row] ** 2], [expected[0], std[0] ** 2])


def test_fixed_values_stay_out_of_theta_and_bounds_hold():
    kernel = Matern(length_scale=[Parameter(0.37, fixed=True), Parameter(0.1, bounds=(0.05, 0.2))])
    gp = GPRegressor(kernel, noise_variance=Parameter(0.003, fixed=True)).fit(*data(40))
    assert gp.theta_names_ == ["variance", "length_scale[1]"]
    assert (gp.kernel_.length_scale[0], gp.noise_variance_) == (0.37, 0.003)
    assert gp.kernel_.length_scale[1] == pytest.approx(0.2)
    assert gp.kernel_.length_scale[1].bounds == (0.05, 0.2)
    assert gp.log_marginal_likelihood(gp.theta_, eval_gradient=True)[1][0] == pytest.approx(
        0, abs=1e-2
    )


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        (LogNormal(0.2, 0.1), stats.lognorm(0.1, scale=0.2)),
        (Gamma(30, 100), stats.gamma(30, scale=0.01)),
    ],
)
def test_a_prior_gives_the_posterior_mode_of_the_logarithm(prior, law):
    kernel = Matern(length_scale=Parameter(1, prior=prior), variance=Parameter(1, fixed=True))
    gp = GPRegressor(kernel, noise_variance=Parameter(0.01, fixed=True)).fit(*data(20))
    best = minimize_scalar(
        lambda t: -gp.log_marginal_likelihood([t]) - law.logpdf(np.exp(t)) - t, bounds=(-4, 2)
    )
    assert gp.theta_[0] == pytest.approx(best.x, abs=1e-3)


def test_restarts_are_seeded_and_never_worse():
    x, y = data(15, noise=0.5)
    plain, more, again = (
        GPRegressor(Matern() + Periodic(), n_restarts=n).fit(x, y) for n in (0, 20, 20)
    )
    assert more.log_marginal_likelihood() > plain.log_marginal_likelihood()
    assert np.array_equal(more.theta_, again.theta_)


@pytest.mark.parametrize("unit", [1.0, 1e4])
def test_oscillating_kernels_start_from_the_spectrum(unit):
    generator = np.random.default_rng(0)
    x, later = generator.uniform(0, 20, (120, 1)), np.linspace(21, 25, 9)[:, None]
    one, two = (
        (lambda at: np.sin(2 * np.pi * at[:, 0] / 1.7)),
        (lambda at: 0.5 * np.cos(9 * at[:, 0])),
    )
    y = one(x) + 0.05 * generator.normal(size=120)
    assert GPRegressor(Periodic()).fit(unit * x, y).kernel_.period == pytest.approx(
        1.7 * unit, rel=0.01
    )
    gp = GPRegressor(SpectralMixture(2)).fit(unit * x, y + two(x))
    assert_allclose(gp.predict(unit * later), one(later) + two(later), atol=0.15)


def test_prior_samples_have_the_covariance_of_the_kernel():
    z, gp = data(3)[0], textbook(Matern(variance=2), 0.1)
    assert_allclose(np.cov(gp.sample(z, n_samples=30_000)), gp.kernel(z), atol=0.08)
    draws = gp.fit(z, [5, 5, 5]).sample(z, n_samples=30_000, prior=True)
    assert_allclose(draws @ draws.T / 30_000, gp.kernel(z), atol=0.08)


def test_dates_count_in_days_in_any_form():
    dates = pd.bdate_range("2020-01-01", periods=50)
    days, y = (dates - dates[0]).days.to_numpy()[:, None], np.sin(np.arange(50) / 5)
    expected = textbook(Matern(length_scale=9), 0.01).fit(days[:40], y[:40]).predict(days[40:])
    forms = [
        dates,
        dates.to_numpy(),
        list(dates.date),
        dates.to_frame(),
        dates.tz_localize("Asia/Tokyo"),
        dates.to_period("D"),
    ]
    for form in forms:
        gp = textbook(Matern(length_scale=9), 0.01).fit(form[:40], y[:40])
        assert_allclose(gp.predict(form[40:]), expected)
        assert gp.predict(dates[40:]).index.equals(dates[40:])
    with pytest.raises(InputError, match="fitted on dates"):
        gp.predict(days)
    observed, _ = gp.plot().axes[0].lines
    assert_allclose(observed.get_ydata(), y[:40])


def test_one_observation_gives_no_false_certainty():
    assert GPRegressor().fit([[1.0]], [5.0]).predict([[9.0]], return_std=True)[1] > 1


def test_an_overflow_is_an_error_and_not_a_nan():
    x, y = data(9)
    gp = GPRegressor(Linear() ** 3).fit(x, y)
    for call in (gp.predict, gp.sample, gp.kernel_):
        with pytest.raises(NumericalError, match="overflows"):
            call(1e200 * x)


def test_a_fit_too_large_for_memory_is_refused_at_once():
    with pytest.raises(
        InputError, match=r"1,000,000 rows needs about 16,000.0 GB.*SparseGPRegressor"
    ):
        GPRegressor(solver="dense").fit(*data(1_000_000))
    with pytest.raises(InputError, match="ask for return_std"):
        GPRegressor().fit(*data(5)).predict(data(1_000_000)[0], return_cov=True)


def test_models_share_nothing_and_pickle():
    kernel, (x, y) = Matern() + SquaredExponential(), data(25)
    first = GPRegressor(kernel).fit(x, y)
    before = first.predict(x.copy())
    clone(first).fit(x, -3 * y)
    points = x.copy()
    x[:] = 0
    assert kernel == Matern() + SquaredExponential()
    assert np.array_equal(first.predict(points), before)
    assert np.array_equal(pickle.loads(pickle.dumps(first)).predict(points), before)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x, y: GPRegressor().fit(x[:, 0], y), "Reshape"),
        (lambda x, y: GPRegressor().fit(x[:0], y[:0]), "no rows"),
        (lambda x, y: GPRegressor().fit(x, y[:4]), "5 rows but y has 4"),
        (lambda x, y: GPRegressor().fit(x, [1, 2, np.inf, 4, 5]), "y is infinite at row 2"),
        (lambda x, y: GPRegressor().fit(x, list("abcde")), "y must be an array of real numbers"),
        (lambda x, y: GPRegressor().fit(x, y * 1e200), "rescale"),
        (lambda x, y: GPRegressor("rbf").fit(x, y), "kernel must be a kernel"),
        (lambda x, y: GPRegressor(noise_variance=-1).fit(x, y), "noise_variance must be at least"),
        (lambda x, y: GPRegressor().predict(x), "not fitted"),
        (lambda x, y: GPRegressor().fit(x, y).predict(x[:, :1]), "expecting 2 features"),
        (lambda x, y: GPRegressor().fit(x, y).log_marginal_likelihood([0]), "noise_variance"),
        (lambda x, y: GPRegressor().fit(x, y).log_marginal_likelihood([np.nan] * 4), "theta"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call(*data(5))


@pytest.mark.parametrize("rows", [200, 257, 611])
def test_large_fits_agree_with_numpy_on_any_number_of_threads(rows):
    generator = np.random.default_rng(rows)
    x, points = generator.uniform(size=(rows, 2)), generator.uniform(size=(1100, 2))
    y, kernel = np.sin(4 * x).sum(axis=1), Matern(length_scale=0.5)
    gp = GPRegressor(kernel, noise_variance=1e-4, optimize=False, normalize=False).fit(x, y)
    inverse, cross = np.linalg.inv(kernel(x) + 1e-4 * np.eye(rows)), kernel(x, points)
    solved = np.linalg.solve(kernel(x) + 1e-4 * np.eye(rows), cross)
    answers = []
    for threads in (1, 3):
        with threadpool_limits(threads):
            answers.append(gp.predict(points, return_std=True))
            by_noise = gp.log_marginal_likelihood(eval_gradient=True)[1][-1]
        assert_allclose(answers[-1][0], y @ solved, atol=1e-9)
        assert_allclose(answers[-1][1] ** 2, 1 - (cross * solved).sum(axis=0), atol=1e-11)
        assert_allclose(by_noise, 0.5e-4 * (np.sum((inverse @ y) ** 2) - inverse.trace()), 1e-8)
    assert rows > 256 or np.array_equal(*answers)
