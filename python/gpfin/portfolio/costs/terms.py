"""Costs on the rows and assets of the prices, as the core takes them."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gpfin._base import core
from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import Array, Mask
from gpfin._base.dated import DatedTable
from gpfin._base.dates import Days, local_days, usual_gap
from gpfin._base.per_asset import spread
from gpfin._base.text import listed
from gpfin.errors import InputError
from gpfin.portfolio.costs.model import Costs, is_dated

_ENDS_EARLY = CaveatKind(
    "costs end early",
    "{name} has no value after {dates[0]}, and the prices go on to {dates[1]}; its last row stands "
    "for all the later dates",
)
_STARTS_LATE = CaveatKind(
    "costs start late",
    "{name} has no value before {dates[0]}, and is needed from {dates[1]}; until then {meanwhile}",
)
_MEANWHILE = {
    "bps": "its first row is taken",
    "capital": "its first value is taken",
    "volume": "nothing is known of what the market takes",
}
_NO_SPREAD_YET = CaveatKind(
    "no spread yet",
    "bps has no value yet for {assets} on dates when they may be held, the first on {dates[0]}; "
    "the highest of the other assets' is charged",
)
_FINER_VOLUME = CaveatKind(
    "volume finer than prices",
    "volume has a row every {volume:g} days, and the prices every {prices:g}. Each row of prices "
    "takes one row of volume as all that the market traded in it; sum the volume to match them",
)


class CostTerms(NamedTuple):
    """Those that are by date have a row for each row of the prices."""

    #: In basis points, by row and asset; or one row for all dates.
    bps: Array
    holding_bps: Array
    #: By row and asset, and NaN where blank. This and the next are None unless both were given.
    volume: Array | None
    capital: Array | None

    @classmethod
    def of(cls, costs: Costs, days: Days, assets: pd.Index, tradable: Mask) -> "CostTerms":
        """``tradable`` marks the assets that may ever be held, which must have their costs."""
        bps = on_rows("bps", costs.bps, days, assets, carry=True)
        _require_values("bps", ~np.isnan(bps), days, assets, tradable)
        highest = np.fmax.reduce(bps, axis=1, keepdims=True)
        bps = _from_first_row(np.where(np.isnan(bps), highest, bps))
        holding = spread("holding_bps", costs.holding_bps, assets, len(assets))
        if not costs._has_size:
            return cls(bps, holding, None, None)
        volume = on_rows("volume", costs.volume, days, assets)
        if costs._depends_on_size:
            _require_values("volume", volume > 0, days, assets, tradable)
        capital = np.full(len(days), costs.capital if isinstance(costs.capital, float) else np.nan)
        if isinstance(costs.capital, pd.Series):
            latest = DatedTable.of("capital", costs.capital).latest(days)[:, 0]
            capital = np.nan_to_num(latest, nan=costs.capital.iloc[0])
        return cls(bps, holding, np.broadcast_to(volume, (len(days), len(assets))), capital)

    def compiled(self, costs: Costs, market: core.Market) -> core.CostModel:
        size = None
        if self.volume is not None and self.capital is not None:
            known, limit = ~np.isnan(self.volume), costs.max_participation or math.inf
            size = np.where(known, self.volume, 0.0).T, known.T, self.capital, costs.impact, limit
        return core.CostModel(market, self.bps.T / 10_000, self.holding_bps / 10_000, size)


def on_rows(name: str, checked: Any, days: Days, assets: pd.Index, carry: bool = False) -> Array:
    """Return a value for each day and asset; or one row, if it is not by date.

    With ``carry``, a blank cell takes the asset's last value.
    """
    if not is_dated(checked):
        return spread(name, checked, assets, len(assets))[None]
    if isinstance(checked, pd.Series):
        # A spread can be the same for all assets, which volume or the value of a unit cannot.
        shared = name == "bps" or len(assets) == 1
        checked = pd.DataFrame(dict.fromkeys(assets, checked)) if shared else checked.to_frame()
    if not checked.columns.to_flat_index().isin(assets.to_flat_index()).any():
        advice = "; give one field, with a column for each asset" * (checked.columns.nlevels > 1)
        raise InputError(
            f"{name} has {listed(checked.columns, 5)}, but the assets are "
            f"{listed(assets, 5)}{advice}"
        )
    table = checked.reindex(columns=assets)
    return DatedTable.of(name, table.ffill() if carry else table).latest(days)


def caveats_about_costs(
    costs: Costs, days: Days, assets: pd.Index, decided: Days, tradable: Mask
) -> list[Caveat]:
    """``days`` are those of the prices. ``tradable`` is by ``decided`` date and asset."""
    found = []
    for name in ("bps", "volume", "capital") if costs._has_size else ("bps",):
        if not is_dated(given := getattr(costs, name)):
            continue
        known = local_days(given.dropna(how="all").index)
        if len(known) and known[0] > decided[0]:
            dates = [known[0], decided[0]]
            found.append(_STARTS_LATE(dates=dates, name=name, meanwhile=_MEANWHILE[name]))
        if (last := DatedTable.of(name, given).early_end(days[-1])) is not None:
            found.append(_ENDS_EARLY(dates=[last, days[-1]], name=name))
        if name == "volume" and 0 < 3 * (gap := usual_gap(known)) < usual_gap(days):
            found.append(_FINER_VOLUME(volume=gap, prices=usual_gap(days)))
    if is_dated(costs.bps):
        blank = np.isnan(on_rows("bps", costs.bps, decided, assets, carry=True))
        if (guessed := blank & tradable & ~blank.all(axis=1, keepdims=True)).any():
            names = assets[np.flatnonzero(guessed.any(axis=0))]
            found.append(_NO_SPREAD_YET(assets=names, dates=decided[guessed.any(axis=1)][:1]))
    return found


def _require_values(name: str, known: Mask, days: Days, assets: pd.Index, needed: Mask) -> None:
    if (lacking := needed & ~known.any(axis=0)).any() or not known.any():
        names = listed(assets[lacking] if lacking.any() else assets, 10)
        raise InputError(
            f"there is no {name} for {names} from {days[0]} to {days[-1]}, so a trade has no "
            f"cost to charge; give its {name}, or leave the asset out of the prices or the universe"
        )


def _from_first_row(table: Array) -> Array:
    """Give the blank rows at the top the values of the first that has any."""
    first = int(np.isnan(table[:, 0]).argmin())
    table[:first] = table[first]
    return table
