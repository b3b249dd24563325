import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process import kernels as sk

from gpfin import (
    GpfinWarning,
    InputError,
    StudentTRegressor,
    forecast,
    kernels,
    read_yields,
    sample_yields,
)
from gpfin.rates.forecasts.scores import diebold_mariano

YIELDS = sample_yields()[:"2019-10"]
Y, EXOG = YIELDS["2Y"], YIELDS["3M"]
CONSTANT = {"window": 60, "volatility": "constant"}
every_model = pytest.mark.parametrize("model", ["persistence", "arx", "gp-arx", "tp-arx"])


def last_window(y=Y, size=60):
    """The inputs, changes and latest inputs behind the forecast of the last row."""
    inputs = pd.concat([y, EXOG, EXOG.shift()], axis=1).to_numpy()[-size - 2 : -1]
    inputs = (inputs - inputs[:-1].mean(axis=0)) / inputs[:-1].std(axis=0)
    return inputs[:-1], y.diff().to_numpy()[-size - 1 : -1], inputs[-1]


def test_persistence_and_its_scores():
    result = forecast(Y, model="persistence", window=60, horizon=3, volatility="constant")
    changes = Y.diff(3)
    std = np.sqrt((changes**2).rolling(60).mean()).shift(3).dropna()
    assert list(result.table) == ["actual", "mean", "std", "lower", "upper"]
    assert list(result.table.index) == list(std.index)
    assert_allclose(result.table["mean"], Y.shift(3)[std.index])
    assert_allclose(result.table["std"], std)
    errors = changes[std.index]
    assert result.rmse == result.persistence_rmse == pytest.approx(np.sqrt((errors**2).mean()))
    assert result.coverage == np.mean(errors.abs() <= stats.norm.ppf(0.975) * std)
    assert result.log_score == pytest.approx(stats.norm.logpdf(errors, 0, std).mean())


def test_arx_is_least_squares_with_its_textbook_interval():
    inputs, changes, latest = last_window()
    design, row = np.column_stack([np.ones(60), inputs]), np.append(1, latest)
    slopes, squares, *_ = np.linalg.lstsq(design, changes, rcond=None)
    scale = np.sqrt(squares[0] / 56 * (1 + row @ np.linalg.solve(design.T @ design, row)))
    law = stats.t(56, Y.iloc[-2] + row @ slopes, scale)
    result = forecast(Y, EXOG, model="arx", start=Y.index[-1], **CONSTANT)
    assert_allclose(result.table.iloc[0, 1:], [law.mean(), law.std(), *law.interval(0.95)])
    assert result.log_score == pytest.approx(law.logpdf(Y.iloc[-1]))


def test_a_linear_kernel_is_bayesian_linear_regression():
    y = Y + 0.8 * EXOG.shift().bfill()  # So that the slopes are not all shrunk to nothing.
    result = forecast(y, EXOG, kernel=kernels.Linear(), start="2019-10", **CONSTANT)
    variance, noise, _ = result.parameters.iloc[-1]
    inputs, changes, latest = last_window(y)
    slopes_covariance = np.linalg.inv(inputs.T @ inputs / noise + np.eye(3) / variance)
    change = latest @ slopes_covariance @ inputs.T @ changes / noise
    spread = np.mean(changes**2) * (latest @ slopes_covariance @ latest + noise)
    assert variance > 0.01
    assert_allclose(
        result.table[["mean", "std"]].iloc[-1], [y.iloc[-2] + change, spread**0.5], 1e-9
    )


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_warm_refits_reach_the_likelihood_of_scikit_learn():
    result = forecast(Y, EXOG, window=60, start="2019-09")
    inputs, changes, _ = last_window()
    kernel = 1.0 * sk.Matern(nu=0.5) + 1.0 * sk.DotProduct(0, "fixed") + sk.WhiteKernel()
    peer = GaussianProcessRegressor(kernel, alpha=0).fit(
        inputs, changes / np.sqrt(np.mean(changes**2))
    )
    *values, likelihood = result.parameters.iloc[-1]
    assert likelihood == pytest.approx(peer.log_marginal_likelihood(np.log(values)))
    assert likelihood >= peer.log_marginal_likelihood() - 0.01


