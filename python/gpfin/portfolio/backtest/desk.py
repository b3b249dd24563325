"""Prices, a calendar and trading rules, laid out for the core to run any strategy on."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array, number
from gpfin._base.dated import DatedTable
from gpfin._base.dates import DateLike, Days, day_bound, local_days
from gpfin.errors import InputError
from gpfin.portfolio.allocation.limits import spread
from gpfin.portfolio.backtest.calendar import Calendar
from gpfin.portfolio.backtest.cash import cash_returns, year_fractions
from gpfin.portfolio.backtest.prices import carry_prices
from gpfin.portfolio.backtest.trading import Trading
from gpfin.portfolio.strategies.interface import BaseStrategy, Market, Mask, Ranges

WORST_SHARPE_MONTHS = 6


@dataclass(frozen=True)
class Setup:
    """All that a `Desk` is made from. It is plain data, so results can keep it."""

    table: DatedTable
    trading: Trading
    strategy: BaseStrategy
    #: An asset needs this many months of prices.
    history_months: int
    #: What a study's trials vary, and how many months of decisions each goes through.
    space: Ranges = field(default_factory=dict)
    trial_months: int = 0
    #: Whether the last row is a decision, whatever its date.
    decide_last: bool = False

    def calendar(self) -> Calendar:
        rebalance, days = self.trading.rebalance, self.table.days
        dates: Any = self.strategy._dates()
        if dates is None:
            dates = rebalance if isinstance(rebalance, str) else local_days(rebalance)
        calendar = Calendar.of(days, dates, self.trading.periods_per_year, self.decide_last)
        if len(calendar.rows) == 0:
            raise InputError(
                f"no decision date falls within the prices, which run from {days[0]} to {days[-1]}"
            )
        return calendar


class Book(NamedTuple):
    """What a run did, from its first decision to the last row or to ruin."""

    #: By decision.
    targets: Array
    #: By row.
    equity: Array
    #: By decision: the value traded, as a share of equity.
    traded: Array
    ruined: bool
    #: This and the next are empty unless the run was detailed. By row: assets, costs and cash.
    contributions: Array
    #: By row: gross and net.
    exposure: Array
    #: The weights on the last row, before any decision of its own is traded.
    drifted: Array


class Desk:
    """A market, the simulator that trades on it, and the strategy's engine for it."""

    def __init__(
        self, setup: Setup, calendar: Calendar | None = None, quoted: Mask | None = None
    ) -> None:
        """``calendar`` and ``quoted`` stand in for those that the setup gives."""
        table, trading = setup.table, setup.trading
        self.setup, self.table = setup, table
        self.calendar = calendar = calendar or setup.calendar()
        self.rows, self.days = calendar.rows, table.days[calendar.rows]
        self.cash_returns = cash_returns(trading.cash_rate, table.days)

        rows_back = calendar.back(self.rows, np.arange(setup.history_months + 1)[:, None])
        carried, history_starts, absent = carry_prices(table.values, table.days)
        member = trading.members(self.days, table.columns)
        tradable = member & (history_starts[self.rows] <= rows_back[-1][:, None])
        compiled = core.Market(
            carried.T,
            (~np.isnan(table.values) if quoted is None else quoted).T,
            year_fractions(table.days),
            self.cash_returns,
            rows_back,
            calendar.frequency.between(rows_back, self.rows),
            tradable.T,
            absent[self.rows].T,
            history_starts[self.rows].T,
        )
        forgoes = trading.funded and trading.cash_rate is not None
        self.market = Market(
            table, self.rows, self.days, rows_back, member, tradable, forgoes, compiled
        )
        self.simulator = core.Simulator(
            compiled,
            trading.lag,
            _costs(trading.cost_bps, table) / 10_000,
            trading.funded,
            trading.borrow_bps / 10_000,
            trading.short_bps / 10_000,
            calendar.back(np.arange(len(table.days)), WORST_SHARPE_MONTHS),
        )
        revisited = _most_decisions_in(self.days, setup.trial_months) + 32 if setup.space else 0
        self.engine = setup.strategy._engine(self.market, setup.space, revisited)

    def with_strategy(self, strategy: BaseStrategy) -> "Desk":
        """Return a desk for another strategy on the same dates and assets, with no trials."""
        other = object.__new__(Desk)
        vars(other).update(vars(self), setup=replace(self.setup, strategy=strategy, space={}))
        other.engine = strategy._engine(self.market, {}, 0)
        return other

    def __reduce__(self) -> tuple[Any, ...]:
        return Desk, (self.setup,)

    def start(self, policy: core.Policy, first: int, detailed: bool = False) -> core.Run:
        """Return a run from decision ``first`` to the last row, with nothing decided yet."""
        return core.Run(self.simulator, policy, first, len(self.table.days) - 1, detailed)

    def decision_of(self, date: Any) -> int:
        """Return the decision on a date of the prices."""
        return int(self.table.index[self.rows].searchsorted(date))

    def span(self, first: int, last: int) -> tuple[int, int, float]:
        """Return a trial's decisions as the simulator takes them."""
        periods = self.calendar.frequency.between(self.rows[first], self.rows[last])
        return first, last, float(periods)

    def first_decision(self, start: DateLike, ready: Mask, needs: str) -> int:
        """Return the first decision from ``start``. ``ready`` marks those with enough history."""
        days = self.table.days
        if self.setup.trading.universe is not None:
            needs += ", and a place in the universe,"
        if not ready.any():
            raise InputError(
                f"too little history: the prices run from {days[0]} to {days[-1]}, and at least "
                f"one asset needs {needs} before the first decision"
            )
        first = int(ready.argmax())
        if start is not None:
            day = day_bound("start", start, self.table.index.tz)
            earliest, first = first, int(np.searchsorted(self.days, day))
            if first == len(self.days):
                raise InputError(
                    f"start is {day}, but the last decision date up to the end is {self.days[-1]}"
                )
            if first < earliest:
                raise InputError(
                    f"too little history for start {day}: at least one asset needs {needs} before "
                    f"it; the earliest possible start is {self.days[earliest]}"
                )
        return first


def _costs(cost_bps: Any, table: DatedTable) -> Array:
    costs = spread("cost_bps", cost_bps, table.columns, len(table.columns))
    for at in int(costs.argmin()), int(costs.argmax()):
        number(f"cost_bps for {table.columns[at]}", float(costs[at]), at_least=0)
    return costs


def _most_decisions_in(days: Days, months: int) -> int:
    month = days.astype("datetime64[M]")
    return int((np.searchsorted(month, month + months, side="right") - np.arange(len(days))).max())
