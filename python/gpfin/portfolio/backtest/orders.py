"""Today's trades in shares or contracts, and whole lots."""

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.caveats import Caveat, CaveatKind, warn_of
from gpfin._base.checks import Array, Mask, number
from gpfin._base.dated_table import DatedTable
from gpfin._base.per_asset import checked_per_asset
from gpfin._base.text import listed, money
from gpfin.errors import InputError, InputTypeError
from gpfin.portfolio.backtest.performance import Performance
from gpfin.portfolio.backtest.trades import Decider, stale_since, target_now
from gpfin.portfolio.costs.model import checked_amounts, checked_by_asset, is_dated
from gpfin.portfolio.costs.terms import on_rows
from gpfin.portfolio.market.market import Market

# Lots are too coarse once rounding moves this share of the targets' value.
_COARSE = 0.25
_MOST_NAMED = 10

_UNPRICED = CaveatKind(
    "unknown positions",
    "positions has {assets}, of which the run has no prices. They are listed with no order, and "
    "the targets take no account of them",
)
_PRICE_AS_UNIT = CaveatKind(
    "price as unit",
    "the run is not funded, as for futures, but one unit is taken to be worth its last price; give "
    "the value of each contract as unit_values",
)
_OLD_UNITS = CaveatKind(
    "old unit values",
    "unit_values has no value for {assets} after {dates[0]}, and the prices go on to {dates[1]}; "
    "the last values are taken",
)
_LARGE_POSITIONS = CaveatKind(
    "large positions",
    "the positions are worth {gross:,.3g} times the capital of {capital}, far more than the run "
    "ever held; check the capital and unit_values",
)
_OTHER_CAPITAL = CaveatKind(
    "planned for another capital",
    "the optimiser weighs impact at the run's capital of {planned}, and the orders are for "
    "{capital}; for a plan that suits that size, run it with that capital",
)
_COARSE_LOTS = CaveatKind(
    "coarse lots",
    "rounding to whole lots moves the targets by {share:.0%} of their value, most of all for "
    "{assets}; a capital of {capital} is small for these lots",
)
_OVER_LIMIT = CaveatKind(
    "orders over the limit",
    "some orders exceed max_participation, {limit:g}% of a day's volume, and would take more than "
    "a day: {each}",
)
_NO_VOLUME = CaveatKind(
    "orders without volume",
    "there was no volume for {assets} in the last 21 rows, so the orders may not fill, and their "
    "costs are from earlier rows or other assets",
)


def orders_now(
    run: Performance, capital: Any, positions: Any, unit_values: Any, lots: Any, decider: Decider
) -> pd.DataFrame:
    """Make one more decision for a finished run, and size it."""
    market, capital = run._market.replace(), number("capital", capital, above=0)
    assets, units_held = market.assets, _checked_positions(positions)
    priced = np.asarray(market.quoted.any(axis=0))
    known = set(assets[priced])
    unpriced = {asset: units for asset, units in units_held.items() if asset not in known and units}
    position = np.where(priced, [units_held.get(asset, 0.0) for asset in assets], 0.0)
    unit_values = None if unit_values is None else checked_amounts("unit_values", unit_values)
    unit = market.carried.values[-1]
    if unit_values is not None:
        unit = _latest("unit_values", unit_values, market, assets)
    lot = _latest("lots", checked_by_asset("lots", lots), market, assets)

    held = position * _required("unit_values", unit, position != 0, assets) / capital
    caveats = [_UNPRICED(assets=unpriced)] if unpriced else []
    if unit_values is None and not market.funded:
        caveats.append(_PRICE_AS_UNIT())
    if (gross := np.abs(held).sum()) > 3 * max(run.stats["max_gross_exposure"], 1):
        caveats.append(_LARGE_POSITIONS(gross=gross, capital=money(capital)))
    if market.costs.impact and run._strategy._minds_costs:
        planned = np.asarray(market.cost_terms().capital)[-1]
        if not 0.5 <= capital / planned <= 2:
            caveats.append(_OTHER_CAPITAL(planned=money(planned), capital=money(capital)))
    warn_of(early_caveats := caveats, depth=1)  # Before a search, which may be long.

    weight, caveats = target_now(run, held, decider)
    unit = _required("unit_values", unit, needed := (weight != 0) | (position != 0), assets)
    lot = _required("lots", lot, weight != 0, assets)
    with np.errstate(over="ignore"):
        count = weight * capital / unit / lot
    if (endless := np.abs(count) > 2**53).any():
        raise InputError(
            f"the target for {assets[endless][0]} is too many units to count; check the capital, "
            "unit_values and lots"
        )
    target = _tidy(np.round(count) * lot)
    # Nor may rounding add to an asset whose price is stale.
    stale = ~np.isnat(stale_since(market.prices))
    target = np.where(stale, target.clip(position.clip(max=0), position.clip(0)), target)
    order = _tidy(target - position)
    value = order * unit
    cost, about_volume = _costs(market, value)
    caveats += _about_units(market, unit_values, needed)
    caveats += _about_rounding(assets, weight, target * unit / capital, capital)
    warn_of(caveats := caveats + about_volume, depth=1)

    table = pd.DataFrame(
        {"weight": weight, "position": position, "target": target, "order": order},
        pd.Index(assets.tolist(), name="asset", tupleize_cols=False),
    ).assign(value=value, cost=cost)
    if unpriced:
        table = _with_unpriced(table, unpriced, unit_values, market, capital)
    units = table[["position", "target", "order"]]
    if ((units % 1 == 0) & (units.abs() < 2**53)).all(axis=None):
        table = table.astype(dict.fromkeys(units.columns, np.int64))
    table.attrs = {
        "date": market.prices.index[-1],
        "capital": capital,
        "simulated": run.simulated,
        "caveats": tuple(map(str, early_caveats + caveats)),
    }
    return table