def test_tp_arx_is_the_student_t_regressor_on_the_whole_curve():
    y = YIELDS[["1Y", "5Y", "30Y"]]
    result = forecast(y, EXOG, model="tp-arx", start=y.index[-1], **CONSTANT)
    inputs, changes, latest = last_window(y)
    kernel = kernels.Exponential() + kernels.Linear()
    model = StudentTRegressor(kernel, normalize=False).fit(inputs, changes)
    change, std = model.predict([latest], return_std=True, include_noise=True)
    assert_allclose(result.table["mean"].iloc[0] - y.iloc[-2], change[0], atol=0.02 * std.min())
    assert_allclose(result.table["std"].iloc[0], std[0], rtol=0.02)
    assert list(result.rmse.index) == list(y)


@every_model
@pytest.mark.parametrize("horizon", [1, 4])
def test_the_future_units_and_workers_change_nothing(model, horizon):
    options = {"model": model, "window": 40, "horizon": horizon, "lags": 2}
    result, cut = forecast(Y, EXOG, **options), Y.index[150]
    altered = [series.where(series.index <= cut, series[::-1].to_numpy()) for series in (Y, EXOG)]
    other = forecast(*altered, n_jobs=2, **options)
    known = Y.index[150 + horizon]
    assert_frame_equal(
        other.table[:known].iloc[:, 1:], result.table[:known].iloc[:, 1:], check_exact=True
    )
    in_other_units = forecast(Y / 128, 64 * EXOG, **options)
    assert_allclose(128 * in_other_units.table, result.table, rtol=1e-9)


@every_model
def test_the_forecast_beyond_the_last_row_is_the_one_made_later(model):
    options = {"model": model, "window": 60, "horizon": 3, "start": "2019-10-25"}
    future = forecast(Y, EXOG, end="2019-10-25", **options).future
    assert list(future.index) == list(pd.date_range("2019-10-28", "2019-10-30"))
    later = forecast(Y, EXOG, **options).table.loc["2019-10-30", future.columns]
    assert_allclose(future.iloc[-1], later, atol=0.1 * later["std"])


@pytest.mark.parametrize(
    "freq",
    [
        *[
            "D",
            "B",
            "W-WED",
            "2W-FRI",
            "10D",
            "SME",
            "SMS",
            "ME",
            "MS",
            "BME",
            "BMS",
            "WOM-3FRI",
            "QE",
            "BQE",
            "BQS",
            "YE",
            "BYE",
        ],
        pd.DateOffset(months=1),
        pd.offsets.LastWeekOfMonth(weekday=3),
        *(pd.offsets.CDay(weekmask=week) for week in ("1111001", "1111110")),
        pd.offsets.CBMonthEnd(weekmask="1111001"),
    ],
    ids=str,
)
def test_future_dates_continue_the_calendar(freq):
    dates = pd.date_range("1950-01-12 16:00", periods=70, freq=freq).tz_localize("Europe/Lisbon")
    for last in (57, 58):
        y = Y[:last].set_axis(dates[:last])
        future = forecast(y, model="persistence", window=10, horizon=12).future
        assert list(future.index) == list(dates[last : last + 12])


@pytest.mark.parametrize("freq", ["B", "W-FRI", "BME"])
def test_a_holiday_on_the_last_row_does_not_shift_the_calendar(freq):
    dates = pd.date_range("2015-01-05", periods=66, freq=freq)
    moved = (
        dates[:60].delete(40)
        if freq == "B"
        else dates[:59].append(dates[59:60] - pd.offsets.BDay())
    )
    y = Y[: len(moved)].set_axis(moved)
    assert list(forecast(y, model="persistence", window=10, horizon=6).future.index) == list(
        dates[60:]
    )


@pytest.mark.parametrize("model", ["arx", "gp-arx", "tp-arx"])
@pytest.mark.parametrize("horizon", [1, 3])
def test_a_planted_lead_is_found_with_an_honest_band(model, horizon):
    generator, dates = np.random.default_rng(0), pd.bdate_range("2020", periods=500)
    lead = pd.Series(generator.normal(size=500), dates)
    y = (2 * lead.shift(fill_value=0) + generator.normal(size=500)).cumsum()
    result = forecast(y, lead, model=model, window=100, horizon=horizon, refit_every=10)
    best = np.sqrt(5 * horizon - 4)
    assert 0.85 * best < result.rmse < 1.15 * best
    assert result.dm_statistic < -2
    assert 0.9 <= result.coverage <= 0.98
    assert "better" in result.summary()


