"""How many rows make a year. Every value for a row depends on that row and earlier ones alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.checks import Array, Mask, Rows
from gpfin._base.dates import YEAR_DAYS, Days, weekday_of

# The median gap between rows in days, from and to, and the rows in a year that it stands for.
USUAL_GAPS = ((5, 9, 52), (12, 16, 26), (26, 35, 12), (85, 95, 4))
# Gaps of these many days part daily rows from weekly ones, and so on up to yearly ones.
_PACES = (5, 11, 20, 60, 200)


@dataclass(frozen=True)
class Frequency:
    """The rows in a year, at each row and over any span of rows."""

    #: Days since 1970.
    serial: Rows
    #: For each row, as judged from the year up to it.
    periods: Array
    #: For each row, how many times the frequency has changed so far.
    changes: Rows

    @classmethod
    def of(cls, days: Days, periods_per_year: float | None = None) -> "Frequency":
        serial = days.astype(np.int64)
        if periods_per_year is not None:
            return cls(serial, np.full(len(days), periods_per_year), np.zeros_like(serial))
        periods = _periods(days)
        # Holidays cannot change the pace, and the first rows say too little to show a change.
        changed = np.diff(np.searchsorted(_PACES, recent_gaps(days), side="right")) != 0
        changed[:5] = False
        changed |= (np.abs(np.diff(np.log(periods))) > 0.15) & (serial[:-1] - serial[0] > 90)
        return cls(serial, periods, np.cumsum(np.append(0, changed)))

    def between(self, starts: Any, ends: Any) -> Array:
        """Return the rows in a year, for the returns after each start and up to its end.

        Where the frequency changes, they are counted: variance then adds up to the right total.
        """
        starts = np.maximum(starts, 0)
        since = np.minimum(starts, _year_starts(self.serial, ends))
        mixed = (self.changes[ends] > self.changes[since]) & (ends > starts)
        span = np.maximum(self.serial[ends] - self.serial[starts], 1)
        periods: Array = np.where(mixed, (ends - starts) * YEAR_DAYS / span, self.periods[ends])
        return periods

    def overall(self, start: int, end: int) -> float:
        """Return the rows in a year, for the statistics of a whole run."""
        if end > start and self.changes[end] > self.changes[_year_starts(self.serial, start)]:
            return float((end - start) * YEAR_DAYS / (self.serial[end] - self.serial[start]))
        return float(np.median(self.periods[start : end + 1]))


def recent_gaps(days: Days) -> Array:
    """Return for each row the median of the last five gaps, in days."""
    gaps = pd.Series(np.append(np.nan, np.diff(days.astype(np.int64))))
    return gaps.rolling(5, min_periods=1).median().fillna(1).to_numpy()


def yearly_gaps(days: Days) -> Array:
    """Return for each row the median gap in the year up to it, in days."""
    gaps = pd.Series(np.append(np.nan, np.diff(days.astype(np.int64))), pd.DatetimeIndex(days))
    return gaps.rolling("365D").median().fillna(1).to_numpy()


def weekday_counts(days: Days) -> Rows:
    """Return for each row how often each weekday, from Monday, came in the year up to it."""
    serial = days.astype(np.int64)
    totals = np.zeros((len(days) + 1, 7), dtype=np.intp)
    np.cumsum(weekday_of(serial)[:, None] == np.arange(7), axis=0, out=totals[1:])
    counts: Rows = totals[1:] - totals[_year_starts(serial, np.arange(len(days)))]
    return counts


def working_days(counts: Rows) -> Mask:
    """Return which weekdays belong to the data's week. A stray row does not add one."""
    working: Mask = 3 * counts >= counts.max(axis=-1, keepdims=True)
    return working


def _year_starts(serial: Rows, rows: Any) -> Any:
    return np.searchsorted(serial, serial[rows] - 365, side="right")


def _periods(days: Days) -> Array:
    serial, rows = days.astype(np.int64), np.arange(len(days))
    starts, gap = _year_starts(serial, rows), yearly_gaps(days)
    span = serial - serial[starts]
    counted = np.where(span > 0, (rows - starts) * YEAR_DAYS / np.maximum(span, 1), YEAR_DAYS / gap)
    week = working_days(weekday_counts(days)).sum(axis=1)
    daily = np.select([week == 7, (week == 5) | (span < 7)], [365, 252], counted)
    periods: Array = np.select([gap <= 1.5, gap < 5], [daily, counted], YEAR_DAYS / gap)
    for shortest, longest, count in USUAL_GAPS:
        periods[(gap >= shortest) & (gap <= longest)] = count
    # Rows that come in bunches, as on Mondays and Tuesdays, are more than their gap suggests.
    return np.where((counted > 1.75 * periods) & (span > 90), counted, periods)
