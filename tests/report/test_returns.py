"""The sections of returns, against plain pandas."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gpfin.report import periods, returns
from gpfin.report.blocks import Picture

CALENDARS = {
    "weekdays": ("B", None, 252, 252, "day"),
    "every day, east": ("D", "Asia/Tokyo", 365, 365, "day"),
    "weekly, west": ("W-FRI", "America/New_York", 52, 52, "week"),
    "monthly": ("ME", None, 12, 36, "month"),
}


def series(values, freq="B"):
    return pd.Series(values, pd.date_range("2020-01-02", periods=len(values), freq=freq))


def texts(table):
    return [[getattr(cell, "text", cell) for cell in row] for row in table.rows]


@pytest.fixture(autouse=True)
def _data_in_place_of_pictures(monkeypatch):
    monkeypatch.setattr(Picture, "of", lambda description, draw, *data: data)


@pytest.mark.parametrize("calendar", CALENDARS)
def test_every_figure_agrees_with_pandas(calendar):
    freq, zone, per_year, window, noun = CALENDARS[calendar]
    dates = pd.date_range("2010-03-10", "2020-08-20", freq=freq, tz=zone)
    generator = np.random.default_rng(0)
    given = pd.Series(generator.normal(0.1 / per_year, 0.1 / per_year**0.5, len(dates)), dates)
    cash = generator.uniform(0, 0.04 / per_year, len(dates))
    sections = returns.returns_sections(given, cash, per_year)

    _, table, trailing = sections["Returns by month"]
    rows = {int(row[0]): row[1:] for row in texts(table)[1:]}
    for date, growth in (1 + given).resample("ME").prod().items():
        assert rows[date.year][date.month - 1] == f"{100 * (growth - 1):z.1f}"
    for date, growth in (1 + given).resample("YE").prod().items():
        assert rows[date.year][12] == f"{100 * (growth - 1):z.1f}"
    assert rows[2010][:2] + rows[2020][8:12] == [""] * 6
    equity = (1 + given).cumprod()
    three_years = equity.iloc[-1] / equity.asof(dates[-1] - pd.DateOffset(years=3))
    assert texts(trailing)[1][2] == f"{three_years ** (1 / 3) - 1:z.1%}"

    below = equity / equity.cummax().clip(lower=1) - 1
    spells = sorted((spell for _, spell in below.groupby((below == 0).cumsum())), key=min)[:5]
    for row, spell in zip(texts(sections["The worst drawdowns"][1])[1:], spells, strict=True):
        later = dates[dates > spell.index[-1]]
        assert row[:4] == [
            f"{spell.min():.2%}",
            str(spell.index[0].date()) if spell.iloc[0] == 0 else "the start",
            str(spell.idxmin().date()),
            str(later[0].date()) if len(later) else "not yet",
        ]

    words, table = sections[f"The worst and best {noun}s"]
    ordered = given.sort_values()
    assert [row[0] for row in table.rows[1:]] == list(ordered.index[:5].strftime("%Y-%m-%d"))
    assert [row[3] for row in table.rows[1:]] == [f"{best:.2%}" for best in ordered[:-6:-1]]
    at_risk = np.quantile(given, 0.05, method="inverted_cdf")
    assert f"returned {at_risk:.2%} or less" in words
    assert f"averaged {given[given <= at_risk].mean():.2%}" in words

    _, (rolling, overall) = sections["Rolling Sharpe ratio and volatility"]
    excess, annual = given - cash, per_year**0.5
    sharpe = (excess.rolling(window).mean() / excess.rolling(window).std()).dropna()
    assert rolling.index.equals(sharpe.index)
    assert_allclose(rolling["sharpe"], annual * sharpe, atol=1e-10)
    assert_allclose(rolling["volatility"], annual * given.rolling(window).std().dropna())
    assert overall["sharpe"] == pytest.approx(annual * excess.mean() / excess.std())


def test_a_drawdown_from_the_start_and_one_that_ends_in_ruin():
    given, start = series([-0.2, 0.25, 0.0, 0.1, -0.5, -1.0, 0.3]), pd.Timestamp("2020-01-01")
    assert texts(returns.drawdown_blocks(given, start)[1])[1:] == [
        ["-100.00%", "2020-01-07", "2020-01-09", "never", "2 days"],
        ["-20.00%", "2020-01-01", "2020-01-02", "2020-01-03", "2 days"],
    ]
    assert texts(returns.month_blocks(given)[1])[1][1] == "-100.0"
    assert returns.extreme_blocks(given)[0].rows[1][3] == "25.00%"
    assert returns.finding(given, start) == "All of the equity was lost within 8 days."


def test_the_longest_drawdown_is_named_if_it_is_not_among_the_deepest():
    given = series([-0.1, 0.2] * 5 + [-0.01] + [0.0] * 19, "D")
    assert "at -1.00%, and lasted 20 days" in returns.drawdown_blocks(given)[0]


def test_short_and_flat_returns():
    sections = returns.returns_sections(series([0.01]), np.zeros(1), 252)
    assert sections["The worst drawdowns"] == ["Equity never fell below an earlier peak."]
    assert "too few" in sections["Rolling Sharpe ratio and volatility"][0]
    assert [periods.rolling_window(count, 252) for count in (90, 100, 400)] == [None, 63, 252]
    stopped = series([0.03, -0.02] * 10 + [1e-4] * 20)
    figures = periods.rolling_figures(stopped, np.zeros(40), 252, 12)
    assert figures["sharpe"].isna().tolist() == [False] * 20 + [True] * 9


def test_rolling_volatility_follows_a_change_from_monthly_rows_to_daily_ones():
    monthly = pd.date_range("2000-01-01", "2009-12-31", freq="ME")
    daily = pd.bdate_range("2010-01-01", "2014-12-31")
    sizes = np.repeat([0.1 / 12**0.5, 0.1 / 252**0.5], [len(monthly), len(daily)])
    given = pd.Series(sizes * (-1) ** np.arange(len(sizes)), monthly.append(daily))
    figures = periods.rolling_figures(given, np.zeros(len(given)), 95, 95)
    assert_allclose(figures["volatility"], 0.1, rtol=0.05)
