"""Limits, risk, costs and users' own signals in backtests, and what to trade at their end."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.covariance import ledoit_wolf_shrinkage

from gpfin import (
    Categorical,
    GpfinWarning,
    InfeasibleError,
    InputError,
    Integer,
    Real,
    TrendStrategy,
    allocate,
    backtest,
    read_prices,
    walk_forward,
)
from support import backtest_reference as reference
from support import markets
from support.allocations import solved

LIMITS = {
    "max_vol": 0.14,
    "bounds": (-0.1, 0.5),
    "budget": 0.8,
    "max_leverage": 0.9,
    "trade_penalty": 0.02,
    "groups": {"pair": (["A0", "A2"], 0.1, 0.4)},
}
QUICK = {"lookback_months": 6, "n_evals": 8, "start": "2014-09"}


def trend(past, months=12):
    return past.iloc[-1] / past.loc[reference.back(past.index, past.index[-1], months)] - 1


def window_returns(past, months=12):
    return past[reference.back(past.index, past.index[-1], months) :].pct_change().dropna()


def test_every_limit_reaches_each_decision():
    prices, held = markets.prices(3), np.zeros(4)
    options = LIMITS | {"groups": {"pair": ([0, 2], 0.1, 0.4)}}
    for date, weights in backtest(prices, TrendStrategy(**LIMITS)).weights.iterrows():
        mu, cov = trend(prices[:date]).to_numpy(), 252 * window_returns(prices[:date]).cov()
        assert_allclose(
            weights, solved(mu, cov.to_numpy(), options | {"previous": held})[0].value, atol=5e-4
        )
        held = weights.to_numpy()


def test_a_study_keeps_its_limits_and_can_tune_them():
    space = {
        "trade_penalty": Real(0, 0.1),
        "risk_aversion": Real(1, 9),
        "trend_months": Integer(2, 9),
    }
    strategy = TrendStrategy(**LIMITS, risk_aversion=2)
    weights = walk_forward(markets.prices(), strategy, space=space, **QUICK).weights
    assert -0.1 <= weights.min(axis=None) <= weights.max(axis=None) <= 0.5
    assert_allclose(weights.sum(axis=1), 0.8)
    assert weights.abs().sum(axis=1).max() <= 0.9 + 1e-12
    assert (weights["A0"] + weights["A2"]).between(0.1 - 1e-9, 0.4 + 1e-9).all()


def test_under_a_ceiling_too_low_a_date_takes_the_least_volatility():
    prices = markets.prices(3)
    with pytest.warns(GpfinWarning, match="decisions had no optimum"):
        run = backtest(prices, TrendStrategy(max_vol=0.122, bounds=(0, None), budget=1))
    assert 0 < len(run.unsolved) < len(run.weights)
    date = run.unsolved.index[-1]
    calmest = np.linalg.solve(window_returns(prices[:date]).cov(), np.ones(4))
    assert_allclose(run.weights.loc[date], calmest / calmest.sum(), atol=1e-8)
    assert run.unsolved.loc[date, "status"] == "infeasible"
    assert f"on {date.date()} is infeasible: the lowest" in run.unsolved.loc[date, "reason"]


def test_under_limits_that_conflict_a_date_keeps_the_last_target():
    prices, strategy = markets.prices(), TrendStrategy(max_vol=1, bounds=(0, 0.3), budget=1)
    prices.loc["2014-08":, "A3"] = np.nan
    with pytest.warns(GpfinWarning, match="kept the last target.*at most 0.9"):
        run = backtest(prices, strategy)
    assert run.unsolved.index.equals(run.weights["2014-10":].index)
    assert run.weights.iloc[-1].tolist() == [*run.weights.loc["2014-09-01"][:3], 0]
    with pytest.raises(InfeasibleError, match="the budget needs"):
        backtest(prices[["A0", "A1"]], strategy)


@pytest.mark.parametrize(("assets", "months"), [(3, 12), (12, 2), (90, 1)])
def test_ledoit_wolf_counts_only_the_entries_that_it_shrinks(assets, months):
    prices = markets.random_walks(0, years=2, assets=assets).assign(cash=1.0)
    strategy = TrendStrategy(risk_months=months, shrinkage="ledoit-wolf")
    weights = backtest(prices, strategy, end="2001-02").weights
    returns = window_returns(prices[: weights.index[0]], months).drop(columns="cash")
    z = ((returns - returns.mean()) / returns.std(ddof=0)).to_numpy()
    products = (z[:, :, None] * z[:, None, :])[:, ~np.eye(assets, dtype=bool)]
    share = products.var(axis=0).sum() / len(z) / (products.mean(axis=0) ** 2).sum()
    # scikit-learn's counts the diagonal's error too, though that is 1 whatever the returns.
    assert 0 < share < ledoit_wolf_shrinkage(z) / (2 if assets == 3 else 1)
    given = backtest(prices, TrendStrategy(risk_months=months, shrinkage=share), end="2001-02")
    assert_allclose(weights.iloc[0], given.weights.iloc[0], atol=1e-11)


def test_volatility_well_above_the_ceiling_is_warned_of_and_shrinkage_lowers_it(real_data):
    prices = read_prices(real_data / "futures_wide.csv")
    with pytest.warns(GpfinWarning, match="well above the ceiling of 5.0%"):
        plain, shrunk = (
            backtest(prices, TrendStrategy(risk_months=3, shrinkage=shrinkage), start="2010")
            for shrinkage in (0, "ledoit-wolf")
        )
    assert any("well above" in caveat for caveat in plain.caveats)
    assert shrunk.stats["volatility"] < 0.75 * plain.stats["volatility"]


def test_costs_differ_by_asset():
    prices, costs = markets.prices(3), pd.Series({"A3": 40, "A2": 0, "A1": 5, "A0": 1})
    run = backtest(prices, cost_bps=costs)
    expected = reference.equity(prices, run.weights, cost_bps=costs[prices.columns].to_numpy())
    assert_allclose(run.equity, expected, atol=1e-12)
    assert "costs 0 to 40 bp" in run.summary()
    with pytest.raises(InputError, match="cost_bps for A2 must be at least 0"):
        backtest(prices, cost_bps=costs - 1)


def test_functions_that_copy_the_trend_and_covariance_give_the_same_study():
    written = TrendStrategy(
        expected_returns=lambda past, trend_months: trend(past, trend_months)[::-1],
        covariance=lambda past, risk_months: 252 * window_returns(past, risk_months).cov(),
        shrinkage=0.2,
    )
    options = QUICK | {"search": "random", "start": "2015-09", "n_jobs": 2}
    mine, built_in = (
        walk_forward(markets.ragged().drop(columns="A2"), strategy, **options)
        for strategy in (written, TrendStrategy(shrinkage=0.2))
    )
    assert_allclose(mine.trials["value"], built_in.trials["value"], atol=1e-12)
    assert_allclose(mine.weights, built_in.weights, atol=1e-12)


def test_a_function_can_neither_see_later_rows_nor_change_earlier_ones():
    prices, seen = markets.prices(3), []

    def meddling(past):
        seen.append(past.index[-1])
        for array in (past.to_numpy(), past.index.to_numpy()):
            while isinstance(array.base, np.ndarray):
                array = array.base
            assert array.size <= past.size
            assert len(past) in array.shape
        answer = trend(past)
        past.iloc[:] = 1.0
        return answer

    run = backtest(prices, TrendStrategy(expected_returns=meddling))
    dates = run.weights.index.tolist()
    # Before pandas 3 the first write fails, and that call is made again with a copy.
    assert seen == dates[: pd.__version__.startswith("2.")] + dates
    assert_allclose(run.weights, backtest(markets.prices(3)).weights, atol=1e-12)


def test_the_parameters_of_a_function_are_tuned():
    def signal(past, days, kind):
        return (past.iloc[-1] / past.iloc[-days] - 1) * (1 if kind == "follow" else -1)

    prices, space = (
        markets.prices(),
        {"days": Integer(5, 99), "kind": Categorical(["follow", "fade"])},
    )
    strategy = TrendStrategy(expected_returns=signal, params={"days": 20, "kind": "follow"})
    study = walk_forward(prices, strategy, space=space, **QUICK)
    best = dataclasses.replace(strategy, params=study.parameters.to_dict("records")[-1])
    again = backtest(prices, best, start="2014-06", end="2014-12-01")
    assert study.scores["seen"].iloc[-1] == again.stats["total_return"]
    assert "mostly f" in study.summary()
    assert list(study.parameter_stats().index) == ["days"]
    assert {label.get_text() for label in study.plot().axes[-1].get_yticklabels()} == {
        "follow",
        "fade",
    }
    with pytest.warns(GpfinWarning, match="not tuned, as no space was given: days, kind"):
        default = walk_forward(prices, strategy, **QUICK)
    assert list(default.parameters) == ["ridge", "risk_months"]
    assert "Not tuned: days, kind." in default.summary()
    with pytest.raises(InputError, match="trend_months, which the strategy's own function"):
        walk_forward(prices, strategy, space={"trend_months": Integer(1, 2)})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"expected_returns": lambda past: past.iloc[-1].shift()}, "on 2011-01-03 is NaN for A0"),
        ({"expected_returns": lambda past: past.iloc[-1][1:]}, "has no entry for A0"),
        ({"expected_returns": lambda past: None}, "must return its estimate"),
        ({"expected_returns": lambda past, span: 0}, "missing a required argument: 'span'"),
        ({"expected_returns": [0.1]}, "must be a function"),
        ({"covariance": lambda past: -np.eye(4)}, "2011-01-03 is not positive semidefinite"),
        ({"covariance": lambda past: np.eye(3)}, "3 rows, but there are 4 assets"),
        ({"params": {"span": 3}}, "no function of the strategy takes"),
        ({"params": {"ridge": 3}}, "name ridge, which is taken"),
        ({"shrinkage": "auto"}, "ledoit-wolf"),
    ],
)
def test_bad_strategies_are_named(options, message):
    with pytest.raises(InputError, match=message):
        backtest(markets.prices(), TrendStrategy(**options))


def test_trades_come_from_the_last_row_and_the_holdings():
    prices = markets.prices()[:"2014-12-17"]
    run, holdings = backtest(prices, TrendStrategy(**LIMITS)), {"A2": 0.3, "A1": -0.2}
    mu, cov = trend(prices), 252 * window_returns(prices).cov()
    for given, held in ((None, run.weights.iloc[-1]), (holdings, [0, -0.2, 0.3, 0])):
        trades, target = run.trade_now(given), allocate(mu, cov, previous=held, **LIMITS).weights
        assert_allclose(trades.T, [held, target, target - held], atol=1e-8)
    assert trades.attrs["date"] == pd.Timestamp("2014-12-17")
    for bad, message in (({"A9": 0.1}, "A9, which has no prices"), ({"A0": 5e4}, "fractions")):
        with pytest.raises(InputError, match=message):
            run.trade_now(bad)


def test_on_a_decision_date_the_target_is_the_runs_own():
    study = walk_forward(markets.prices()[:"2014-12-01"], **QUICK)
    for run in (study, study.fixed, study.equal_weight):
        assert_allclose(run.trade_now()["target"], run.weights.iloc[-1], atol=1e-14)


@pytest.mark.filterwarnings("ignore:.*well above the ceiling")
@pytest.mark.parametrize("filled", [False, True])
def test_an_asset_that_is_quoted_less_often_is_named(filled):
    prices = markets.prices(3)
    copy = prices["A0"].where(prices.index.day_of_week == 4)
    with pytest.warns(
        GpfinWarning, match="quoted less often than the rows come, first in 2011: copy\\."
    ):
        backtest(prices.assign(copy=copy.ffill() if filled else copy), TrendStrategy(max_vol=0.1))


def test_two_pairs_of_bounds_are_read_as_released_with_a_warning():
    mu, cov = pd.Series({"a": 1.0, "b": -1.0}), np.eye(2)
    with pytest.warns(GpfinWarning, match="If you meant the first from 0.1 to 0.3"):
        released = allocate(mu, cov, max_vol=None, bounds=[(0.1, 0.3), (0.5, 0.75)])
    by_asset = allocate(mu, cov, max_vol=None, bounds={"b": (0.5, 0.75), "a": (0.1, 0.3)})
    assert_allclose([released.weights, by_asset.weights], [[0.5, 0.3], [0.3, 0.5]])
    strategy = TrendStrategy(bounds={"A0": (0.1, 0.1), "A1": (None, 0)})
    weights = backtest(markets.prices(3, assets=2), strategy).weights
    assert (weights["A0"] == 0.1).all()
    assert (weights["A1"] <= 0).all()
