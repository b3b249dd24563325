"""Features and the returns that followed them, with a row for each decision and asset."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpfin._base import core
from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import Array, Mask, Rows
from gpfin._base.memory import require_bytes
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.signals.learned.features import feature_values
from gpfin.portfolio.signals.learned.outcomes import FEWEST_ASSETS, outcomes_of

# An asset gets a forecast through a holiday, but not once its price is older than this.
_STALE_DAYS = 7
_SPARSE_SHARE = 0.25

_CONSTANT = CaveatKind(
    "constant feature",
    "the feature {name} never differs between the assets on a decision's date, so it has no effect",
)
_MOSTLY_BLANK = CaveatKind(
    "feature mostly blank",
    "the feature {name} is blank for {blank:.0%} of the assets on a typical date, and a blank is "
    "the middle rank; if a value stands until the next one, fill the table forward",
)


@dataclass(frozen=True, eq=False)
class Panel:
    """Rows are in the order of the decisions. Features and assets are in the order of their names,
    so that not even rounding depends on the order in which they were given."""

    features: list[str]
    #: Each decision's first row, and then the number of rows.
    starts: Rows
    #: Each row's place among the market's assets.
    assets: Rows
    #: By row and feature, from -1 to 1.
    ranks: Array
    #: By decision and feature, whether the assets' values differ.
    varies: Mask
    #: Yearly, above the date's average. NaN if it has not ended, or the asset had no more prices.
    returns: Array
    #: What the process is fitted to: those returns with outliers clipped, and 0 for NaN.
    clipped_returns: Array
    #: They are 0 where there is no return.
    weights: Array
    caveats: tuple[Caveat, ...]
    simulated: bool

    @classmethod
    def of(cls, market: Market, features: Mapping[str, Any], horizon: int) -> "Panel":
        order = np.argsort(market.assets.map(str).to_numpy(dtype=str), kind="stable")
        rows = np.arange(len(market.prices.days))[:, None]
        last_quotes = np.maximum.accumulate(np.where(market.quoted, rows, -1))
        quotes = last_quotes[market.rows]
        age = (market.days[:, None] - market.prices.days[quotes]).astype(np.int64)
        present = market.member & (quotes >= 0) & (age <= _STALE_DAYS)
        present &= present.sum(axis=1, keepdims=True) >= FEWEST_ASSETS
        decisions, places = np.nonzero(present[:, order])
        cells = decisions, order[places]
        starts = np.searchsorted(decisions, np.arange(len(market.rows) + 1))
        require_bytes(
            f"a panel of {len(decisions):,} rows",
            8 * len(decisions) * (3 * len(features) + 16),
            "decide less often, or give fewer features",
        )

        names, simulated = sorted(features), market.prices.simulated
        ranks = np.empty((len(decisions), len(names)), order="F")
        varies = np.zeros((len(market.rows), len(names)), dtype=bool)
        caveats: list[Caveat] = []
        for feature, name in enumerate(names):
            values, new_caveats, is_simulated = feature_values(
                name, features[name], market.days, market.assets
            )
            ranks[:, feature] = core.centred_ranks(values[cells], starts.tolist())
            varies[decisions[ranks[:, feature] != 0], feature] = True
            caveats += new_caveats + _blank_caveats(
                name, np.isnan(values), present, varies[:, feature]
            )
            simulated |= is_simulated

        tables, new_caveats = outcomes_of(market, horizon, present, last_quotes, order)
        returns, clipped, weights = (table[decisions, places] for table in tables)
        return cls(
            names,
            starts,
            cells[1],
            ranks,
            varies,
            returns,
            clipped,
            weights,
            (*caveats, *new_caveats),
            simulated,
        )

    def between(self, first: int, end: int) -> tuple[slice, list[int]]:
        """Return the rows of the decisions from ``first`` to before ``end``, and their starts."""
        starts = self.starts[first : end + 1]
        return slice(starts[0], starts[-1]), (starts - starts[0]).tolist()


def _blank_caveats(name: str, blank: Mask, present: Mask, varies: Mask) -> list[Caveat]:
    if not varies.any():
        return [_CONSTANT(name=name)]
    share = np.median((blank & present)[varies].sum(axis=1) / present[varies].sum(axis=1))
    return [_MOSTLY_BLANK(name=name, blank=share)] if share > 1 - _SPARSE_SHARE else []
