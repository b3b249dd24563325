"""Which rows are decisions, how far back a window reaches, and who has enough history.

Every value for a row depends on that row and earlier ones alone.
"""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gpfin._base.checks import Array
from gpfin._base.dates import Days, months_before

Rows: TypeAlias = NDArray[np.intp]

# An asset whose price has been missing for longer than this leaves. It is past any market
# holiday, and past one missing row of monthly data.
LONGEST_GAP_DAYS = 60
# The median gap between rows in days, from and to, and the rows in a year that it stands for.
_FREQUENCIES = ((5, 9, 52), (12, 16, 26), (26, 35, 12), (85, 95, 4))


def decision_rows(days: Days, rebalance: str) -> Rows:
    """Return the first row of each month, or of each week from Monday to Sunday."""
    if rebalance == "monthly":
        period = days.astype("datetime64[M]").astype(np.int64)
    else:
        period = (days.astype(np.int64) + 3) // 7  # Day 0 was a Thursday.
    return np.flatnonzero(np.diff(period, prepend=period[0] - 1))


def rows_back(days: Days, rows: Rows, months: Any) -> Rows:
    """Return the last row on or before each row's date less ``months``; -1 if there is none."""
    return np.searchsorted(days, months_before(days[rows], months), side="right") - 1


def periods_per_year(days: Days) -> Array:
    """Return for each row the number of rows in a year, judged from the year up to it."""
    serial = days.astype(np.int64)
    recent = pd.DataFrame(
        {"gap": np.append(np.nan, np.diff(serial)), "weekend": (serial + 3) % 7 >= 5},
        index=pd.DatetimeIndex(days),
    ).rolling("365D")
    gap = recent["gap"].median().fillna(1).to_numpy()
    # A week of five days has at most one that is not Monday to Friday; one of seven has two.
    daily = np.where(recent["weekend"].mean().to_numpy() > 0.24, 365, 252)
    periods: Array = np.where(gap <= 1.5, daily, 365.25 / gap)
    for shortest, longest, count in _FREQUENCIES:
        periods[(gap >= shortest) & (gap <= longest)] = count
    return periods


def carry_prices(values: Array, days: Days) -> tuple[Array, Rows]:
    """Return the prices with gaps filled forward, and the row where each cell's history began.

    A long gap ends a history, and the next price begins a new one. A cell with no history has a
    start after its own row. Before an asset's first price its cells hold 1, which is never used.
    """
    row = np.arange(len(values))[:, None]
    last_seen = np.maximum.accumulate(np.where(np.isnan(values), -1, row), axis=0)
    carried = np.where(last_seen < 0, 1.0, np.take_along_axis(values, last_seen, axis=0))
    serial = days.astype(np.int64)
    absent = (last_seen < 0) | (serial[:, None] - serial[last_seen] > LONGEST_GAP_DAYS)
    return carried, np.maximum.accumulate(np.where(absent, row + 1, 0), axis=0)
