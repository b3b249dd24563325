"""Prices and trading rules, laid out for the core to run strategies on."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array, choice, integer, number
from gpfin._base.dated import DatedTable
from gpfin._base.dates import DateLike, day_bound
from gpfin._base.memory import require_memory
from gpfin.errors import GpfinError, InputError
from gpfin.portfolio.allocation.faults import unsolved_error
from gpfin.portfolio.allocation.limits import Limits, PerAsset, core_terms, plain, spread
from gpfin.portfolio.backtest import calendar
from gpfin.portfolio.strategies.signals import Signal
from gpfin.portfolio.strategies.trend import LEDOIT_WOLF, TrendStrategy

WORST_SHARPE_MONTHS = 6
_CACHE_BYTES = 3 * 2**29


@dataclass(frozen=True)
class TradingRules:
    """The options that `backtest` and `walk_forward` share."""

    rebalance: str
    lag: int
    cost_bps: PerAsset
    periods_per_year: float | None

    def __post_init__(self) -> None:
        choice("rebalance", self.rebalance, ("monthly", "weekly"))
        object.__setattr__(self, "lag", integer("lag", self.lag, at_least=0))
        object.__setattr__(self, "cost_bps", plain("cost_bps", self.cost_bps))
        if isinstance(self.cost_bps, float):
            number("cost_bps", self.cost_bps, at_least=0)
        if self.periods_per_year is not None:
            periods = number("periods_per_year", self.periods_per_year, above=0)
            object.__setattr__(self, "periods_per_year", periods)


class Unsolved(NamedTuple):
    """A decision whose allocation had no optimum."""

    error: GpfinError
    #: Whether the weights are those of least volatility. If not, the last target was kept.
    calmest: bool


@dataclass(frozen=True)
class Layout:
    """All that a `Market` is made from."""

    table: DatedTable
    rules: TradingRules
    strategy: TrendStrategy
    #: An asset needs this many months of prices.
    history_months: int
    #: How many covariances are worth keeping for reuse.
    shared_covariances: int = 0
    shrinkage_varies: bool = False
    #: Whether the last row is a decision, whatever its date.
    decide_last: bool = False


class Market:
    """A price table's decisions, numbered from 0, and the assets that each may hold."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.table = layout, layout.table
        table, rules, strategy = layout.table, layout.rules, layout.strategy
        days, size = table.days, len(table.columns)
        require_memory(f"a backtest of {size:,} assets", size, 8, "use fewer")
        self.rows = calendar.decision_rows(days, rules.rebalance)
        if layout.decide_last:
            self.rows = np.union1d(self.rows, [len(days) - 1])
        self.days = days[self.rows]
        self._rows_back = calendar.rows_back(
            days, self.rows, np.arange(layout.history_months + 1)[:, None]
        )
        carried, history_starts = calendar.carry_prices(table.values, days)
        self.tradable = history_starts[self.rows] <= self._rows_back[-1][:, None]
        self.periods = (
            calendar.periods_per_year(days)
            if rules.periods_per_year is None
            else np.full(len(days), rules.periods_per_year)
        )
        self._limits = Limits.of(
            strategy.bounds, strategy.budget, strategy.groups, table.columns, size
        )
        self._signals = [
            getattr(strategy, role) and Signal(strategy, role, table, self.rows, self.tradable)
            for role in ("expected_returns", "covariance")
        ]
        costs = spread("cost_bps", rules.cost_bps, table.columns, size)
        for at in int(costs.argmin()), int(costs.argmax()):
            number(f"cost_bps for {table.columns[at]}", float(costs[at]), at_least=0)
        self.engine = core.TrendEngine(
            carried.T,
            self._rows_back,
            self.tradable.T,
            self.periods[self.rows],
            calendar.rows_back(days, np.arange(len(days)), WORST_SHARPE_MONTHS),
            rules.lag,
            costs / 10_000,
            self._limits.bounds,
            self._limits.groups,
            min(layout.shared_covariances, _CACHE_BYTES // (16 * size**2 + 512)),
            layout.shrinkage_varies,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Market, (self.layout,)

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
        if self.layout.strategy.covariance is not None:
            return
        counts = self.rows - self._rows_back[risk_months]
        short = np.flatnonzero((counts < 2) & self.tradable.any(axis=1))
        if (short >= first).any():
            at = short[short >= first][0]
            raise InputError(
                f"risk_months={risk_months} leaves {counts[at]} return on {self.days[at]}, and a "
                "covariance needs two; use a longer window, or fill the gap in the dates"
            )

    def core_parameters(self, values: Mapping[str, Any]) -> Any:
        """Return the strategy's `_values`, some perhaps tuned, as the engine takes them."""
        means, covariance = self._signals
        return (
            int(values["trend_months"]),
            int(values["risk_months"]),
            None if values["shrinkage"] == LEDOIT_WOLF else values["shrinkage"],
            core_terms(
                values["ridge"],
                values["max_vol"],
                values["risk_aversion"],
                values["trade_penalty"],
                values["max_leverage"],
            ),
            means and means.bound_to(values),
            covariance and covariance.bound_to(values),
        )

    def targets(
        self, values: Mapping[str, Any], first: int, last: int, previous: Array
    ) -> tuple[Array, dict[int, Unsolved]]:
        """Return the target weights, a row for each decision, and those that had no optimum."""
        weights, failures = self.engine.targets(self.core_parameters(values), first, last, previous)
        unsolved = {}
        for decision, solution in failures:
            names = self.table.columns[self.tradable[decision]].tolist()
            limits = self._limits, values["max_vol"], values["max_leverage"]
            error = unsolved_error(solution, names, *limits, f" on {self.days[decision]}")
            unsolved[decision] = Unsolved(error, solution[2] == "ceiling_too_low")
        return weights.T, unsolved

    def settings(self) -> dict[str, Any]:
        return dataclasses.asdict(self.layout.rules)
