"""Prices and trading rules, laid out for the core to run strategies on."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpfin import _core
from gpfin._checks import Array, choice, integer, number
from gpfin._dated import DatedTable
from gpfin._dates import DateLike, day_bound
from gpfin.errors import InputError, NumericalError
from gpfin.portfolio import calendar
from gpfin.portfolio.allocation import unbounded_error
from gpfin.portfolio.strategy import StrategyValues

WORST_SHARPE_MONTHS = 6
_CACHE_BYTES = 2**30


@dataclass(frozen=True)
class TradingRules:
    """The options that `backtest` and `walk_forward` share."""

    rebalance: str
    lag: int
    cost_bps: float
    periods_per_year: float | None

    def __post_init__(self) -> None:
        choice("rebalance", self.rebalance, ("monthly", "weekly"))
        object.__setattr__(self, "lag", integer("lag", self.lag, at_least=0))
        object.__setattr__(self, "cost_bps", number("cost_bps", self.cost_bps, at_least=0))
        if self.periods_per_year is not None:
            periods = number("periods_per_year", self.periods_per_year, above=0)
            object.__setattr__(self, "periods_per_year", periods)


class Market:
    """A price table's decisions, numbered from 0, and the assets that each may hold.

    An asset needs ``history_months`` of prices. The engine keeps up to ``shared_covariances``
    of its factorisations for reuse.
    """

    def __init__(
        self,
        table: DatedTable,
        rules: TradingRules,
        history_months: int,
        shared_covariances: int = 0,
    ) -> None:
        self._arguments = (table, rules, history_months, shared_covariances)
        self.table, self.rules, self.history_months = table, rules, history_months
        days = table.days
        self.rows = calendar.decision_rows(days, rules.rebalance)
        self.days = days[self.rows]
        self._rows_back = calendar.rows_back(
            days, self.rows, np.arange(history_months + 1)[:, None]
        )
        carried, history_starts = calendar.carry_prices(table.values, days)
        self.tradable = history_starts[self.rows] <= self._rows_back[-1][:, None]
        self.periods = (
            calendar.periods_per_year(days)
            if rules.periods_per_year is None
            else np.full(len(days), rules.periods_per_year)
        )
        self.engine = _core.TrendEngine(
            carried.T,
            self._rows_back,
            self.tradable.T,
            self.periods[self.rows],
            calendar.rows_back(days, np.arange(len(days)), WORST_SHARPE_MONTHS),
            rules.lag,
            rules.cost_bps / 10_000,
            min(shared_covariances, _CACHE_BYTES // (8 * len(table.columns) ** 2 + 512)),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Market, self._arguments

    def lookback_starts(self, months: int) -> calendar.Rows:
        """Return for each decision the first one in the month ``months`` earlier, or -1."""
        month = self.days.astype("datetime64[M]")
        return np.where(month - months < month[0], -1, np.searchsorted(month, month - months))

    def first_decision(self, start: DateLike, ready: Any, needs: str) -> int:
        """Return the first decision from ``start``. ``ready`` marks those with enough history."""
        days = self.table.days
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

    def require_returns(self, first: int, risk_months: int) -> None:
        """Refuse a risk window that holds too few rows for a covariance, from ``first`` on."""
        counts = self.rows - self._rows_back[risk_months]
        short = np.flatnonzero((counts < 2) & self.tradable.any(axis=1))
        if (short >= first).any():
            at = short[short >= first][0]
            raise InputError(
                f"risk_months={risk_months} leaves {counts[at]} return on {self.days[at]}, and a "
                "covariance needs two; use a longer window, or fill the gap in the dates"
            )

    def targets(self, values: StrategyValues, first: int, last: int, previous: Array) -> Array:
        """Return a strategy's target weights, a row for each decision from first to last."""
        weights, status, failed, riskless = self.engine.targets(values, first, last, previous)
        if status == "unbounded":
            raise unbounded_error(self.table.columns[riskless], f" on {self.days[failed]}")
        if status != "optimal":
            raise NumericalError(
                f"the allocation on {self.days[failed]} is lost in rounding error: the covariance "
                "is nearly singular for so small a ridge; raise ridge or shrinkage"
            )
        return weights.T

    def settings(self) -> dict[str, Any]:
        return dataclasses.asdict(self.rules)
