"""Fits that must find a narrow peak of the likelihood unaided, and what is said if they cannot."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import load_digits
from statsmodels.datasets import co2

import gpfin
from gpfin import GpfinWarning, GPRegressor
from gpfin.kernels import (
    Convolved,
    Exponential,
    Matern,
    Parameter,
    Periodic,
    PeriodicMatern,
    RationalQuadratic,
    SpectralMixture,
    SquaredExponential,
)


def mauna_loa():
    """The last twenty years of monthly means, by date and by time in years."""
    y = co2.load_pandas().data["co2"].resample("MS").mean().dropna()[-240:]
    return y.index, 1982 + (y.index - y.index[0]).days.to_numpy()[:, None] / 365.25, y.to_numpy()


@pytest.mark.parametrize("kernel", [Periodic(), PeriodicMatern()], ids=repr)
@pytest.mark.parametrize(("period", "unit"), [(12, 1), (7.3, 1e-3), (55, 86400)])
def test_a_period_is_found_under_a_trend(kernel, period, unit):
    t = np.arange(240.0)
    y = 0.05 * t + np.sin(2 * np.pi * t / period) + 0.2 * np.random.default_rng(0).normal(size=240)
    gp = GPRegressor(kernel, mean="linear").fit(unit * t[:, None], y)
    assert gp.kernel_.period == pytest.approx(period * unit, rel=0.01)
    assert gp.log_marginal_likelihood() > 15


def test_two_periods_are_found_on_a_random_walk():
    t, shocks = np.arange(300.0), np.random.default_rng(1).normal(size=(2, 300))
    y = 0.2 * shocks[0].cumsum() + np.sin(2 * np.pi * t / 7) + np.cos(2 * np.pi * t / 23)
    kernel = (
        GPRegressor(Exponential() + Periodic() + Periodic())
        .fit(t[:, None], y + 0.1 * shocks[1])
        .kernel_
    )
    assert_allclose(sorted([kernel.left.right.period, kernel.right.period]), [7, 23], rtol=0.01)


def test_a_fitted_period_is_at_least_two_steps_unless_the_user_allows_less():
    t = np.arange(60.0)[:, None]
    y = (-1.0) ** t[:, 0] + 0.1 * np.random.default_rng(0).normal(size=60)
    with pytest.warns(GpfinWarning, match="period ended at two sampling steps"):
        gp = GPRegressor(Periodic(0.4)).fit(t, y)
    assert gp.kernel_.period == pytest.approx(2)
    assert gp.at_bounds_["period"] == "lower"
    assert GPRegressor(Periodic(Parameter(0.4, bounds=(0.3, 0.5)))).fit(t, y).kernel_.period < 0.5


def test_the_textbook_kernel_fits_mauna_loa_alike_in_any_unit():
    dates, years, y = mauna_loa()
    smooth = SquaredExponential()
    kernel = smooth + smooth * Periodic() + RationalQuadratic() + smooth
    fits = [GPRegressor(kernel).fit(x, y) for x in (years, dates, 3e7 * years)]
    values = [gp.log_marginal_likelihood() for gp in fits]
    assert_allclose(values, values[0], atol=0.05)
    assert fits[1].kernel_.left.left.right.right.period == pytest.approx(365.25, rel=0.005)


def test_more_waves_fit_no_worse():
    _, years, y = mauna_loa()
    few, many = (GPRegressor(SpectralMixture(count)).fit(years, y) for count in (4, 10))
    assert many.log_marginal_likelihood() >= few.log_marginal_likelihood()


def test_values_given_beside_a_mixture_are_still_a_start():
    t = np.arange(120.0)[:, None]
    pattern, shocks = np.random.default_rng(0).normal(size=(2, 120))
    y = np.resize(pattern[:17], 120) + 0.05 * shocks
    gp = GPRegressor(Periodic(17, 0.2) + SpectralMixture(1), noise_variance=0.01)
    at_start = gp.set_params(optimize=False).fit(t, y).log_marginal_likelihood()
    assert gp.set_params(optimize=True).fit(t, y).log_marginal_likelihood() > at_start
    assert gp.kernel_.left.period == pytest.approx(17, rel=0.01)


@pytest.mark.parametrize("kind", [SquaredExponential, Matern])
@pytest.mark.parametrize("seed", range(2))
def test_a_full_metric_finds_an_oscillating_ridge(kind, seed):
    generator, units = np.random.default_rng(seed), np.array([1, 1e3, 1e-2, 7])
    x, direction = generator.normal(size=(450, 4)), generator.choice([-1, 1], 4) * [4, 3, 2, 3]
    y = np.sin(x @ direction) + 0.1 * generator.normal(size=450)
    gp = GPRegressor(kind(metric="full")).fit(x[:150] * units, y[:150])
    assert gp.score(x[150:] * units, y[150:]) > 0.85
    again = GPRegressor(gp.kernel_, noise_variance=gp.noise_variance_, optimize=False)
    again.fit(x[:150] * units, y[:150])
    assert again.log_marginal_likelihood() == pytest.approx(gp.log_marginal_likelihood())
    signs = np.sign(np.outer(direction, direction))
    assert_allclose(gp.kernel_.metric, signs, atol=0.02)


def test_monthly_means_reveal_the_daily_process():
    generator, carried = np.random.default_rng(0), np.exp(-1 / 40)
    daily = np.zeros(21 * 150)
    for day, shock in enumerate(generator.normal(0, np.sqrt(1 - carried**2), len(daily))):
        daily[day] = carried * daily[day - 1] + shock
    middles, means = 21 * np.arange(150)[:, None], daily.reshape(150, 21).mean(axis=1)
    kernel = GPRegressor(Convolved(Exponential(), width=21)).fit(middles, means).kernel_.kernel
    assert 2 * kernel.variance / kernel.length_scale == pytest.approx(2 / 40, rel=0.25)


def test_a_bound_is_named_and_warned_of_only_if_it_is_ours_and_matters():
    generator = np.random.default_rng(0)
    x, noise = generator.uniform(0, 9, (60, 1)), 0.1 * generator.normal(size=60)
    bounded = GPRegressor(Matern(length_scale=Parameter(0.1, bounds=(0.01, 0.2))))
    assert bounded.fit(x, np.sin(x[:, 0]) + noise).at_bounds_["length_scale"] == "upper"
    assert GPRegressor().fit(x, np.sin(x[:, 0]) + noise).at_bounds_ == {}
    assert GPRegressor().fit(x, np.sin(x[:, 0])).at_bounds_ == {"noise_variance": "lower"}
    stiff = GPRegressor(
        SquaredExponential(Parameter(60, fixed=True)), noise_variance=Parameter(0.01, fixed=True)
    )
    with pytest.warns(GpfinWarning, match="variance ended on its upper bound"):
        stiff.fit(x, (x[:, 0] - 4) ** 3 + noise)
    assert stiff.at_bounds_ == {"variance": "upper"}


@pytest.mark.parametrize(
    "model",
    [
        GPRegressor(),
        gpfin.StudentTRegressor(),
        gpfin.SparseGPRegressor(n_inducing=15),
        gpfin.CommitteeRegressor(n_experts=2),
        gpfin.CoregionalRegressor(),
    ],
    ids=repr,
)
@pytest.mark.parametrize("level", [0, 0.1, 1e6])
def test_a_constant_output_has_no_deviation_and_leaves_the_other_alone(model, level):
    x, points = np.linspace(0, 9, 40)[:, None], [[2.2], [12.0]]
    y = np.sin(x[:, 0]) + 0.1 * np.random.default_rng(0).normal(size=40)
    mean, std = model.fit(x, np.column_stack([y, np.full(40, level)])).predict(
        points, return_std=True
    )
    assert np.isfinite(model.log_marginal_likelihood())
    assert_allclose([mean[:, 1] - level, std[:, 1]], 0, atol=1e-8)
    assert_allclose(
        [mean[:, 0], std[:, 0]], model.fit(x, y).predict(points, return_std=True), 0.03, 0.003
    )


def test_laplace_points_to_ep_where_it_is_timid():
    x, y = load_digits(return_X_y=True)
    with pytest.warns(GpfinWarning, match='inference="ep" gives truer'):
        gpfin.GPClassifier(SquaredExponential()).fit(x[:200], y[:200])