def test_hyperparameters_are_held_between_refits():
    result = forecast(Y, window=60, refit_every=7, start="2019-10")
    changed = result.parameters.diff().ne(0).any(axis=1)
    assert list(np.flatnonzero(changed)) == [0, 7, 14, 21]


def test_series_are_aligned_by_date():
    y, exog = Y.drop(Y.index[70:73]), EXOG.drop(EXOG.index[[90, 120]])
    aligned = forecast(y, exog.reindex(EXOG.index).ffill()[y.index], model="arx", window=40)
    result = forecast(
        y.reindex(Y.index)[::-1], exog.sample(frac=1, random_state=0), model="arx", window=40
    )
    assert_frame_equal(result.table, aligned.table)
    with pytest.warns(GpfinWarning, match="2Y is not forecast on 14 dates or beyond its last row"):
        assert forecast(Y, EXOG[:"2019-09"], model="arx", window=40).future.empty


def test_columns_are_forecast_alone_on_their_own_dates():
    y = YIELDS[["2Y", "10Y"]].copy()
    y.iloc[100, 0] = np.nan
    result, alone = forecast(y, window=40), forecast(y["2Y"], window=40)
    assert_frame_equal(
        result.table.xs("2Y", axis=1, level=1).dropna(), alone.table, check_freq=False
    )
    assert result.coverage["2Y"] == alone.coverage
    figure = result.plot()
    assert [axes.get_ylabel() for axes in figure.axes[::2]] == ["2Y", "10Y"]
    assert "SIMULATED" in figure.get_suptitle()


@every_model
def test_a_series_that_never_moves_is_forecast_to_stay(model):
    with pytest.warns(GpfinWarning, match="did not move"):
        result = forecast(Y * 0 + 0.1, EXOG, model=model, window=40)
    assert (result.rmse, result.coverage) == (0, 1)


def test_diebold_mariano_is_the_t_test_at_one_step_and_holds_its_size_at_five():
    generator = np.random.default_rng(0)
    losses = generator.normal(0.2, 1, 50)
    assert_allclose(diebold_mariano(losses, 1), stats.ttest_1samp(losses, 0)[:2])
    overlapping = (
        np.convolve(generator.normal(size=254), np.ones(5), "valid") for _ in range(2000)
    )
    assert 0.035 < np.mean([diebold_mariano(losses, 5)[1] < 0.05 for losses in overlapping]) < 0.075


@pytest.mark.parametrize(("name", "persistence"), [("2Y", 0.0334), ("10Y", 0.0441)])
def test_treasury_yields_of_2016(real_data, name, persistence):
    yields = read_yields(real_data / "us_treasury_yields.csv")
    result = forecast(yields[name], yields["3M"], start="2016", end="2016", n_jobs=2)
    assert result.persistence_rmse == pytest.approx(persistence, abs=5e-5)
    assert result.rmse == pytest.approx(persistence, rel=0.02)
    assert 0.92 <= result.coverage <= 0.98


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 250}, "window=250 is longer than the data allows: 2Y has 218 rows"),
        ({"start": "2019-02"}, "earliest date on which 2Y can be forecast is 2019-03-27"),
        ({"start": "2020"}, "the last date on which 2Y can be forecast is 2019-10-31"),
        ({"exog": EXOG.shift(400, freq="D")}, "3M runs from 2020-02-05 .* does not overlap y"),
        ({"exog": EXOG["2019-10":]}, "exog overlaps 2Y on only 22 rows"),
        ({"exog": EXOG * np.nan}, "3M has no values"),
        ({"exog": EXOG.to_numpy()}, "exog must be a DataFrame or Series"),
        ({"horizon": 30}, "window=60 is too short"),
        ({"level": 95}, "level must be a fraction"),
        ({"volatility": "ewma"}, "volatility must be one of"),
        ({"lags": 0}, "nothing to forecast from"),
        ({"model": "lstm"}, "model must be one of"),
        ({"model": "arx", "kernel": kernels.Linear()}, "has no kernel"),
        ({"kernel": kernels.Matern(length_scale=[1, 1])}, "2 length scales for 1 inputs"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        forecast(Y, **{"window": 60} | options)
