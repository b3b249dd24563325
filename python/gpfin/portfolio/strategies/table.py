"""Strategies whose targets are known beforehand: a user's table, and equal weights."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base import core
from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import Array, Mask
from gpfin._base.dated_table import DatedTable
from gpfin._base.dates import local_days, usual_gap
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.strategies.interface import NO_TRIALS, BaseStrategy, Engine, Ranges, TrialScope
from gpfin.portfolio.strategies.weights import caveats_about_weights

_MOSTLY_BLANK = CaveatKind(
    "blank rows",
    "{blank:,} of the table's {rows:,} rows are blank, and each sells everything. To hold the "
    "positions on those dates, drop the rows",
)
_OLD_ROW = CaveatKind(
    "old weights",
    "the table of weights has no row after {dates[0]}, and the prices go on to {dates[1]}, so the "
    "target is that old row",
)


class _KnownTargets(BaseStrategy):
    def _values(self) -> dict[str, Any]:
        return {}

    def _history_months(self, space: Ranges) -> int:
        return 0


class _KnownTargetsEngine(Engine):
    def __init__(
        self, strategy: _KnownTargets, market: Market, wanted: Array, caveats: list[Caveat]
    ) -> None:
        super().__init__(strategy, market, NO_TRIALS)
        self._wanted, self._caveats = wanted, caveats

    def policy(self, values: Mapping[str, Any]) -> core.Policy:
        return core.TablePolicy(np.where(self.market.tradable, self._wanted, 0.0).T)

    def holdable(self) -> Mask:
        wanted: Mask = self._wanted != 0
        return self.market.tradable & wanted

    def caveats(self, first: int, space: Ranges) -> list[Caveat]:
        decisions = np.arange(first, len(self._wanted))
        return self._caveats + caveats_about_weights(self.market, decisions, self._wanted[first:])

    def caveats_now(self) -> list[Caveat]:
        if self.market.strategy_dates is None:
            return []
        today, days = self.market.prices.days[-1], local_days(self.market.strategy_dates)
        days = days[days <= today]
        overdue = (today - days[-1]).astype(int) > max(10, min(2 * usual_gap(days[-60:]), 380))
        return [_OLD_ROW(dates=[days[-1], today])] if overdue else []


class EqualWeight(_KnownTargets):
    """The same share of equity in each asset that may be held, and no cash."""

    _title = "Equal weights"

    def _as_given(self) -> None:
        return None

    def _engine(self, market: Market, trials: TrialScope) -> Engine:
        return _KnownTargetsEngine(self, market, market.equal_weights(), [])


@dataclass(frozen=True)
class WeightTable(_KnownTargets):
    """Target weights by date. A decision takes the latest row up to its own date."""

    table: DatedTable

    _title = "Your weights"

    def _as_given(self) -> pd.DataFrame:
        return self.table.frame()

    def _dates(self) -> pd.DatetimeIndex:
        """Blank rows at the top are a warm-up, and no choice of cash."""
        return pd.DatetimeIndex(self.table.days[self._blank().argmin() :])

    def _engine(self, market: Market, trials: TrialScope) -> Engine:
        columns = market.places_of("the table of weights", self.table.columns.tolist())
        wanted = np.zeros(market.tradable.shape)
        wanted[:, columns] = np.nan_to_num(self.table.latest(market.days))
        # Some backtesters read a blank row as no order, and their tables are mostly blank.
        blank = self._blank()
        later = blank[blank.argmin() :]
        caveats = [_MOSTLY_BLANK(blank=later.sum(), rows=len(blank))] if later.mean() > 0.5 else []
        return _KnownTargetsEngine(self, market, wanted, caveats)

    def _blank(self) -> Mask:
        return np.asarray(np.isnan(self.table.values).all(axis=1))
