"""Strategies whose targets are known beforehand: a user's table, and equal weights."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin._base.dated import DatedTable
from gpfin._base.dates import Days
from gpfin.portfolio.strategies.interface import BaseStrategy, Engine, Market, Ranges
from gpfin.portfolio.strategies.weights import asset_places, doubts_about_weights, places_of


class _Known(BaseStrategy):
    def _values(self) -> dict[str, Any]:
        return {}

    def _history_months(self, space: Ranges) -> int:
        return 0


class _KnownEngine(Engine):
    def __init__(self, market: Market, wanted: Array, doubts: list[str]) -> None:
        super().__init__(market)
        self._wanted, self._doubts = wanted, doubts

    def policy(self, values: Mapping[str, Any]) -> core.Policy:
        return core.TablePolicy(np.where(self.market.tradable, self._wanted, 0.0).T)

    def doubts(self, first: int, space: Ranges) -> list[str]:
        decisions = np.arange(first, len(self._wanted))
        return self._doubts + doubts_about_weights(self.market, decisions, self._wanted[first:])


class EqualWeight(_Known):
    """The same share of equity in each asset that may be held, and no cash."""

    _title = "Equal weights"

    def _as_given(self) -> None:
        return None

    def _engine(self, market: Market, space: Ranges, revisited: int) -> Engine:
        held = market.tradable
        return _KnownEngine(market, held / held.sum(axis=1, keepdims=True).clip(min=1), [])


@dataclass(frozen=True)
class WeightTable(_Known):
    """Target weights by date. A decision takes the latest row up to its own date."""

    table: DatedTable

    _title = "Your weights"

    def _as_given(self) -> pd.DataFrame:
        return self.table.frame()

    def _dates(self) -> Days:
        return self.table.days

    def _engine(self, market: Market, space: Ranges, revisited: int) -> Engine:
        table, assets = self.table, market.table.columns
        columns = places_of("the table of weights", table.columns.tolist(), asset_places(assets))
        latest = np.searchsorted(table.days, market.days, side="right") - 1
        wanted = np.zeros(market.tradable.shape)
        wanted[:, columns] = np.nan_to_num(table.values[latest]) * (latest >= 0)[:, None]
        return _KnownEngine(market, wanted, self._blank_rows())

    def _blank_rows(self) -> list[str]:
        """Some backtesters read a blank row as no order, and their tables are mostly blank."""
        blank = np.asarray(np.isnan(self.table.values).all(axis=1))
        later = blank[blank.argmin() :]
        if later.mean() <= 0.5:
            return []
        return [
            f"{later.sum():,} of the table's {len(blank):,} rows are blank, and each sells "
            "everything. To hold the positions on those dates, drop the rows"
        ]
