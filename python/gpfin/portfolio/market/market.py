"""The one value that every kind of run is made on."""

import dataclasses
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from gpfin._base import core
from gpfin._base.caveats import Caveat
from gpfin._base.checks import Array, Mask, Rows, flag, integer, number
from gpfin._base.dated_table import DatedTable
from gpfin._base.dates import DateLike, Days, day_bound
from gpfin._base.per_asset import checked_per_asset, per_asset_array
from gpfin._base.text import is_number, listed
from gpfin.errors import InputError, InputTypeError
from gpfin.portfolio.costs.model import Costs, checked_by_asset
from gpfin.portfolio.costs.terms import CostTerms
from gpfin.portfolio.market.calendar import Calendar, checked_schedule
from gpfin.portfolio.market.cash import CashRate, cash_returns, checked_cash_rate, year_fractions
from gpfin.portfolio.market.prices import CarriedPrices, carry_prices, price_table
from gpfin.portfolio.market.tables import AlignedTable, DataTable, checked_data
from gpfin.portfolio.market.universe import checked_universe, members

WORST_SHARPE_MONTHS = 6

#: A trial's first and last decisions, and its rows in a year.
Span = tuple[int, int, float]


@dataclass(frozen=True, eq=False)
class Market:
    """What was known on each date, and the terms of trading. Decisions are numbered from 0.

    Its fields are the checked options of `backtest`, and plain data. All else is worked out from
    them when first needed, and is in no copy or pickle.
    """

    prices: DatedTable
    rebalance: str | pd.DatetimeIndex
    lag: int
    costs: Costs
    periods_per_year: float | None
    cash_rate: CashRate
    funded: bool
    borrow_bps: float
    short_bps: float
    universe: pd.DataFrame | None
    benchmark: pd.Series | None
    data: Mapping[str, DataTable]
    #: Whether the costs were given as ``cost_bps``, which the settings then keep.
    bps_alone: bool
    #: What had to be guessed or mended in reading the prices.
    reading_caveats: tuple[Caveat, ...] = ()
    #: An asset needs this many months of prices before it may be held.
    history_months: int = 0
    #: A strategy's longest window, where that may reach back beyond an asset's first price.
    window_months: int = 0
    #: A strategy's own decision dates, which take the place of ``rebalance``.
    strategy_dates: pd.DatetimeIndex | None = None
    #: Before this date a strategy's own tables are empty, and it holds nothing.
    first_day: np.datetime64 | None = None
    #: Whether the last row is a decision, whatever its date.
    decide_last: bool = False

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> "Market":
        """Pick the prices and options from a public function's arguments, and check them."""
        periods, benchmark = arguments["periods_per_year"], arguments["benchmark"]
        prices, reading_caveats = price_table(arguments["prices"], arguments["end"])
        if benchmark is not None:
            table, more = price_table(benchmark, None, "benchmark")
            benchmark, reading_caveats = table.known("benchmark"), reading_caveats + more
        return cls(
            prices,
            checked_schedule("rebalance", arguments["rebalance"]),
            integer("lag", arguments["lag"], at_least=0),
            _checked_costs(arguments["cost_bps"], arguments["costs"], prices.columns),
            None if periods is None else number("periods_per_year", periods, above=0),
            checked_cash_rate(arguments["cash_rate"]),
            flag("funded", arguments["funded"]),
            number("borrow_bps", arguments["borrow_bps"], at_least=0),
            number("short_bps", arguments["short_bps"], at_least=0),
            checked_universe(arguments["universe"]),
            benchmark,
            checked_data(arguments["data"]),
            arguments["costs"] is None,
            reading_caveats,
        )

    @classmethod
    def for_forecasts(
        cls, prices: Any, rebalance: Any = "yearly", lag: Any = 0, universe: Any = None
    ) -> "Market":
        """Return these prices with a decision on their last row too, and no terms of trading."""
        when = checked_schedule("rebalance", rebalance), integer("lag", lag, at_least=0)
        terms: Any = Costs(), None, None, True, 0.0, 0.0, checked_universe(universe), None, {}, True
        table, reading_caveats = price_table(prices, None)
        return cls(table, *when, *terms).replace(reading_caveats=reading_caveats, decide_last=True)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def replace(self, **changes: Any) -> Self:
        return dataclasses.replace(self, **changes)

    def settings(self) -> dict[str, Any]:
        """Return the options, fit to be passed again. Tables are by local date."""
        return {
            "rebalance": self.rebalance,
            "lag": self.lag,
            **({"cost_bps": self.costs.bps} if self.bps_alone else {"costs": self.costs}),
            "periods_per_year": self.periods_per_year,
            "cash_rate": self.cash_rate,
            "funded": self.funded,
            "borrow_bps": self.borrow_bps,
            "short_bps": self.short_bps,
            "universe": self.universe,
            "benchmark": self.benchmark,
            "data": {name: table.as_given() for name, table in self.data.items()} or None,
        }

    @property
    def assets(self) -> pd.Index:
        return self.prices.columns

    @property
    def forgoes_interest(self) -> bool:
        """Whether a position ties up cash that would earn interest."""
        return self.funded and self.cash_rate is not None

    @cached_property
    def calendar(self) -> Calendar:
        days = self.prices.days
        when = self.rebalance if self.strategy_dates is None else self.strategy_dates
        calendar = Calendar.of(days, when, self.periods_per_year, self.decide_last)
        if len(calendar.rows) == 0:
            raise InputError(
                f"no decision date falls within the prices, which run from {days[0]} to {days[-1]}"
            )
        return calendar

    @cached_property
    def rows(self) -> Rows:
        """Each decision's row of the prices."""
        return self.calendar.rows

    @cached_property
    def days(self) -> Days:
        """Each decision's local date."""
        return self.prices.days[self.rows]

    @cached_property
    def dates(self) -> pd.DatetimeIndex:
        """Each decision's label in the prices."""
        return self.prices.index[self.rows]

    @cached_property
    def rows_back(self) -> Rows:
        """Row m has, for each decision, the row m months back, or -1."""
        months = max(self.history_months, self.window_months)
        return self.calendar.back(self.rows, np.arange(months + 1)[:, None])

    @cached_property
    def cash_returns(self) -> Array:
        return cash_returns(self.cash_rate, self.prices.days)

    @cached_property
    def carried(self) -> CarriedPrices:
        return carry_prices(self.prices.values, self.prices.days)

    def aligned(self, names: Iterable[str]) -> list[AlignedTable]:
        """Return what a function is shown: the prices, and then these tables of ``data``."""
        filled = self.carried.values.copy(order="F")
        filled[~np.logical_or.accumulate(self.quoted)] = np.nan
        tables = (self.data[name].aligned(self.prices.days, self.assets) for name in names)
        return [AlignedTable(filled, self.assets, by_asset=True), *tables]

    @property
    def quoted(self) -> Mask:
        """By row and asset, whether there is a price to trade at."""
        return ~np.isnan(self.prices.values)

    @cached_property
    def member(self) -> Mask:
        """By decision and asset, whether it is in the universe."""
        return members(self.universe, self.days, self.assets)

    @cached_property
    def tradable(self) -> Mask:
        """By decision and asset, whether it is in the universe, and has the history too."""
        since = self.rows_back[self.history_months][:, None]
        seasoned: Mask = self.carried.history_starts[self.rows] <= since
        if self.first_day is not None:
            seasoned &= (self.days >= self.first_day)[:, None]
        return self.member & seasoned

    @cached_property
    def investable(self) -> Mask:
        """For each decision, whether any asset may be held."""
        return np.asarray(self.tradable.any(axis=1))

    def equal_weights(self) -> Array:
        """Return by decision and asset the same share of equity in each that may be held."""
        return np.asarray(self.tradable / self.tradable.sum(axis=1, keepdims=True).clip(min=1))

    @cached_property
    def compiled(self) -> core.Market:
        return core.Market(
            self.carried.values.T,
            self.quoted.T,
            year_fractions(self.prices.days),
            self.cash_returns,
            self.rows_back,
            self.calendar.frequency.between(self.rows_back, self.rows),
            self.tradable.T,
            self.carried.absent[self.rows].T,
            self.carried.history_starts[self.rows].T,
        )

    def cost_terms(self) -> CostTerms:
        tradable = np.asarray(self.tradable.any(axis=0))
        return CostTerms.of(
            self.costs, self.carried.values, self.prices.days, self.assets, tradable
        )

    @cached_property
    def cost_model(self) -> core.CostModel:
        return self.cost_terms().compiled(self.costs, self.compiled)

    @cached_property
    def simulator(self) -> core.Simulator:
        return core.Simulator(
            self.compiled,
            self.lag,
            self.cost_model,
            self.funded,
            self.borrow_bps / 10_000,
            self.short_bps / 10_000,
            self.calendar.back(np.arange(len(self.prices.days)), WORST_SHARPE_MONTHS),
        )

    def start(self, policy: core.Policy, first: int, detailed: bool = False) -> core.Simulation:
        """Return a run from decision ``first`` to the last row, with nothing decided yet."""
        return core.Simulation(self.simulator, policy, first, len(self.prices.days) - 1, detailed)

    def index_of(self, weights: Array, first: int) -> pd.Series:
        """Return the equity of these weights by decision, traded at no cost and with no fees.

        The weight of an asset that has no price stays in cash.
        """
        weights, none = (
            np.where(self.carried.absent[self.rows], 0.0, weights),
            np.zeros(len(self.assets)),
        )
        free = core.CostModel(self.compiled, none[:, None], none, None)
        terms = self.lag, free, self.funded, 0.0, 0.0
        simulator = core.Simulator(self.compiled, *terms, np.empty(0, dtype=np.intp))
        policy, last_row = core.TablePolicy(weights.T), len(self.prices.days) - 1
        _, equity, *_ = core.Simulation(simulator, policy, first, last_row, False).finish()
        days = self.prices.days[self.rows[first] :][: len(equity)]
        return pd.Series(equity, pd.DatetimeIndex(days), name="benchmark")[equity > 0]

    def places_of(self, name: str, labels: Iterable[Any]) -> Rows:
        """Return the position of each label among the assets. ``name`` is what has the labels."""
        try:
            return np.array([self._places[label] for label in labels], dtype=np.intp)
        except KeyError as error:
            raise InputError(
                f"{name} has {error.args[0]}, which has no prices; the assets are "
                f"{listed(self.assets, 8)}"
            ) from None

    @cached_property
    def _places(self) -> dict[Any, int]:
        return {asset: column for column, asset in enumerate(self.assets.tolist())}

    def decision_of(self, date: Any) -> int:
        """Return the decision on a date of the prices."""
        return int(self.dates.searchsorted(date))

    def span(self, first: int, last: int) -> Span:
        periods = self.calendar.frequency.between(self.rows[first], self.rows[last])
        return first, last, float(periods)

    def first_decision(self, start: DateLike, ready: Mask, needs: str) -> int:
        """Return the first decision from ``start``. ``ready`` marks those with enough history."""
        days = self.prices.days
        if self.universe is not None:
            needs += ", and a place in the universe,"
        if self.first_day is not None and self.first_day > days[0]:
            needs += f" and the strategy's tables, which begin on {self.first_day},"
        if not ready.any():
            raise InputError(
                f"too little history: the prices run from {days[0]} to {days[-1]}, and at least "
                f"one asset needs {needs} before the first decision"
            )
        first = int(ready.argmax())
        if start is not None:
            day = day_bound("start", start, self.prices.index.tz)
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


def _checked_costs(cost_bps: Any, costs: Any, assets: pd.Index) -> Costs:
    if isinstance(cost_bps, Costs):
        raise InputTypeError("cost_bps takes basis points; give Costs(...) as costs")
    if costs is None:
        if hasattr(cost_bps, "columns"):
            raise InputError(
                "cost_bps must be a number, or one for each asset; for a table by date, give "
                "costs=Costs(bps=table)"
            )
        if not isinstance(bps := checked_per_asset("cost_bps", cost_bps), float):
            by_asset = per_asset_array("cost_bps", bps, assets, len(assets)).tolist()
            checked_by_asset("cost_bps", dict(zip(assets, by_asset, strict=True)))
            # What is no asset is never charged, so any value will do for it.
            if isinstance(bps, dict):
                bps = {key: value for key, value in bps.items() if 0 <= value < np.inf}
        return Costs(checked_by_asset("cost_bps", bps))
    if not isinstance(costs, Costs):
        raise InputTypeError(f"costs must be a Costs(...), not {reprlib.repr(costs)}")
    if not (is_number(cost_bps) and cost_bps == 0):
        raise InputError("give cost_bps or costs, but not both: cost_bps=5 is costs=Costs(bps=5)")
    return costs
