"""What holds for every kind of strategy, on every calendar."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from gpfin import (
    Integer,
    OptimizedStrategy,
    RiskModel,
    Strategy,
    TrendStrategy,
    backtest,
    walk_forward,
)
from support import markets

PRICES = markets.ragged(5)
DATA = {"cash_rate": markets.cash_rates(), "universe": markets.membership(PRICES)}
FEES = {"cost_bps": 7, "borrow_bps": 60, "short_bps": 30}
CALENDARS = ["daily", "weekly", "monthly", "month-end", "quarterly", "yearly", PRICES.index[::37]]
pytestmark = pytest.mark.filterwarnings("ignore::gpfin.GpfinWarning")


def momentum(past, days=20):
    return np.sign(past.to_numpy()[-1] - past.to_numpy()[-days]) / 4


def halfway(past, held, days=20):
    return (held.to_numpy() + momentum(past, days)) / 2


def contrary(past):
    return -momentum(past)


STRATEGIES = {
    "trend": TrendStrategy(trend_months=3, risk_months=3),
    "held": TrendStrategy(risk_months=3, penalty_from="held", trade_penalty=0.01),
    "calibrated": TrendStrategy(risk_months=3, calibrate_risk=True, covariance="ewma"),
    "signal": TrendStrategy(expected_returns=contrary),
    "function": Strategy(momentum),
    "function of holdings": Strategy(halfway),
    "whole history": Strategy(lambda prices: np.sign(prices.diff(20)) / 4, whole_history=True),
    "optimized": OptimizedStrategy(
        lambda prices, days=20: prices.pct_change(days),
        RiskModel(18, factors=2),
        whole_history=True,
        check_look_ahead=False,
        benchmark_weights="equal",
        max_tracking_error=0.05,
        max_turnover=0.5,
    ),
    "table": markets.random_weights(PRICES),
}


def altered(cut):
    """Return the prices, and the rates and membership, all changed from row ``cut`` on."""
    day, prices = PRICES.index[cut], PRICES.copy()
    prices.iloc[cut:] *= np.random.default_rng(cut).uniform(0.97, 1.03, prices.iloc[cut:].shape)
    prices.iloc[cut:, 0] = np.nan
    rates, universe = (own.copy() for own in DATA.values())
    rates[day], universe.loc[day] = 0.15, [False, True, False, True, True]
    rates[rates.index > day], universe[universe.index > day] = 0.0, False
    return prices, {"cash_rate": rates, "universe": universe}


def assert_same_until(day, one, other, tables):
    for name in tables:
        own, theirs = (pd.DataFrame(getattr(run, name))[:day] for run in (one, other))
        assert_frame_equal(own, theirs, check_exact=True, check_freq=False)


@pytest.mark.parametrize("calendar", range(len(CALENDARS)))
@pytest.mark.parametrize("kind", STRATEGIES)
@settings(max_examples=3)
@given(cut=st.integers(600, 1250), lag=st.integers(0, 2), funded=st.booleans())
def test_the_future_changes_nothing_and_the_parts_add_up(kind, calendar, cut, lag, funded):
    options = FEES | {"rebalance": CALENDARS[calendar], "lag": lag, "funded": funded}
    (prices, data), last = altered(cut), PRICES.index[cut - 1]
    one = backtest(PRICES, STRATEGIES[kind], **DATA, **options)
    other = backtest(prices, STRATEGIES[kind], **data, **options)
    assert_same_until(last, one, other, ["weights", "equity", "exposure", "contributions"])
    for run in (one, other):
        assert run.contributions.index.equals(run.returns.index)
        assert_allclose(run.contributions.sum(axis=1), run.returns, rtol=0, atol=1e-13)


@pytest.mark.parametrize("rebalance", ["month-end", "quarterly"])
@pytest.mark.parametrize(
    ("kind", "name"),
    [("held", "trend_months"), ("function of holdings", "days"), ("optimized", "days")],
)
def test_the_future_changes_nothing_in_a_study(kind, name, rebalance):
    options = FEES | {"space": {name: Integer(2, 12)}, "n_evals": 4, "lookback_months": None}
    prices, data = altered(1000)
    one, other = (
        walk_forward(own, STRATEGIES[kind], rebalance=rebalance, **dated, **options)
        for own, dated in ((PRICES, DATA), (prices, data))
    )
    assert_same_until(PRICES.index[999], one, other, ["weights", "equity", "parameters"])
    assert_allclose(one.contributions.sum(axis=1), one.returns, rtol=0, atol=1e-13)
