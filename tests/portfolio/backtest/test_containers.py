"""The same data in another container, or another time zone, gives the same run."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from gpfin import InputError, backtest
from support import markets

PRICES = markets.ragged(3)[["A0", "A3", "A4"]].rename(columns={"A0": "LOW", "A3": "NAV"})
pytestmark = pytest.mark.filterwarnings("ignore:.*a weight stayed in cash")


def quotes():
    fields = {"Adj Close": PRICES, "Close": PRICES.round(), "Volume": PRICES * 0 + 1e6}
    return pd.concat(fields, axis=1, names=["Price", "Ticker"])


def in_polars(frame, dates=pl.Date):
    columns = {name: column.to_numpy() for name, column in frame.items()}
    days = pl.Series(frame.index.to_numpy().astype("M8[D]")).cast(dates)
    return pl.DataFrame(columns, nan_to_null=True).with_columns(Date=days)


def long():
    return quotes().stack(future_stack=True).dropna(subset="Close")


CONTAINERS = {
    "field, ticker": quotes,
    "ticker, field": lambda: quotes().swaplevel(axis=1),
    "one field": lambda: quotes()[["Adj Close"]],
    "a date column": PRICES.reset_index,
    "long index": long,
    "long columns": lambda: long().reset_index(),
    "polars": lambda: in_polars(PRICES),
    "lazy": lambda: in_polars(PRICES).lazy(),
    "text dates": lambda: in_polars(PRICES, pl.String),
    "Tokyo": lambda: in_polars(PRICES, pl.Datetime).with_columns(
        pl.col("Date").dt.replace_time_zone("Asia/Tokyo")
    ),
    "arrow": lambda: in_polars(PRICES).to_arrow(),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_prices_in_any_container(name):
    run, expected = backtest(CONTAINERS[name]()), backtest(PRICES)
    np.testing.assert_allclose(run.weights[PRICES.columns], expected.weights, atol=1e-12)
    assert run.equity.index.strftime("%F").equals(expected.equity.index.strftime("%F"))


def test_one_instruments_fields_are_one_asset():
    one = quotes().xs("A4", axis=1, level=1)
    assert_array_equal(backtest(one).equity, backtest(PRICES[["A4"]]).equity)


def test_frames_that_hold_no_prices_are_named():
    for frame, message in [
        (quotes()[["Volume"]], "no column is plainly the value"),
        (in_polars(PRICES).drop("Date"), "no column of dates"),
        (in_polars(PRICES).with_columns(note=pl.lit("a")), "note on 2010-01-01 is 'a'"),
        (pd.concat([long(), long()[:1]]), "2010-01-01 is repeated"),
        ({"A": [1, 2]}, "must be a DataFrame or Series by date, not dict"),
    ]:
        with pytest.raises(InputError, match=message):
            backtest(frame)


@pytest.mark.parametrize(
    "restamp",
    [
        lambda table: table.tz_localize("Asia/Tokyo"),
        lambda table: table.shift(16, "h").tz_localize("America/New_York"),
        lambda table: table.set_axis(
            [day.tz_localize(["Asia/Tokyo", "America/Lima"][day.day % 2]) for day in table.index]
        ),
        lambda table: table.set_axis(table.index.strftime("%F")).iloc[::-1],
        lambda table: in_polars(pd.DataFrame(table).rename(columns=str)),
    ],
    ids=["Tokyo", "New York", "both", "text", "polars"],
)
def test_whatever_is_dated_is_read_by_its_local_date(restamp):
    dated = {
        "strategy": markets.random_weights(PRICES),
        "cash_rate": markets.cash_rates(),
        "universe": markets.membership(PRICES),
        "benchmark": PRICES["A4"],
    }
    prices = PRICES.tz_localize("Europe/Berlin")
    run = backtest(prices, **{name: restamp(table) for name, table in dated.items()})
    assert run.stats == backtest(PRICES, **dated).stats
