"""Which rows are decisions, and how far back a window reaches."""

import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gpfin._base.checks import Mask, Rows, choice
from gpfin._base.dates import Days, date_index, local_days, months_before, weekday_of
from gpfin.errors import InputError, InputTypeError
from gpfin.portfolio.market.frequency import Frequency, recent_gaps, weekday_counts, working_days

MOST_MONTHS = 1200
_MONTHS_IN = {"monthly": 1, "quarterly": 3, "yearly": 12}
REBALANCES = ("daily", "weekly", "monthly", "month-end", "quarterly", "yearly")

#: When something is done: one of `REBALANCES`, or dates.
Schedule: TypeAlias = str | Iterable[Any]


def checked_schedule(name: str, when: Any) -> str | pd.DatetimeIndex:
    if isinstance(when, str):
        return choice(name, when, REBALANCES)
    if not isinstance(when, Iterable) or isinstance(when, Mapping | pd.DataFrame):
        raise InputTypeError(
            f"{name} must be one of {', '.join(REBALANCES)}, or a list of dates, "
            f"not {reprlib.repr(when)}"
        )
    dates = when if isinstance(when, pd.Index) else pd.Index(list(when))
    if len(dates) == 0:
        raise InputError(f"{name} has no dates")
    return pd.DatetimeIndex(np.unique(local_days(date_index(name, dates))))


@dataclass(frozen=True)
class Calendar:
    """The dates of a price table, and its decisions."""

    days: Days
    #: The row of each decision.
    rows: Rows
    #: For each row, whether "m months back" from it is the last row of that month.
    by_month: Mask
    frequency: Frequency

    @classmethod
    def of(
        cls,
        days: Days,
        rebalance: str | pd.DatetimeIndex,
        periods_per_year: float | None,
        decide_last: bool,
    ) -> "Calendar":
        """With ``decide_last`` the last row is a decision, whatever its date."""
        ends = _month_ends(days)
        rows = _decision_rows(days, rebalance, ends)
        by_month = recent_gaps(days) >= 26
        if not isinstance(rebalance, str) or rebalance == "month-end":
            by_month[rows] |= np.logical_and.accumulate(ends[rows])
        if decide_last:
            rows = np.union1d(rows, [len(days) - 1])
        return cls(days, rows, by_month, Frequency.of(days, periods_per_year))

    def decisions_on(self, when: str | pd.DatetimeIndex) -> Rows:
        """Return the first decision on or after each date of another schedule."""
        decisions = np.searchsorted(
            self.rows, _decision_rows(self.days, when, _month_ends(self.days))
        )
        return np.unique(decisions[decisions < len(self.rows)])

    def back(self, rows: Rows, months: Any) -> Rows:
        """Return the row that is ``months`` before each of ``rows``; -1 if there is none."""
        days = self.days[rows]
        month_end = (days.astype("datetime64[M]") - months + 1).astype("datetime64[D]") - 1
        limit = np.where(self.by_month[rows], month_end, months_before(days, months))
        return np.minimum(np.searchsorted(self.days, limit, side="right") - 1, rows)


def _decision_rows(days: Days, rebalance: str | pd.DatetimeIndex, month_ends: Mask) -> Rows:
    if not isinstance(rebalance, str):
        rows = np.unique(np.searchsorted(days, local_days(rebalance)))
        return rows[rows < len(days)]
    if rebalance == "month-end":
        return np.flatnonzero(month_ends)
    period = days.astype(np.int64)
    if rebalance == "weekly":
        period = period - weekday_of(period)
    elif rebalance != "daily":
        period = days.astype("datetime64[M]").astype(np.int64) // _MONTHS_IN[rebalance]
    return np.flatnonzero(np.diff(period, prepend=period[0] - 1))


def _month_ends(days: Days) -> Mask:
    """Mark each month's last row. The very last row is one if its month has no working day left."""
    month = days.astype("datetime64[M]")
    left = np.arange(days[-1] + 1, (month[-1] + 1).astype("datetime64[D]")).astype(np.int64)
    working = working_days(weekday_counts(days[-366:])[-1])
    return np.append(month[1:] != month[:-1], not working[weekday_of(left)].any())
