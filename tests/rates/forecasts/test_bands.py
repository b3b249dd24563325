"""Bands that follow volatility, and long horizons."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from numpy.testing import assert_allclose
from scipy import signal, stats

from gpfin import forecast, read_yields

YEARS = ("2008", "2016", "2020", "2022")


def series(seed, rows, kept=1.0, sizes=0.05):
    shocks = sizes * np.random.default_rng(seed).normal(size=rows)
    return pd.Series(
        3 + signal.lfilter([1], [1, -kept], shocks), pd.bdate_range("2010", periods=rows)
    )


@pytest.fixture
def treasuries(real_data):
    return read_yields(real_data / "us_treasury_yields.csv")


def test_a_simulated_garch_is_scored_nearly_as_by_its_own_law():
    generator, variance, changes, logs = np.random.default_rng(0), 1.0, [], []
    for shock in generator.standard_t(5, 4000) * np.sqrt(0.6):
        changes.append(shock * np.sqrt(variance))
        logs.append(stats.t.logpdf(changes[-1], 5, 0, np.sqrt(0.6 * variance)))
        variance = 0.02 + 0.08 * changes[-1] ** 2 + 0.9 * variance
    y = pd.Series(np.cumsum(changes), pd.bdate_range("2000", periods=4000))
    for level in (0.5, 0.95, 0.99):
        result = forecast(y, model="persistence", level=level)
        assert result.coverage == pytest.approx(level, abs=3 * np.sqrt(level * (1 - level) / 3000))
    assert result.log_score > np.mean(logs[-len(result.table) :]) - 0.02
    assert result.plot().legends[0].get_texts()[0].get_text() == "99% band"
    later = forecast(y, model="persistence", level=0.99, start=y.index[3000])
    assert_allclose(later.table, result.table[y.index[3000] :], rtol=1e-9)


@pytest.mark.parametrize(
    ("model", "horizon"),
    [
        ("persistence", 1),
        ("persistence", 63),
        ("arx", 63),
        ("gp-arx", 1),
        ("gp-arx", 63),
        ("tp-arx", 1),
    ],
)
def test_the_last_band_follows_a_climbing_volatility(model, horizon):
    ratios = []
    for seed in range(3 if "p-" in model else 12):
        y = series(seed, 900, sizes=np.linspace(0.01, 0.1, 900))
        result = forecast(y, model=model, horizon=horizon, start=y.index[-1])
        ratios.append(result.future["std"].iloc[-1] / (0.1 * np.sqrt(horizon)))
    assert_allclose(ratios, 1, atol=0.3)
    assert np.mean(ratios) == pytest.approx(1, abs=0.1)
    constant = forecast(y, model=model, horizon=horizon, start=y.index[-1], volatility="constant")
    assert_allclose(result.future["mean"], constant.future["mean"])


def test_a_rounded_series_that_seldom_moves_keeps_a_band():
    y = series(1, 900, sizes=0.003).round(2)
    result = forecast(y, model="persistence")
    assert (y.diff() == 0).mean() > 0.7
    assert result.table["std"].min() > 0.003
    assert result.coverage > 0.85


@pytest.mark.parametrize(("model", "horizon"), [("arx", 21), ("arx", 63), ("gp-arx", 21)])
def test_long_horizons_fall_back_on_walks_and_find_reversion(model, horizon):
    options = {"model": model, "horizon": horizon, "refit_every": 50}
    walks = [forecast(series(seed, 1000), **options) for seed in range(100, 106)]
    assert max(walk.rmse / walk.persistence_rmse for walk in walks) < 1.05
    assert 0.92 <= np.mean([walk.coverage for walk in walks]) <= 0.99
    assert "lean to persistence" in walks[0].summary()
    reverting = forecast(series(100, 1000, kept=0.93), **options)
    assert reverting.rmse < 0.92 * reverting.persistence_rmse
    assert reverting.trust > 0.8 > 0.2 > np.mean([walk.trust for walk in walks])
    assert reverting.coverage > 0.92


@pytest.mark.parametrize("model", ["arx", "gp-arx"])
def test_the_two_year_a_quarter_ahead_through_2022_and_2023(treasuries, model):
    options = {"horizon": 63, "start": "2022", "end": "2023", "refit_every": 20}
    result = forecast(treasuries["2Y"], treasuries["3M"], model=model, **options)
    assert result.rmse < 1.05 * result.persistence_rmse


def test_the_bill_of_2014_is_covered(treasuries):
    assert forecast(treasuries["3M"], model="arx", start="2014", end="2014").coverage >= 0.9


@pytest.mark.parametrize("model", ["persistence", "arx", "gp-arx"])
def test_one_day_bands_hold_and_score_as_garch_does(treasuries, model):
    y, peer = treasuries[["2Y", "10Y"]].dropna(), []
    options = {"model": model, "refit_every": 5}
    scores = pd.concat([forecast(y, start=year, end=year, **options).scores for year in YEARS])
    for year in YEARS:
        for _, changes in (100 * y[:year].diff()[-1250:]).items():
            fit = arch_model(changes, mean="Zero", dist="t").fit(last_obs=year, disp="off")
            variance, dof = fit.forecast(start=999).variance["h.1"].shift()[year], fit.params["nu"]
            scale = np.sqrt(variance * (dof - 2) / dof) / 100
            peer.append(np.nanmean(stats.t.logpdf(changes[year] / 100, dof, 0, scale)))
    assert scores["coverage"].between(0.90, 0.99).all()
    assert 0.93 <= scores["coverage"].mean() <= 0.97
    assert scores["log_score"].mean() > np.mean(peer) - 0.02
