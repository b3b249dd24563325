"""What to trade now: drifted holdings, and stale prices."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gpfin import GpfinWarning, InputError, Integer, Strategy, TrendStrategy, backtest, walk_forward
from support import backtest_reference as reference
from support import markets

EVEN = Strategy(lambda past: np.full(past.shape[1], 0.25))


def ended(weeks):
    prices = markets.prices(3)[:"2012-11-28"].copy()
    prices.loc[prices.index[-1] - pd.Timedelta(weeks=weeks) :, "A1"] = np.nan
    return prices


def test_the_drifted_weights_can_be_taken_as_held():
    prices = markets.prices(3)[:"2012-11-20"]
    run = backtest(prices, cost_bps=5)
    trades = run.trade_now("drifted")
    assert_allclose(trades["held"], reference.ledger(prices, run.weights, cost_bps=5)[1].iloc[-1])
    assert (trades.attrs["held"], run.trade_now().attrs["held"]) == ("drifted", "last target")
    with pytest.raises(InputError, match='or "drifted"'):
        run.trade_now("drift")


@pytest.mark.parametrize("lag", [0, 1])
def test_on_a_decision_date_drifted_holdings_give_the_runs_own_target(lag):
    prices, strategy = markets.prices(3)[:"2012-11-01"], TrendStrategy(penalty_from="held")
    run = backtest(prices, strategy, lag=lag)
    assert_allclose(run.trade_now("drifted")["target"], run.weights.iloc[-1], atol=1e-13)


@pytest.mark.filterwarnings("ignore:.*well above the ceiling", "ignore:holdings are weights")
@pytest.mark.parametrize("held", [0.0, 0.1, -0.1, 50.0])
def test_nothing_is_added_to_a_stale_asset_and_the_rest_keeps_its_limits(held):
    prices = ended(8)
    prices["A1"] *= np.exp(np.arange(len(prices)) / 250)  # So that the trend would buy it.
    run = backtest(prices, TrendStrategy(risk_months=1, budget=0.3))
    with pytest.warns(GpfinWarning, match=r"last price is stale: A1 \(from 2012-10-02\)"):
        target = run.trade_now({"A1": held})["target"]
    assert min(held, 0) <= target["A1"] <= max(held, 0)
    assert target.sum() == pytest.approx(0.3)


def test_every_kind_of_run_leaves_a_stale_asset_alone():
    prices = ended(3)
    strategy = Strategy(lambda past, size: np.full(4, size / 10), params={"size": 2})
    study = walk_forward(prices, strategy, space={"size": Integer(1, 3)}, lookback_months=3)
    table = backtest(prices, pd.DataFrame({"A0": 0.2, "A1": 0.3}, prices.index[::20]))
    for run in (study, study.fixed, study.equal_weight, table):
        with pytest.warns(GpfinWarning, match="stale: A1"):
            target = run.trade_now({})["target"]
        assert (target["A1"], target["A0"] > 0) == (0, True)


def test_a_price_is_not_stale_within_its_usual_gaps():
    assert backtest(ended(1), EVEN).trade_now({})["target"]["A1"] == 0.25
    weekly = ended(2)
    weekly.loc[weekly.index.day_of_week != 1, "A1"] = np.nan
    assert backtest(weekly, EVEN).trade_now({})["target"]["A1"] == 0.25


@pytest.mark.parametrize("every", [1, 21, 252, 9999])
def test_a_table_that_ended_long_ago_is_warned_of(every):
    prices = markets.prices()
    weights = (prices * 0 + 0.2).iloc[::every]
    old = weights[:"2012"]
    with pytest.warns(GpfinWarning, match=f"no row after {old.index[-1].date()}"):
        assert backtest(prices, old).trade_now()["target"].tolist() == [0.2] * 4
    if len(weights) > 1:
        assert backtest(prices, weights).trade_now()["trade"].tolist() == [0] * 4


def test_holdings_that_look_like_contracts_are_warned_of():
    run = backtest(markets.prices(), EVEN)
    for holdings, named in [
        ({"A1": 12}, "A1 is taken to be 12"),
        ({"A0": 1, "A2": -2}, "A2"),
        ({"A0": 7.5}, "A0"),
    ]:
        with pytest.warns(GpfinWarning, match=f"holdings are weights, so {named}.*contracts"):
            run.trade_now(holdings)
    assert run.trade_now({"A0": 1, "A1": -1})["held"].tolist() == [1, -1, 0, 0]
    levered = backtest(markets.prices(), Strategy(lambda past: [1.5, -1.5, 0.5, 0]))
    assert levered.trade_now({"A0": 2.4, "A1": -1.9})["trade"]["A0"] == pytest.approx(-0.9)
