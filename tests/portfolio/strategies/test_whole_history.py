"""A function that answers for all the dates at once."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from gpfin import (
    GpfinWarning,
    InputError,
    Integer,
    Strategy,
    backtest,
    blend,
    walk_forward,
    write_report,
)
from support import backtest_reference as reference
from support import markets, rules

PRICES = markets.prices(3)
RAGGED = markets.ragged()
MARKET = {
    "data": {"carry": rules.carry_for(RAGGED)},
    "universe": markets.membership(RAGGED),
    "cost_bps": [3, 9, 1, 0, 5],
    "cash_rate": markets.cash_rates(),
}
WHOLE, OF_PAST = Strategy(rules.whole, whole_history=True), Strategy(rules.of_past)


def momentum(prices, days=20):
    return np.sign(prices.diff(days)) / 4


def run(rule, prices=PRICES, **options):
    return backtest(prices, Strategy(rule, whole_history=True), **options)


@pytest.mark.parametrize(("rebalance", "lag"), [("weekly", 1), ("month-end", 0), ("daily", 2)])
def test_one_rule_gives_one_result_in_all_three_forms(rebalance, lag):
    whole, of_past = (
        backtest(RAGGED, form, rebalance=rebalance, lag=lag, **MARKET) for form in (WHOLE, OF_PAST)
    )
    carry = MARKET["data"]["carry"].reindex(RAGGED.index, method="ffill")[RAGGED.columns]
    may_hold = backtest(
        RAGGED,
        Strategy(lambda past: [0.1] * past.shape[1]),
        rebalance=rebalance,
        universe=MARKET["universe"],
    )
    weights = (
        rules.whole(RAGGED.ffill(), carry)
        .loc[may_hold.weights.index]
        .where(may_hold.weights > 0, 0)
    )
    table = backtest(RAGGED, weights, lag=lag, **MARKET | {"data": None})
    for other in (of_past, table):
        assert_allclose(whole.equity, other.equity, rtol=1e-10)
        assert_frame_equal(whole.weights, other.weights, rtol=0, atol=1e-12)


def test_its_equity_is_that_of_a_plain_ledger():
    result = run(momentum, cost_bps=5)
    weights = momentum(PRICES).loc[result.weights.index]
    assert_allclose(result.equity, reference.equity(PRICES, weights, cost_bps=5), atol=1e-12)


def test_a_blend_and_a_study_on_a_grid_are_the_same_in_both_forms():
    space = {"fast": Integer(5, 25, step=10), "slow": Integer(40, 120, step=40)}
    grid = {"search": "grid", "lookback_months": 6, "objective": "sharpe", "retune": "quarterly"}
    for job, options in (blend, {}), (walk_forward, grid):
        whole, of_past = (
            job(RAGGED, form, space=space, **MARKET, **options) for form in (WHOLE, OF_PAST)
        )
        assert_allclose(whole.equity, of_past.equity, rtol=1e-6 if job is blend else 1e-10)
        assert_frame_equal(whole.trade_now(), of_past.trade_now(), atol=1e-6)
    assert_frame_equal(whole.trials, of_past.trials, atol=1e-10)


def test_it_gets_every_row_and_asset_with_gaps_filled():
    shown = []
    backtest(
        RAGGED,
        Strategy(lambda prices: shown.append(prices) or prices * 0, whole_history=True),
        end="2014",
    )
    assert_frame_equal(shown[0], RAGGED[:"2014"].ffill(), check_freq=False)


def month_ends(prices):
    return momentum(prices).groupby(prices.index.to_period("M")).tail(1)


FORMS = {
    "columns reversed": lambda prices: momentum(prices).iloc[:, ::-1],
    "rows reversed": lambda prices: momentum(prices)[::-1],
    "only month ends": month_ends,
    "calendar month ends": lambda prices: momentum(prices).resample("ME").last(),
    "polars": lambda prices: pl.from_pandas(momentum(prices).reset_index()),
    "an array": lambda prices: momentum(prices).to_numpy(),
    "single precision": lambda prices: momentum(prices).astype("float32"),
    "nullable": lambda prices: momentum(prices).astype("Float64"),
    "another zone": lambda prices: momentum(prices).tz_localize("Asia/Tokyo"),
}


@pytest.mark.parametrize("form", FORMS)
def test_any_form_of_answer_gives_the_same_run(form):
    dates = (
        month_ends(PRICES).index + pd.offsets.MonthEnd(0)
        if "calendar" in form
        else month_ends(PRICES).index
    )
    result = run(FORMS[form], rebalance=dates)
    expected = month_ends(PRICES).reindex(result.weights.index, method="ffill")
    assert_frame_equal(result.weights, expected, check_freq=False)


def test_a_blank_or_an_absent_asset_is_zero_and_one_asset_may_be_a_series():
    result = run(lambda prices: (prices[["A2", "A0"]] > 0).astype(float).assign(A0=np.nan))
    assert (result.weights == [0, 0, 1, 0]).all(axis=None)
    alone = run(lambda prices: prices["A1"].diff(5) > 0, PRICES[["A1"]]).weights["A1"]
    assert alone.tolist() == (PRICES["A1"].diff(5) > 0)[alone.index].tolist()


def test_changing_its_arguments_or_reusing_its_answer_harms_no_other_call():
    reused = PRICES * 0

    def careless(prices, other, days=20):
        reused.iloc[:] = (momentum(prices, days) * np.sign(other)).to_numpy()
        prices.iloc[:], other.iloc[:] = 1.0, -1.0
        prices.index.name = prices.columns.name = "mine"
        return reused

    options = {"space": {"days": Integer(5, 40)}, "n_sets": 6}
    careful = blend(PRICES, Strategy(momentum, whole_history=True), **options)
    result = blend(
        PRICES, Strategy(careless, whole_history=True), data={"other": PRICES}, **options
    )
    assert_frame_equal(result.weights, careful.weights, check_exact=True)
    assert_frame_equal(PRICES, markets.prices(3))


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda prices: None, "is None, but .* a table by date and asset"),
        (lambda prices: prices.iloc[-1], "is one row of weights"),
        (lambda prices: {"A0": 1}, "must be a table by date"),
        (lambda prices: prices.to_numpy()[1:], r"shape \(781, 4\), but the prices have"),
        (lambda prices: prices.assign(B=0.0), "has B, which has no prices"),
        (lambda prices: prices.reset_index(drop=True), "must be indexed by date"),
        (lambda prices: prices[["A0", "A0"]], "more than one column named A0"),
        (lambda prices: pd.concat([prices, prices]), "2010-01-01 is repeated"),
        (lambda prices: prices.assign(A1="half"), "'half', not a number"),
        (lambda prices: prices[:0], "is empty"),
        (lambda prices: (prices * 0).assign(A2=np.inf), "on 2011-01-03 is infinite for A2"),
        (lambda prices, held: prices, "cannot take held"),
    ],
)
def test_an_answer_that_is_no_table_of_weights_is_named(rule, message):
    with pytest.raises(InputError, match=message):
        run(rule)


def test_a_rule_of_the_other_form_is_told_so():
    with pytest.raises(InputError, match="or give whole_history=True"):
        backtest(PRICES, Strategy(momentum))


def test_an_infinite_weight_that_is_never_held_is_no_fault():
    def by_volatility(prices):  # An asset whose prices have ended has none.
        return 0.001 / prices.pct_change().rolling(70).std().round(9)

    assert np.isinf(by_volatility(RAGGED.ffill())["A2"].iloc[-1])
    assert run(by_volatility, RAGGED).weights["A2"].iloc[-1] == 0


def test_an_exception_names_the_parameters_and_in_a_blend_fails_only_that_set():
    def fragile(prices, days=20):
        return momentum(prices, days) * ((days - 7) / (days - 7))

    strategy, space = Strategy(fragile, whole_history=True), {"days": Integer(5, 9)}
    with pytest.raises(ZeroDivisionError) as caught:
        walk_forward(PRICES, strategy, space=space, lookback_months=3)
    assert caught.value.__notes__ == ["In weights, over the whole history, with {'days': 7}"]
    with pytest.warns(GpfinWarning, match="1 of 5 sets failed.*days=7.*ZeroDivisionError"):
        assert (blend(PRICES, strategy, space=space).shares[2] == 0).all()


def test_a_long_warm_up_and_weights_in_per_cent_are_warned_of():
    with pytest.warns(GpfinWarning, match="blank up to 2011-12-01.*12 of 24.*min_history_months"):
        run(lambda prices: momentum(prices, 510))
    assert run(lambda prices: momentum(prices, 510).fillna(0)).caveats == ()
    with pytest.warns(GpfinWarning) as caught:
        run(lambda prices: prices * 0 + 25)
    assert "per cent" in str(caught[0].message)


@pytest.mark.usefixtures("unrendered_reports")
def test_trades_come_from_the_last_row_and_results_can_be_pickled_and_reported(tmp_path):
    prices = PRICES[:"2012-11-20"]
    result = pickle.loads(pickle.dumps(run(momentum, prices)))
    assert result.trade_now()["target"].tolist() == momentum(prices).iloc[-1].tolist()
    with_data = backtest(RAGGED, WHOLE, **MARKET)
    assert backtest(RAGGED, with_data.strategy, **with_data.settings).stats == with_data.stats
    write_report(with_data, tmp_path / "run.html")
    page = (tmp_path / "run.html").read_text()
    assert "whole_history=True" in page
    assert "No look-ahead was found in 11 calls" in page
    assert "313 rows from 2010-01-02, fingerprint" in page
