"""Returns from another backtester: checked for their unit, and put on common dates."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import Array, Mask
from gpfin._base.dated_table import DatedTable
from gpfin._base.dates import YEAR_DAYS, Days, days_a_row, frequency_name, usual_gap
from gpfin.errors import InputError
from gpfin.portfolio.market.cash import CashRate, cash_returns

# Few strategies have the first of these yearly volatilities, and none lives long at the second.
_WILD, _WILDEST = 1.0, 2.0

LIKE_CASH = CaveatKind(
    "variant like cash",
    "as steady as cash, whose interest counts as skill unless you give cash_rate: {assets}",
)
_WILD_RETURNS = CaveatKind(
    "wild returns",
    "a volatility above {limit:.0%} a year, so divide by 100 if it is in per cent: {assets}",
)


def returns_table(name: str, data: Any) -> tuple[DatedTable, list[Caveat]]:
    """Return simple returns by date, and any caveat. Prices and per cent are refused."""
    table, wild = DatedTable.of(name, data), []
    columns = np.ascontiguousarray(table.values.T)
    known = ~np.isnan(columns)
    row_days = _by_dates(days_a_row, known, table.days)
    for label, column, rows, length in zip(table.columns, columns, known, row_days, strict=True):
        where = name if len(columns) == 1 else f"{label} in {name}"
        values, days = column[rows], table.days[rows]
        if len(values) and _checked_volatility(where, values, days, YEAR_DAYS / length) > _WILD:
            wild.append(where)
    return table, [_WILD_RETURNS(assets=wild, limit=_WILD)] if wild else []


def _by_dates(measure: Callable[[Days], float], known: Mask, days: Days) -> list[float]:
    """Measure the days that each row of ``known`` marks, once for all rows that are the same."""
    patterns = [row.tobytes() for row in np.packbits(known, axis=1)]
    distinct = dict(zip(patterns, known, strict=True))
    measured = {pattern: measure(days[row]) for pattern, row in distinct.items()}
    return [measured[pattern] for pattern in patterns]


def _median(values: Array) -> float:
    """NumPy's own takes several times as long for a few thousand values."""
    ordered = np.sort(values)
    return float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def _checked_volatility(name: str, values: Array, days: Days, periods: float) -> float:
    moving, lowest = values[values != 0], values.min()
    # A deviation that one wild day cannot inflate.
    deviation = 1.48 * _median(np.abs(moving - _median(moving))) if len(moving) > 9 else 0.0
    long_enough = len(values) >= 30
    like_prices = min(0.5, 1.5 / periods) if long_enough else 0.5
    if lowest > 0 and (middle := _median(values)) > like_prices:
        raise InputError(
            f"{name} is above zero on every date, with a median of {middle:.3g}, so it looks like "
            "prices, or 1 plus returns. Returns are needed; prices.pct_change() makes them"
        )
    spread = values.std()
    if long_enough and spread * math.sqrt(periods) > 0.15 and np.diff(values).std() < 0.35 * spread:
        raise InputError(
            f"{name} changes little from one date to the next, so it looks like prices or a "
            "running total. Each period's own return is needed"
        )
    if lowest < -1 or deviation * math.sqrt(periods) > _WILDEST:
        row = int(values.argmin())
        raise InputError(
            f"{name} is {values[row]:g} on {days[row]}, with a usual size of {deviation:.2g}, so "
            "it looks like per cent, or money. Returns must be fractions of equity, as 0.01 for 1%"
        )
    return deviation * math.sqrt(periods)


def require_one_frequency(names: list[str], table: Array, days: Days) -> float:
    """Return the longest usual gap between a column's returns, in days."""
    known = np.ascontiguousarray(~np.isnan(table).T)
    gaps = _by_dates(usual_gap, known, days)
    slow, quick = int(np.argmax(gaps)), int(np.argmin([gap or np.inf for gap in gaps]))
    if gaps[slow] > 2 * gaps[quick] > 0:
        one, other = (frequency_name(days[known[column]]) for column in (quick, slow))
        raise InputError(
            f"{names[quick]} is {one}, and {names[slow]} is {other}; compound the first to the "
            "dates of the second"
        )
    return gaps[slow]


def on_common_dates(names: list[str], table: Array, days: Days) -> tuple[Array, Days, Mask]:
    """Return the columns' returns between the dates that all have, and which periods to trust.

    A market's holiday puts two days into its next return, so the others are compounded to match.
    A period in which some column has a long hole is not to be trusted.
    """
    known = ~np.isnan(table)
    gap = require_one_frequency(names, table, days)
    shared = np.flatnonzero(known.all(axis=1))
    firsts, lasts = known.argmax(axis=0), len(days) - known[::-1].argmax(axis=0)
    overlap = known[firsts.max() : lasts.min()].sum(axis=0).min()
    if len(shared) < max(2, overlap / 2):
        late, early = int(firsts.argmax()), int(lasts.argmin())
        ends = late, early if early != late else (late + 1) % len(names)
        spans = (
            f"{names[column]} runs from {days[firsts[column]]} to {days[lasts[column] - 1]}"
            for column in ends
        )
        raise InputError(f"only {len(shared)} dates have all the returns: {', and '.join(spans)}")
    starts = np.append(shared[0], shared[:-1] + 1)
    growth = np.multiply.reduceat(1 + np.nan_to_num(table[: shared[-1] + 1]), starts)
    returns = np.where((starts == shared)[:, None], table[shared], growth - 1)
    spans_days = (days[shared] - days[starts]).astype(np.int64)
    return returns, days[shared], spans_days <= (10 if gap < 5 else 0)


def cash_over(rate: CashRate, days: Days) -> Array:
    """Return what cash earned in each period. The first is taken to be of the usual length."""
    before = days[0] - np.timedelta64(int(usual_gap(days)) or 1, "D")
    if usual_gap(days) == 1 and np.is_busday(days).all():
        before = np.busday_offset(days[0], -1)
    returns = cash_returns(rate, np.append(before, days))[1:]
    if returns[0] == 0 and len(days) > 1:  # The rates may begin with the returns.
        returns[0] = returns[1] * ((days[0] - before) / (days[1] - days[0]))
    return returns
