"""The sections that need only a series of returns.

``returns`` are fractions by ascending date, with no blanks. ``cash`` is what cash earned over each
of them, and ``periods`` is how many make a year. ``start`` is the date before the first return.
"""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from gpfin._base.checks import Array
from gpfin._base.dates import YEAR_DAYS, frequency_name, local_days
from gpfin._base.text import counted, figure
from gpfin.report.blocks import Blocks, Cell, Picture, Row, Table
from gpfin.report.periods import (
    Drawdown,
    drawdowns,
    monthly_returns,
    overall_figures,
    rolling_figures,
    rolling_window,
    trailing_returns,
    until_ruin,
    yearly_returns,
)
from gpfin.report.plots import draw_rolling

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_NOUNS = {"daily": "day", "weekly": "week", "monthly": "month", "quarterly": "quarter"}
_MOST_WORST = 5
_FEWEST_FOR_TAIL = 100


def returns_sections(
    returns: pd.Series,
    cash: Array,
    periods: float,
    *,
    start: pd.Timestamp | None = None,
    compared: Mapping[str, pd.Series] | None = None,
) -> dict[str, Blocks]:
    """Return them all, by heading. ``compared`` has named returns for a table by year."""
    if returns.empty:
        return {}
    return {
        "Returns by year": year_blocks(compared) if compared and len(compared) > 1 else [],
        "Returns by month": month_blocks(returns),
        "The worst drawdowns": drawdown_blocks(returns, start),
        f"The worst and best {row_noun(returns)}s": extreme_blocks(returns),
        "Rolling Sharpe ratio and volatility": rolling_blocks(returns, cash, periods),
    }


def finding(returns: pd.Series, start: pd.Timestamp) -> str:
    """Return what became of the money, in a sentence or two."""
    if returns.empty:
        return "The run ends on its first date, so it has no returns."
    returns = until_ruin(returns)
    total, span = float(np.prod(1 + returns.to_numpy())) - 1, _length(start, returns.index[-1])
    if total <= -1:
        return f"All of the equity was lost within {span}."
    moved = f"{'rose' if total > 0 else 'fell'} by {abs(total):,.1%}" if total else "did not change"
    if len(years := yearly_returns(returns)) < 3:
        return f"Equity {moved} in {span}."
    gained = f"{(years > 0).sum()} of the {len(years)} calendar years"
    return f"Equity {moved} in {span}, and gained in {gained}."


def year_blocks(compared: Mapping[str, pd.Series]) -> Blocks:
    table = pd.DataFrame(
        {name: yearly_returns(until_ruin(series)) for name, series in compared.items()}
    )
    rows = _shaded(table, "z.1%")
    return [
        "The first and last years may be partial.",
        Table([["year", *compared], *([str(year), *rows[year]] for year in sorted(rows))]),
    ]


def month_blocks(returns: pd.Series) -> Blocks:
    returns = until_ruin(returns)
    months, years = monthly_returns(returns), yearly_returns(returns)
    cells, gained = _shaded(100 * months, "z.1f"), int((months > 0).sum().sum())
    rows: list[Row] = [
        [str(year), *cells[year], figure(100 * years[year], "z.1f")] for year in cells
    ]
    which = "first and last months may be partial"
    if row_noun(returns) != "day":
        which = "date on which a return ends decides its month"
    blocks: Blocks = [
        f"In per cent. There was a gain in {gained:,} of {counted(months.count().sum(), 'month')}. "
        f"The {which}.",
        Table([["", *_MONTHS, "Year"], *rows], "months"),
    ]
    if trailing := trailing_returns(returns):
        header = ["over the last", *(counted(count, "year") for count in trailing)]
        figures = ["Annual return", *(f"{value:z.1%}" for value in trailing.values())]
        blocks.append(Table([header, figures]))
    return blocks


