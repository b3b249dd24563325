"""The backtest rules of earlier releases, kept only to recognise the scores in their checkpoints.

Those of 0.1.0 filled orders at stale prices, went back from a month's end to the same day of an
earlier month, and knew only weeks of five and seven days. Up to 0.2.0, Ledoit and Wolf's intensity
was too high. That one is not kept, so such scores cannot be recognised, but only replaced.
"""

import dataclasses
import functools

import numpy as np
import pandas as pd

from gpfin._base.checks import Array, Mask
from gpfin._base.dates import YEAR_DAYS, Days, weekday_of
from gpfin.bayesopt.space import Point
from gpfin.portfolio.market.calendar import Calendar
from gpfin.portfolio.market.frequency import USUAL_GAPS, Frequency, yearly_gaps
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.strategies.interface import Engine, extremes
from gpfin.portfolio.strategies.optimized_engine import LEDOIT_WOLF
from gpfin.portfolio.strategies.trend import TrendStrategy
from gpfin.portfolio.study.plan import TuningPlan

#: A checkpoint notes for each date the rules that scored it. 0.1.0 had number 1, and 0.2.0 2.
RULES = 3


class _FirstMarket(Market):
    @functools.cached_property
    def calendar(self) -> Calendar:
        calendar = super().calendar
        frequency = calendar.frequency
        if self.periods_per_year is None:
            frequency = Frequency(frequency.serial, _periods(calendar.days), 0 * frequency.changes)
        by_month = np.zeros_like(calendar.by_month)
        return dataclasses.replace(calendar, by_month=by_month, frequency=frequency)

    @property
    def quoted(self) -> Mask:
        return np.ones(self.prices.values.shape, dtype=bool)


class EarlierRules:
    """The old rules, on the prices and options of an engine."""

    def __init__(self, current: Engine, plan: TuningPlan) -> None:
        self._current, self._tunable = current, plan.tunable
        ranges, fixed = plan.tunable.ranges, plan.tunable.fixed
        built_in = isinstance(current.strategy, TrendStrategy)
        self._shrunk = built_in and LEDOIT_WOLF in (
            fixed["shrinkage"],
            *extremes("shrinkage", ranges, None),
        )

    @functools.cached_property
    def first_engine(self) -> Engine:
        market = _FirstMarket(**self._current.market.__getstate__())
        return self._current.strategy._engine(market, self._current.trials)

    def can_score(self, rules: int, point: Point) -> bool:
        """Whether a trial can still be scored as these rules did."""
        if rules == RULES or not self._shrunk:
            return True
        return bool(self._tunable.values_at(point)["shrinkage"] != LEDOIT_WOLF)

    def differ(self, rules: int, first: int, last: int) -> bool:
        """Whether a trial over these decisions could have scored otherwise by these rules."""
        if rules < RULES and self._shrunk:
            return True
        if rules > 1:
            return False
        same_year = self.first_engine.market.span(first, last) == self._current.market.span(
            first, last
        )
        return not same_year or bool(self._touched[first : last + 1].any())

    @functools.cached_property
    def _touched(self) -> Mask:
        new, old = self._current.market, self.first_engine.market
        rows = new.rows
        periods = [
            market.calendar.frequency.between(market.rows_back, rows) for market in (new, old)
        ]
        trade_rows = np.minimum(rows + new.lag, len(new.prices.days) - 1)
        traded = np.logical_or.accumulate(new.tradable)
        waits = (np.isnan(new.prices.values[trade_rows]) & traded).any(axis=1)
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
