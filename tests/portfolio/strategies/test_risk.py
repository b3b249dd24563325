"""The calibrated ceiling, and the exponentially weighted covariance."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gpfin import GpfinWarning, InputError, Integer, TrendStrategy, backtest, walk_forward
from support import backtest_reference as reference
from support import markets

WIDE = markets.random_walks(0, years=8, assets=25)


def test_the_calibrated_ceiling_equals_the_rule_in_numpy():
    prices, strategy = WIDE[:"2002"], TrendStrategy(risk_months=3, calibrate_risk=True)
    weights, returns = backtest(prices, strategy).weights, prices.pct_change()
    held, gains, predicted = (
        np.zeros(25),
        pd.Series(0.0, prices.index),
        pd.Series(0.0, prices.index),
    )
    for date, target in weights.iterrows():
        decay = np.exp((prices[:date].index - date).days.to_numpy() / 365)
        ratio = decay @ gains[:date] ** 2 / (decay @ predicted[:date] or np.inf)
        mu = prices.loc[date] / prices.loc[reference.back(prices.index, date, 12)] - 1
        cov = 252 * returns[reference.back(prices.index, date, 3) : date][1:].cov().to_numpy()
        held = reference.allocate(mu.to_numpy(), cov, held, 0.1, 0.05 / max(ratio**0.5, 1))
        assert_allclose(target, held, atol=1e-9)
        later = prices.index > date
        gains[later], predicted[later] = returns[later] @ held, held @ cov @ held / 252


@pytest.mark.parametrize("covariance", [None, "ewma"])
def test_calibration_brings_realised_volatility_to_the_ceiling(covariance):
    options = {"risk_months": 3, "covariance": covariance}
    with pytest.warns(GpfinWarning, match="well above the ceiling.*calibrate_risk=True"):
        backtest(WIDE, TrendStrategy(**options))
    run = backtest(WIDE, TrendStrategy(**options, calibrate_risk=True), end="2007-12-03")
    assert run.stats["volatility"] == pytest.approx(0.05, rel=0.1)
    assert_allclose(run.trade_now()["target"], run.weights.iloc[-1], atol=1e-12)


def test_a_study_is_calibrated_in_its_trials_and_its_targets():
    strategy, space = TrendStrategy(calibrate_risk=True), {"risk_months": Integer(2, 4)}
    study = walk_forward(WIDE, strategy, space=space, top=1, end="2007-12-03")
    assert study.stats["volatility"] == pytest.approx(0.05, rel=0.15)
    assert_allclose(study.trade_now()["target"], study.weights.iloc[-1], atol=1e-12)
    trial = study.trials.iloc[-1]
    chosen = TrendStrategy(calibrate_risk=True, risk_months=trial["risk_months"])
    assert (
        trial["value"]
        == backtest(WIDE, chosen, start="2005-12", end=trial["date"]).stats["total_return"]
    )


def test_a_calibrated_ceiling_that_is_too_low_is_named_as_such():
    strategy = TrendStrategy(
        bounds=(0, 1), budget=1, risk_months=2, max_vol=0.05, calibrate_risk=True
    )
    with pytest.warns(GpfinWarning):
        reasons = backtest(WIDE[:"2003"], strategy).unsolved["reason"]
    assert reasons.str.contains(r"as calibrated.*above max_vol, [34]\.").any()
    with pytest.raises(InputError, match="needs a max_vol"):
        TrendStrategy(calibrate_risk=True, risk_aversion=3)


@pytest.mark.parametrize("months", [2, 12])
def test_ewma_equals_weighted_numpy(months):
    def weighted(past):
        age = (past.index[-1] - past.index[1:]).days.to_numpy() / 365
        return 252 * np.cov(past.pct_change()[1:].T, aweights=0.5 ** (age / (months / 24)))

    written, built_in = (
        backtest(
            markets.prices(), TrendStrategy(risk_months=months, covariance=kind, shrinkage=0.2)
        )
        for kind in (weighted, "ewma")
    )
    assert_allclose(built_in.weights, written.weights, atol=1e-4)


def test_ewma_takes_only_an_assets_own_history():
    prices, strategy = markets.prices(assets=1), TrendStrategy(covariance="ewma", ridge=0)
    late = prices["2012":].reindex(prices.index)
    assert_allclose(backtest(late, strategy).weights, backtest(late.dropna(), strategy).weights)


@pytest.mark.filterwarnings("ignore:.*well above the ceiling")
def test_ledoit_wolf_shrinks_an_ewma_too():
    plain, shrunk = (
        backtest(WIDE, TrendStrategy(risk_months=2, covariance="ewma", shrinkage=shrinkage))
        for shrinkage in (0, "ledoit-wolf")
    )
    assert shrunk.stats["volatility"] < 0.85 * plain.stats["volatility"]
    with pytest.raises(InputError, match="'sample', 'ewma'"):
        TrendStrategy(covariance="ewm")
