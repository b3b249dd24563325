"""Strategies whose targets are known beforehand: a user's table, and equal weights."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base import core
from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import Array
from gpfin._base.dated import DatedTable
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.strategies.interface import NO_TRIALS, BaseStrategy, Engine, Ranges, Trials
from gpfin.portfolio.strategies.weights import asset_places, caveats_about_weights, places_of

_MOSTLY_BLANK = CaveatKind(
    "blank rows",
    "{blank:,} of the table's {rows:,} rows are blank, and each sells everything. To hold the "
    "positions on those dates, drop the rows",
)


class _Known(BaseStrategy):
    def _values(self) -> dict[str, Any]:
        return {}

    def _history_months(self, space: Ranges) -> int:
        return 0


class _KnownEngine(Engine):
    def __init__(
        self, strategy: _Known, market: Market, wanted: Array, caveats: list[Caveat]
    ) -> None:
        super().__init__(strategy, market, NO_TRIALS)
        self._wanted, self._caveats = wanted, caveats

    def policy(self, values: Mapping[str, Any]) -> core.Policy:
        return core.TablePolicy(np.where(self.market.tradable, self._wanted, 0.0).T)

    def caveats(self, first: int, space: Ranges) -> list[Caveat]:
        decisions = np.arange(first, len(self._wanted))
        return self._caveats + caveats_about_weights(self.market, decisions, self._wanted[first:])


class EqualWeight(_Known):
    """The same share of equity in each asset that may be held, and no cash."""

    _title = "Equal weights"

    def _as_given(self) -> None:
        return None

    def _engine(self, market: Market, trials: Trials) -> Engine:
        held = market.tradable
        return _KnownEngine(self, market, held / held.sum(axis=1, keepdims=True).clip(min=1), [])


@dataclass(frozen=True)
class WeightTable(_Known):
    """Target weights by date. A decision takes the latest row up to its own date."""

    table: DatedTable

    _title = "Your weights"

    def _as_given(self) -> pd.DataFrame:
        return self.table.frame()

    def _dates(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.table.days)

    def _engine(self, market: Market, trials: Trials) -> Engine:
        table, assets = self.table, market.assets
        columns = places_of("the table of weights", table.columns.tolist(), asset_places(assets))
        latest = np.searchsorted(table.days, market.days, side="right") - 1
        wanted = np.zeros(market.tradable.shape)
        wanted[:, columns] = np.nan_to_num(table.values[latest]) * (latest >= 0)[:, None]
        return _KnownEngine(self, market, wanted, self._blank_rows())

    def _blank_rows(self) -> list[Caveat]:
        """Some backtesters read a blank row as no order, and their tables are mostly blank."""
        blank = np.asarray(np.isnan(self.table.values).all(axis=1))
        later = blank[blank.argmin() :]
        return [_MOSTLY_BLANK(blank=later.sum(), rows=len(blank))] if later.mean() > 0.5 else []
