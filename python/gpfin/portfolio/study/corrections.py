"""The backtest rules of 0.1.0, kept only to recognise the scores in its checkpoints.

They filled orders at stale prices, went back from a month's end to the same day of an earlier
month, and knew only weeks of five and seven days.
"""

import dataclasses
import functools

import numpy as np
import pandas as pd

from gpfin._base.checks import Array
from gpfin._base.dates import YEAR_DAYS, Days, weekday_of
from gpfin.portfolio.backtest.desk import Desk
from gpfin.portfolio.backtest.frequency import USUAL_GAPS, Frequency, yearly_gaps
from gpfin.portfolio.strategies.interface import Mask

#: A checkpoint notes for each date the rules that scored it. Those of 0.1.0 are number 1.
RULES = 2


class OldRules:
    """The old rules, on the prices and options of a desk."""

    def __init__(self, current: Desk) -> None:
        self._current = current

    @functools.cached_property
    def desk(self) -> Desk:
        setup, calendar = self._current.setup, self._current.calendar
        frequency = calendar.frequency
        if setup.trading.periods_per_year is None:
            frequency = Frequency(frequency.serial, _periods(calendar.days), 0 * frequency.changes)
        by_month = np.zeros_like(calendar.by_month)
        old = dataclasses.replace(calendar, by_month=by_month, frequency=frequency)
        return Desk(setup, old, quoted=np.ones(setup.table.values.shape, dtype=bool))

    def differ(self, first: int, last: int) -> bool:
        """Whether a trial over these decisions could score otherwise by them."""
        same_year = self.desk.span(first, last) == self._current.span(first, last)
        return not same_year or bool(self._touched[first : last + 1].any())

    @functools.cached_property
    def _touched(self) -> Mask:
        new, rows = self._current, self._current.rows
        periods = [
            own.calendar.frequency.between(own.market.rows_back, rows) for own in (new, self.desk)
        ]
        trade_rows = np.minimum(rows + new.setup.trading.lag, len(new.table.days) - 1)
        traded = np.logical_or.accumulate(new.market.tradable)
        waits = (np.isnan(new.table.values[trade_rows]) & traded).any(axis=1)
        touched: Mask = waits | new.calendar.by_month[rows] | (periods[0] != periods[1]).any(axis=0)
        return touched


def _periods(days: Days) -> Array:
    weekend = pd.Series(weekday_of(days) >= 5, pd.DatetimeIndex(days))
    daily = np.where(weekend.rolling("365D").mean().to_numpy() > 0.24, 365, 252)
    gap = yearly_gaps(days)
    periods: Array = np.where(gap <= 1.5, daily, YEAR_DAYS / gap)
    for shortest, longest, count in USUAL_GAPS:
        periods[(gap >= shortest) & (gap <= longest)] = count
    return periods