def _checked_positions(positions: Any) -> dict[Any, float]:
    if positions is None:
        return {}
    if not isinstance(positions, Mapping | pd.Series):
        raise InputTypeError(
            "positions must be a dict or Series of shares or contracts by asset, "
            f"not {reprlib.repr(positions)}"
        )
    by_asset = checked_per_asset("positions", positions)
    return {asset: number(f"positions for {asset}", units) for asset, units in by_asset.items()}


def _latest(name: str, checked: Any, market: Market, assets: pd.Index) -> Array:
    """Return each asset's value on the last row of prices, or NaN if it has none."""
    if isinstance(checked, dict):
        return np.array([checked.get(asset, np.nan) for asset in assets])
    values: Array = on_rows(name, checked, market.prices.days[-1:], assets, carry=True)[0]
    return values


def _required(name: str, values: Array, needed: Mask, assets: pd.Index) -> Array:
    """Return the values, with 1 in place of any that is unusable and not needed."""
    if (lacking := needed & ~(values > 0)).any():
        raise InputError(
            f"{name} needs a value above 0 for {listed(assets[lacking], _MOST_NAMED)}, as of the "
            "last date of the prices"
        )
    return np.where(values > 0, values, 1.0)


def _tidy(units: Array) -> Array:
    """Three lots of 0.1 are 0.3, and no target is minus zero."""
    return np.array([float(f"{count:.15g}") + 0.0 for count in units.round(12)])


def _costs(market: Market, value: Array) -> tuple[Array, list[Caveat]]:
    """Return what each order costs in money, and what its volume gives cause to say."""
    row, size, costs = len(market.prices.days) - 1, np.abs(value), market.costs
    spread, impact = market.cost_model.expected(row, market.lag)
    if not costs._depends_on_size:
        return spread * size, []
    volume, caveats = market.cost_model.expected_volume(row, market.lag), []
    if (dry := (size > 0) & (volume == 0)).any():
        caveats.append(_NO_VOLUME(assets=market.assets[dry]))
    shares = np.divide(size, volume, out=np.zeros_like(size), where=volume > 0)
    if (limit := costs.max_participation) is not None and (shares > limit * (1 + 1e-12)).any():
        over = np.argsort(-shares, kind="stable")[: (shares > limit * (1 + 1e-12)).sum()]
        each = listed(
            (f"{market.assets[asset]} ({shares[asset]:,.1%})" for asset in over), _MOST_NAMED
        )
        caveats.append(_OVER_LIMIT(assets=market.assets[over], limit=100 * limit, each=each))
    # In money, impact depends on the order alone. The coefficient is for the run's own capital.
    capital = market.cost_terms().capital
    assert capital is not None
    return size * (spread + impact * np.sqrt(size / capital[row])), caveats


def _about_units(market: Market, unit_values: Any, needed: Mask) -> list[Caveat]:
    if not is_dated(unit_values):
        return []
    frame, today = pd.DataFrame(unit_values), market.prices.days[-1]
    names = frame.columns if frame.shape[1] == 1 else market.assets[needed]
    ends = {name: DatedTable.of("unit_values", frame[name]).early_end(today) for name in names}
    old = {name: last for name, last in ends.items() if last is not None}
    return [_OLD_UNITS(assets=old, dates=[max(old.values()), today])] if old else []


def _about_rounding(
    assets: pd.Index, wanted: Array, rounded: Array, capital: float
) -> list[Caveat]:
    moved, gross = np.abs(rounded - wanted), np.abs(wanted).sum()
    if moved.sum() <= _COARSE * gross:
        return []
    worst = [asset for asset in np.argsort(-moved, kind="stable")[:3] if moved[asset] > 0]
    return [_COARSE_LOTS(assets=assets[worst], share=moved.sum() / gross, capital=money(capital))]


def _with_unpriced(
    table: pd.DataFrame,
    unpriced: dict[Any, float],
    unit_values: Any,
    market: Market,
    capital: float,
) -> pd.DataFrame:
    """Each keeps its units. Its weight is known only if ``unit_values`` names it."""
    names = pd.Index(list(unpriced), name="asset", tupleize_cols=False)
    units, unit = np.array(list(unpriced.values())), np.full(len(names), np.nan)
    if isinstance(unit_values, dict | pd.DataFrame) and any(name in unit_values for name in names):
        unit = _latest("unit_values", unit_values, market, names)
    kept = {"weight": units * unit / capital, "position": units, "target": units}
    rows = pd.DataFrame(kept, names).reindex(columns=table.columns, fill_value=0.0)
    return pd.concat([table[~table.index.isin(names)], rows])