def drawdown_blocks(returns: pd.Series, start: pd.Timestamp | None = None) -> Blocks:
    returns = until_ruin(returns)
    if not (falls := drawdowns(returns)):
        return ["Equity never fell below an earlier peak."]
    dates = returns.index.insert(0, returns.index[0] if start is None else start)

    def ends(fall: Drawdown) -> tuple[pd.Timestamp, pd.Timestamp]:
        return dates[fall.peak], dates[-1 if fall.recovery is None else fall.recovery]

    def row(fall: Drawdown) -> Row:
        unrecovered = "never" if fall.depth <= -1 else "not yet"
        return [
            f"{fall.depth:.2%}",
            "the start" if start is None and fall.peak == 0 else str(dates[fall.peak].date()),
            str(dates[fall.trough].date()),
            unrecovered if fall.recovery is None else str(dates[fall.recovery].date()),
            _length(*ends(fall)),
        ]

    words = "A drawdown lasts from a peak of equity until equity is back at it, or the returns end."
    longest = max(falls, key=lambda fall: ends(fall)[1] - ends(fall)[0])
    if longest not in falls[:_MOST_WORST]:
        words += (
            f" The longest was shallower than these, at {longest.depth:.2%}, and lasted "
            f"{_length(*ends(longest))}."
        )
    header = ["depth", "peak", "trough", "recovered", "length"]
    return [words, Table([header, *map(row, falls[:_MOST_WORST])])]


def extreme_blocks(returns: pd.Series) -> Blocks:
    returns, noun = until_ruin(returns), row_noun(returns)
    if (count := min(_MOST_WORST, len(returns) // 2)) == 0:
        return []
    worst, best = returns.nsmallest(count), returns.nlargest(count)
    rows = [
        [
            str(worst.index[index].date()),
            f"{low:z.2%}",
            str(best.index[index].date()),
            f"{high:z.2%}",
        ]
        for index, (low, high) in enumerate(zip(worst, best, strict=True))
    ]
    table = Table([["worst", "return", "best", "return"], *rows])
    if len(returns) < _FEWEST_FOR_TAIL:
        return [table]
    tail = returns.nsmallest(math.ceil(len(returns) / 20))
    return [
        f"One {noun} in twenty returned {tail.max():z.2%} or less, which is the value at risk. "
        f"Those {noun}s averaged {tail.mean():z.2%}, which is the expected shortfall.",
        table,
    ]


def rolling_blocks(returns: pd.Series, cash: Array, periods: float) -> Blocks:
    returns = until_ruin(returns)
    if (rows := rolling_window(len(returns), periods)) is None:
        return ["There are too few returns for a rolling window."]
    cash = cash[: len(returns)]
    figures = rolling_figures(returns, cash, periods, rows)
    return [
        f"Each point is a yearly figure, from the last {rows} returns. The dashed lines are the "
        "figures of the whole period.",
        Picture.of(
            "The Sharpe ratio and the volatility through time",
            draw_rolling,
            figures,
            overall_figures(returns, cash, periods),
        ),
    ]


def _shaded(table: pd.DataFrame, form: str) -> dict[int, list[str | Cell]]:
    """Return each row's cells. A few wild figures should not bleach the rest."""
    values = table.to_numpy()
    reach = float(np.nanquantile(np.abs(values), 0.95)) or 1.0
    shades = np.round(4 * np.nan_to_num(values / reach).clip(-1, 1)).astype(int).tolist()
    return {
        year: [
            "" if math.isnan(value) else Cell(format(value, form), value, shade)
            for value, shade in zip(values[index].tolist(), shades[index], strict=True)
        ]
        for index, year in enumerate(table.index)
    }


def row_noun(returns: pd.Series) -> str:
    """Return what a row of them is called, as "day" or "week"."""
    return _NOUNS.get(frequency_name(local_days(returns.index)), "period")


def _length(first: pd.Timestamp, last: pd.Timestamp) -> str:
    days = (last.date() - first.date()).days
    return counted(days, "day") if days < 365 else f"{days / YEAR_DAYS:.1f} years"
