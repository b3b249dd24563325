"""The options that every kind of run shares. `backtest` documents them, and this checks them."""

import dataclasses
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gpfin._base.checks import choice, flag, integer, number
from gpfin._base.dated import DatedTable
from gpfin._base.dates import Days, date_index, local_days
from gpfin._base.text import listed
from gpfin.errors import InputError, InputTypeError
from gpfin.portfolio.allocation.limits import plain
from gpfin.portfolio.backtest.calendar import REBALANCES
from gpfin.portfolio.backtest.cash import CashRate, checked_cash_rate
from gpfin.portfolio.backtest.prices import price_table
from gpfin.portfolio.strategies.interface import Mask

Rebalance: TypeAlias = str | Iterable[Any]


@dataclass(frozen=True, eq=False)
class Trading:
    """Checked copies of the options, fit to be passed again. Tables are by local date."""

    rebalance: str | pd.DatetimeIndex
    lag: int
    cost_bps: Any
    periods_per_year: float | None
    cash_rate: CashRate
    funded: bool
    borrow_bps: float
    short_bps: float
    universe: pd.DataFrame | None
    benchmark: pd.Series | None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Trading":
        """Pick the options from a public function's arguments, and check them."""
        costs = plain("cost_bps", given["cost_bps"])
        periods, benchmark = given["periods_per_year"], given["benchmark"]
        if benchmark is not None:
            benchmark = price_table(benchmark, None, "benchmark").known("benchmark")
        return cls(
            _checked_rebalance(given["rebalance"]),
            integer("lag", given["lag"], at_least=0),
            number("cost_bps", costs, at_least=0) if isinstance(costs, float) else costs,
            None if periods is None else number("periods_per_year", periods, above=0),
            checked_cash_rate(given["cash_rate"]),
            flag("funded", given["funded"]),
            number("borrow_bps", given["borrow_bps"], at_least=0),
            number("short_bps", given["short_bps"], at_least=0),
            _checked_universe(given["universe"]),
            benchmark,
        )

    def settings(self) -> dict[str, Any]:
        return {own.name: getattr(self, own.name) for own in dataclasses.fields(self)}

    def members(self, days: Days, assets: pd.Index) -> Mask:
        """Return, by day and asset, whether the universe's latest row has it."""
        if self.universe is None:
            return np.ones((len(days), len(assets)), dtype=bool)
        if not self.universe.columns.isin(assets).any():
            raise InputError(
                f"universe has {listed(self.universe.columns, 5)}, but the assets are "
                f"{listed(assets, 5)}"
            )
        rows = self.universe.reindex(columns=assets, fill_value=False).to_numpy(dtype=bool)
        known = np.searchsorted(local_days(self.universe.index), days, "right")
        return np.vstack([np.zeros(len(assets), dtype=bool), rows])[known]


def _checked_rebalance(rebalance: Any) -> str | pd.DatetimeIndex:
    if isinstance(rebalance, str):
        return choice("rebalance", rebalance, REBALANCES)
    if not isinstance(rebalance, Iterable) or isinstance(rebalance, Mapping | pd.DataFrame):
        raise InputTypeError(
            f"rebalance must be one of {', '.join(REBALANCES)}, or a list of dates, "
            f"not {reprlib.repr(rebalance)}"
        )
    dates = rebalance if isinstance(rebalance, pd.Index) else pd.Index(list(rebalance))
    if len(dates) == 0:
        raise InputError("rebalance has no dates")
    return pd.DatetimeIndex(np.unique(local_days(date_index("rebalance", dates))))


def _checked_universe(universe: Any) -> pd.DataFrame | None:
    if universe is None:
        return None
    try:
        table = DatedTable.of("universe", universe)
    except InputError as error:
        raise type(error)(f"{error}; universe must be a table of True and False") from None
    values = np.nan_to_num(table.values)
    for row, column in np.argwhere((values != 0) & (values != 1))[:1]:
        raise InputError(
            f"universe has {values[row, column]:g} for {table.columns[column]} on "
            f"{table.days[row]}; it must be a table of True and False, or 1 and 0"
        )
    return table.frame() == 1
