"""Costs on the rows and assets of the prices, as the core takes them."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gpfin._base import core
from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import Array, Mask
from gpfin._base.dated_table import DatedTable
from gpfin._base.dates import Days, local_days, usual_gap
from gpfin._base.per_asset import per_asset_array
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
    "capital": "its first value is taken",
    "volume": "nothing is known of what the market takes",
}
_NO_SPREAD_YET = CaveatKind(
    "no spread yet",
    "{name} has no value yet for {assets} on dates when they may be held, the first on "
    "{dates[0]}; the highest of the other assets' is charged",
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
    def of(
        cls, costs: Costs, prices: Array, days: Days, assets: pd.Index, tradable: Mask
    ) -> "CostTerms":
        """``tradable`` marks the assets that may ever be held, which must have their costs."""
        bps, holding = np.zeros((1, len(assets))), np.zeros(len(assets))
        for name, charge in costs._charges(on_trades=True).items():
            amounts = _amounts(name, getattr(costs, name), days, assets, tradable)
            bps = bps + (amounts if charge.to_bps is None else charge.to_bps(amounts, prices))
        for name in costs._charges(on_trades=False):
            holding += per_asset_array(name, getattr(costs, name), assets, len(assets))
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


def on_rows(
    name: str, checked: Any, days: Days, assets: pd.Index, carry: bool = False, shared: bool = False
) -> Array:
    """Return a value for each day and asset; or one row, if it is not by date.

    With ``carry``, a blank cell takes the asset's last value. With ``shared``, a Series by date is
    for every asset, as a spread can be, but not volume or the value of a unit.
    """
    if not is_dated(checked):
        return per_asset_array(name, checked, assets, len(assets))[None]
    if isinstance(checked, pd.Series):
        shared = shared or len(assets) == 1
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
    caveats, charges = [], costs._charges(on_trades=True)
    for name in [*charges, *(("volume", "capital") if costs._has_size else ())]:
        if not is_dated(table := getattr(costs, name)):
            continue
        known = local_days(table.dropna(how="all").index)
        if len(known) and known[0] > decided[0]:
            meanwhile = _MEANWHILE.get(name, "its first row is taken")
            caveats.append(
                _STARTS_LATE(dates=[known[0], decided[0]], name=name, meanwhile=meanwhile)
            )
        if (last := DatedTable.of(name, table).early_end(days[-1])) is not None:
            caveats.append(_ENDS_EARLY(dates=[last, days[-1]], name=name))
        if name == "volume" and 0 < 3 * (gap := usual_gap(known)) < usual_gap(days):
            caveats.append(_FINER_VOLUME(volume=gap, prices=usual_gap(days)))
    for name in charges:
        blank = np.isnan(
            on_rows(name, getattr(costs, name), decided, assets, carry=True, shared=True)
        )
        if (guessed := blank & tradable & ~blank.all(axis=1, keepdims=True)).any():
            names = assets[np.flatnonzero(guessed.any(axis=0))]
            dates = decided[guessed.any(axis=1)][:1]
            caveats.append(_NO_SPREAD_YET(assets=names, dates=dates, name=name))
    return caveats


def _amounts(name: str, checked: Any, days: Days, assets: pd.Index, tradable: Mask) -> Array:
    """Return a charge on trades by row and asset. A blank takes the highest of its row."""
    amounts = on_rows(name, checked, days, assets, carry=True, shared=True)
    _require_values(name, ~np.isnan(amounts), days, assets, tradable)
    highest = np.fmax.reduce(amounts, axis=1, keepdims=True)
    return _from_first_row(np.where(np.isnan(amounts), highest, amounts))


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
