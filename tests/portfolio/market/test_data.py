"""The user's other tables, as functions are shown them."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

from gpfin import GpfinWarning, InputError, Integer, Strategy, TrendStrategy, backtest, walk_forward
from support import markets, rules

PRICES = markets.prices(3)
CARRY = rules.carry_for(PRICES)
# A Saturday's row is known from Monday.
ALIGNED = CARRY.shift(2, "D").reindex(PRICES.index, method="ffill")[PRICES.columns]
ALIGNED.index = pd.DatetimeIndex(ALIGNED.index, freq=None)


def shown(table, whole_history, prices=PRICES):
    """Return the table as a function sees it on the last row."""
    seen = []

    def rule(prices, given):
        assert given.index.equals(prices.index)
        seen.append(given)
        return prices * 0 if whole_history else {}

    strategy = Strategy(rule, whole_history=whole_history, check_look_ahead=False)
    backtest(prices, strategy, data={"given": table, "unused": CARRY}, rebalance=prices.index[-1:])
    return seen[0]


both_forms = pytest.mark.parametrize("whole_history", [False, True])


@both_forms
@pytest.mark.parametrize(
    "table",
    [
        CARRY,
        CARRY[::-1],
        CARRY.tz_localize("Pacific/Auckland"),
        CARRY.shift(23, "h").tz_localize("America/Los_Angeles"),
        CARRY.set_axis(CARRY.index.strftime("%F")),
        CARRY.assign(UNPRICED=1.0),
        pl.from_pandas(CARRY.reset_index(names="date")),
    ],
)
def test_each_row_has_the_latest_that_was_known_in_the_prices_columns(table, whole_history):
    assert ALIGNED[5:].isna().any(axis=None)
    assert_frame_equal(shown(table, whole_history), ALIGNED)


@both_forms
def test_a_series_a_table_of_other_things_and_flags_keep_their_form(whole_history):
    assert_series_equal(shown(CARRY["A1"], whole_history), ALIGNED["A1"])
    macro = CARRY.set_axis(["vix", "A0", "cpi", "rate"], axis=1)
    assert_frame_equal(
        shown(macro, whole_history), ALIGNED.iloc[:, ::-1].set_axis(macro.columns, axis=1)
    )
    assert_frame_equal(shown(CARRY > 0, whole_history), ALIGNED > 0)
    in_tokyo = PRICES.tz_localize("Asia/Tokyo")
    assert_allclose(shown(CARRY, whole_history, in_tokyo), ALIGNED)


def test_a_function_of_past_gets_only_the_assets_that_it_may_hold():
    late = PRICES.assign(A1=PRICES["A1"]["2012-06":])
    with pytest.warns(GpfinWarning, match="never held"):
        assert_frame_equal(shown(CARRY, False, late), ALIGNED.drop(columns="A1"))


@both_forms
@pytest.mark.parametrize(
    ("table", "message"),
    [
        (CARRY[:"2010"], "given in data has no value after 2010-12-25"),
        (CARRY.where(CARRY.index.to_series() < "2011", axis=0), "no value after 2010-12-25"),
        (CARRY.shift(2000, "D"), "no value up to 2012-12-31"),
        (CARRY.drop(columns="A2"), "no column for A2"),
    ],
)
def test_a_table_that_falls_short_is_warned_of(table, message, whole_history):
    with pytest.warns(GpfinWarning, match=message):
        assert list(shown(table, whole_history)) == list(PRICES)


def test_stale_data_is_warned_of_again_before_trading_and_unused_data_once():
    with pytest.warns(GpfinWarning, match="no value after 2011-12-31"):
        run = backtest(PRICES, Strategy(rules.of_past), data={"carry": CARRY[:"2011"]})
    with pytest.warns(GpfinWarning, match="no value after 2011-12-31"):
        run.trade_now()
    with pytest.warns(GpfinWarning, match="data has no effect.*named cary"):
        backtest(PRICES, Strategy(lambda past, carry=None: {}), data={"cary": CARRY})


def test_a_signal_gets_the_tables_that_it_names():
    def expected(past, carry):
        return carry.iloc[-1].fillna(0)

    def covariance(past, level):
        return np.eye(4) * level.iloc[-1]

    level = pd.Series(0.04, PRICES.index)
    strategy = TrendStrategy(
        expected_returns=expected, covariance=covariance, ridge=0, risk_aversion=10
    )
    weights = backtest(PRICES, strategy, data={"carry": CARRY, "level": level}).weights
    assert_allclose(weights, ALIGNED.loc[weights.index].fillna(0) / 0.4, atol=1e-12)


def test_a_table_takes_the_place_of_a_default_and_is_no_parameter():
    strategy = Strategy(lambda past, carry=None, size=1: size * carry.iloc[-1].fillna(0))
    options = {"data": {"carry": CARRY}, "lookback_months": 3, "start": "2012-11"}
    assert walk_forward(PRICES, strategy, space={"size": Integer(1, 2)}, **options).weights.any(
        axis=None
    )
    with pytest.raises(InputError, match="not 'carry'"):
        walk_forward(PRICES, strategy, space={"carry": Integer(1, 2)}, **options)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (None, "missing a required argument: 'carry'; give it in params, or as a table in data"),
        ({"cary": CARRY}, "'carry'.*which has cary"),
        (CARRY, "data must be a dict of tables by name"),
        ({"my carry": CARRY}, "cannot be the name of an argument"),
        ({"held": CARRY}, "held, which is taken"),
        ({"carry": CARRY, "fast": CARRY}, "fast is both a parameter and a table"),
        ({"carry": 0.03}, "carry in data must be a DataFrame or Series by date"),
        ({"carry": CARRY.reset_index(drop=True)}, "carry in data must be indexed by date"),
        ({"carry": pd.concat([CARRY, CARRY])}, "is repeated in carry in data"),
        ({"carry": CARRY.assign(A1="high")}, "carry in data: A1 on 2010-01-02 is 'high'"),
    ],
)
def test_bad_data_is_named(data, message):
    with pytest.raises(InputError, match=message):
        backtest(PRICES, Strategy(rules.of_past, params={"fast": 5}), data=data)
