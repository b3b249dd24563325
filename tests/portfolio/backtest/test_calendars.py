"""Decision dates, windows, rows in a year, and membership."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gpfin import GpfinWarning, InputError, Integer, Strategy, TrendStrategy, backtest, walk_forward
from support import markets

PRICES = markets.prices(3)
ALL_IN = Strategy(lambda past: np.full(past.shape[1], 1 / past.shape[1]), min_history_months=0)


def trends(prices, months=1, **options):
    """With this ridge and no ceiling, each target is the last one plus the trend."""
    strategy = TrendStrategy(trend_months=months, risk_months=9, ridge=0.5, max_vol=None)
    weights = backtest(prices, strategy, funded=False, **options).weights.iloc[:, 0]
    return weights.diff().fillna(weights)


def swinging(dates, volatility=0.2):
    """Prices that move by exactly this much a year, at any spacing of the rows."""
    years = np.diff(dates) / pd.Timedelta(days=365.25)
    moves = volatility * np.sqrt(pd.Series(years).rolling(6, 1, center=True).mean().to_numpy())
    signs = (-1) ** np.arange(len(moves))
    return pd.DataFrame({"A": np.cumprod(np.append(1, 1 + moves * signs))}, dates)


@pytest.mark.parametrize(
    ("rebalance", "period", "keep"),
    [
        ("daily", "D", "first"),
        ("weekly", "W", "first"),
        ("month-end", "M", "last"),
        ("quarterly", "Q", "first"),
        ("yearly", "Y", "first"),
    ],
)
def test_decisions_fall_where_the_word_says(rebalance, period, keep):
    dates = backtest(PRICES, ALL_IN, rebalance=rebalance).weights.index
    assert dates.equals(PRICES.index[~PRICES.index.to_period(period).duplicated(keep)])


@pytest.mark.parametrize(
    ("week", "last", "counts"),
    [
        ("1111100", "2011-04-29", True),  # A Friday, with only a weekend left.
        ("1111100", "2011-04-28", False),
        ("1111111", "2011-04-29", False),
        ("1111001", "2011-04-28", True),
        ("0000100", "2011-03-25", True),
    ],
)
def test_the_last_row_is_a_month_end_if_its_own_week_has_no_day_left(week, last, counts):
    prices = markets.prices(2, freq=pd.offsets.CustomBusinessDay(weekmask=week))[:last]
    dates = backtest(prices, ALL_IN, rebalance="month-end").weights.index
    assert (dates[-1] == pd.Timestamp(last)) == counts


def test_given_dates_move_to_the_next_row():
    given = ["2011-03-05", "2011-03-06", pd.Timestamp("2010-06-01", tz="Asia/Tokyo"), "2030-01-01"]
    dates = backtest(PRICES, ALL_IN, rebalance=given).weights.index
    assert dates.strftime("%F").tolist() == ["2010-06-01", "2011-03-07"]
    for bad, message in (([], "no dates"), (["2030-01-01"], "no decision date"), (5, "list of")):
        with pytest.raises(InputError, match=message):
            backtest(PRICES, rebalance=bad)


@pytest.mark.parametrize(("freq", "months"), [("ME", 1), ("BME", 1), ("BMS", 1), ("QE", 3)])
def test_a_month_back_from_monthly_rows_is_the_row_before(freq, months):
    dates = pd.date_range("2010-01-01", periods=120, freq=freq)
    prices = pd.DataFrame({"A": 1.01 ** np.arange(120)}, dates)
    assert_allclose(trends(prices, months), 0.01)


def test_a_month_back_from_a_month_end_decision_is_the_month_end_before():
    ends = PRICES.groupby(PRICES.index.to_period("M")).tail(1)
    for rebalance in ("month-end", ends.index):
        found = trends(PRICES, rebalance=rebalance)
        assert_allclose(found, ends["A0"].pct_change()[found.index], atol=1e-12)


@pytest.mark.parametrize(
    ("week", "periods"),
    [("1111101", 313), ("1111001", 252), ("1111000", 209), ("1010100", 156.5), ("1100000", 104)],
)
def test_any_week_annualises_rightly(week, periods):
    dates = pd.date_range("2010", "2016", freq=pd.offsets.CustomBusinessDay(weekmask=week))
    moves = 0.2 / np.sqrt(periods) * (-1) ** np.arange(len(dates))
    prices = pd.DataFrame({"A": np.cumprod(1 + moves)}, dates)
    held = backtest(prices, ALL_IN, start="2011")
    assert held.stats["volatility"] == pytest.approx(0.2, rel=0.005)
    at_ceiling = backtest(prices, TrendStrategy(ridge=0)).weights["A"].abs()
    assert_allclose(at_ceiling, 0.05 / 0.2, rtol=0.02)


@pytest.mark.parametrize("freqs", [("ME", "B"), ("B", "ME"), ("W", "B"), ("B", "D")])
def test_a_change_of_frequency_annualises_rightly(freqs):
    early, late = (
        pd.date_range(*span, freq=freq)
        for span, freq in zip([("2010", "2013-12-31"), ("2014-01-02", "2019")], freqs, strict=True)
    )
    prices = swinging(early.append(late))
    assert backtest(prices, ALL_IN, lag=0).stats["volatility"] == pytest.approx(0.2, rel=0.04)
    at_ceiling = backtest(prices, TrendStrategy(ridge=0)).weights["A"].abs()
    assert_allclose(at_ceiling, 0.05 / 0.2, rtol=0.15)


def test_an_asset_outside_the_universe_is_sold_and_keeps_its_history():
    universe = pd.DataFrame(
        {"A0": [True, True, True], "A1": [True, None, True], "A2": [False, True, True]},
        pd.to_datetime(["2010-01-01", "2011-06-15", "2012-01-02"]),
    )
    run = backtest(PRICES, universe=universe)
    held = run.weights != 0
    assert not held["A3"].any()
    assert held["A2"].idxmax() == pd.Timestamp("2011-07-01")  # With no new year of waiting.
    assert held.index[~held["A1"]].strftime("%Y-%m").tolist() == [
        f"2011-{m:02}" for m in range(7, 13)
    ]
    assert (run.contributions.loc["2011-07-05":"2012-01-03", "A1"] == 0).all()
    study = walk_forward(markets.prices(), universe=universe, n_evals=2, start="2014-10")
    assert_allclose(study.equal_weight.weights.iloc[-1], [1 / 3, 1 / 3, 1 / 3, 0])


def test_a_universe_that_cannot_be_trusted_is_named():
    one = PRICES.index[:1]
    for cell, message in (("False", "A1 on 2010-01-01 is 'False'"), (0.4, "0.4 for A1")):
        with pytest.raises(InputError, match=message):
            backtest(PRICES, universe=pd.DataFrame({"A0": True, "A1": cell}, one))
    with pytest.warns(GpfinWarning, match="without prices: Enron"):
        backtest(PRICES, universe=pd.DataFrame({"A0": 1, "Enron": 1}, one))
    with pytest.raises(InputError, match="universe has a0, but the assets are A0"):
        backtest(PRICES, universe=pd.DataFrame({"a0": True}, one))
    with pytest.raises(InputError, match="a place in the universe"):
        backtest(PRICES, universe=pd.DataFrame({"A0": False}, one))


def test_a_trial_reaches_back_at_least_one_decision():
    space = {"trend_months": Integer(1, 3)}
    study = walk_forward(markets.prices(), space=space, rebalance="yearly", lookback_months=6)
    trial = study.trials.iloc[-1]
    strategy = TrendStrategy(trend_months=trial["trend_months"])
    again = backtest(
        markets.prices(), strategy, rebalance="yearly", start="2013", end=trial["date"]
    )
    assert trial["value"] == again.stats["total_return"]


def test_the_summary_says_when_a_year_has_other_than_252_rows():
    weekdays = markets.prices()
    run = backtest(weekdays)
    assert run.stats["periods_per_year"] == 252
    assert "252 periods a year (the prices have 261; set it with periods_per_year)" in str(run)
    with_holidays = weekdays.drop(weekdays.index[::29])
    for other in backtest(weekdays, periods_per_year=252), backtest(with_holidays):
        assert "periods_per_year" not in str(other)
