"""What to trade on the last row of prices."""

import reprlib
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gpfin._base import core
from gpfin._base.caveats import Caveat, CaveatKind, warn_of
from gpfin._base.checks import Array, number
from gpfin._base.dated_table import DatedTable
from gpfin._base.dates import Days, usual_gap
from gpfin._base.per_asset import checked_per_asset
from gpfin._base.text import listed
from gpfin.errors import InputError, InputTypeError
from gpfin.portfolio.backtest.caveats import about_data
from gpfin.portfolio.backtest.performance import Performance
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.market.prices import patience_days
from gpfin.portfolio.strategies.interface import NO_TRIALS, Engine, Unsolved

#: Given an engine and the holdings, the last decision's target, and its fault if it had no optimum.
Decide: TypeAlias = Callable[[Engine, Array], tuple[Array, dict[int, Unsolved]]]
#: It does any search that the market's last decision needs, and gives the engine that it used.
Decider: TypeAlias = Callable[[Market], tuple[Engine, Decide]]

_STALE_PRICE = CaveatKind(
    "stale price", "nothing is added to an asset whose last price is stale: {each}"
)
_LIKE_UNITS = CaveatKind(
    "holdings like units",
    "holdings are weights, so {assets} is taken to be {weight:g} times equity. If you meant shares "
    "or contracts, give them to orders as positions",
)
_NEAR_LIMITS = CaveatKind("near the limits", "{error}; the target {fallback}")


class Rebalancer:
    """The targets that one set of parameters gives for holdings other than those of its own run.

    A strategy that learns from its own earlier targets runs alongside, from the decision ``since``.
    """

    def __init__(self, engine: Engine, values: Mapping[str, Any], since: int, last: int) -> None:
        """It serves the decisions up to ``last``, in their order."""
        market = engine.market
        self._engine, self._values, self._policy = engine, values, engine.policy(values)
        self._run = None
        if engine.learns:
            self._run = core.Simulation(
                market.simulator, self._policy, since, market.rows[last], False
            )

    def decide(
        self, decision: int, previous: Array, held: Array
    ) -> tuple[Array, dict[int, Unsolved]]:
        """Return the target, and its fault if it had no optimum."""
        if self._run is not None:
            self._run.decide_until(decision)
        policy = self._engine.forked(self._policy)
        return policy.decide(decision, previous, held), self._engine.unsolved(policy, self._values)


def fixed_decider(market: Market, run: Performance) -> tuple[Engine, Decide]:
    engine = run._strategy._engine(market, NO_TRIALS)
    since, last = market.decision_of(run.weights.index[0]), len(market.rows) - 1
    engine.require_history(last, {})
    return engine, lambda used, held: Rebalancer(used, engine.values, since, last).decide(
        last, held, held
    )


def trades_now(run: Performance, holdings: Any, decider: Decider) -> pd.DataFrame:
    """Make one more decision for a finished run."""
    table, (held, source) = run._market.prices, _held(run, holdings)
    if source == "given":  # Before a search, which may be long.
        warn_of(_about_holdings(run, held), depth=1)
    target, caveats = target_now(run, held, decider)
    warn_of(caveats, depth=1)

    columns = {"held": held, "target": target, "trade": target - held}
    trades = pd.DataFrame(
        columns, pd.Index(table.columns.tolist(), name="asset", tupleize_cols=False)
    )
    trades.attrs = {"date": table.index[-1], "held": source, "simulated": table.simulated}
    return trades


def target_now(run: Performance, held: Array, decider: Decider) -> tuple[Array, list[Caveat]]:
    """Return the weights that a decision on the last row gives, from those that are held."""
    market = run._market.replace(decide_last=True)
    table, (engine, decide) = market.prices, decider(market)
    target, unsolved = decide(engine, held)

    stale = stale_since(table)
    fresh = np.isnat(stale)
    lower, upper = np.where(fresh, -np.inf, held.clip(max=0)), np.where(fresh, np.inf, held.clip(0))
    caveats = engine.caveats_now() + about_data(engine)
    named = np.flatnonzero(~fresh & (target != 0)).tolist()
    if ((target < lower) | (target > upper)).any():
        confined = run._strategy._confined(table.columns, lower, upper)
        if confined is not run._strategy:
            target, unsolved = decide(confined._engine(market, NO_TRIALS), held)
        target = target.clip(lower, upper)
    if named:
        names = listed((f"{table.columns[asset]} (from {stale[asset]})" for asset in named), 10)
        caveats.append(_STALE_PRICE(assets=table.columns[named], dates=stale[named], each=names))
    for error, fallback in unsolved.values():
        if fallback is None:
            raise error
        caveats.append(_NEAR_LIMITS(error=error, fallback=fallback))
    return target, caveats


def checked_holdings(holdings: Any, assets: pd.Index) -> Array:
    if not isinstance(holdings, Mapping | pd.Series):
        raise InputTypeError(
            'holdings must be a dict or Series of weights by asset, or "drifted", '
            f"not {reprlib.repr(holdings)}"
        )
    weights = checked_per_asset("holdings", holdings)
    for asset, weight in weights.items():
        if asset not in assets:
            raise InputError(f"holdings has {asset}, which has no prices")
        if abs(number(f"holdings for {asset}", weight)) > 100:
            raise InputError(
                f"holdings for {asset} is {weight:g}, but holdings are fractions of equity: "
                "0.25 is a quarter"
            )
    return np.array([weights.get(asset, 0.0) for asset in assets])


def _about_holdings(run: Performance, held: Array) -> list[Caveat]:
    """Counts of shares or contracts are whole numbers, or far more than the run ever held."""
    gross, largest = np.abs(held).sum(), int(np.abs(held).argmax())
    whole = (held % 1 == 0).all() and abs(held[largest]) >= 2
    if not whole and gross < 3 * max(run.stats["max_gross_exposure"], 1):
        return []
    return [_LIKE_UNITS(assets=[run._market.assets[largest]], weight=held[largest])]


def _held(run: Performance, holdings: Any) -> tuple[Array, str]:
    """Return the weights that are taken as held, and where they come from."""
    table = run._market.prices
    if isinstance(holdings, str) and holdings == "drifted":
        return run._drifted, "drifted"
    if holdings is not None:
        return checked_holdings(holdings, table.columns), "given"
    earlier = run.weights[run.weights.index < table.index[-1]].to_numpy()
    return earlier[-1] if len(earlier) else np.zeros(len(table.columns)), "last target"


def stale_since(table: DatedTable) -> Days:
    """Return the date of each asset's last price if that is stale, and NaT if it is not."""
    since = np.full(len(table.columns), "NaT", dtype="datetime64[D]")
    for asset in np.flatnonzero(np.isnan(table.values[-1])):
        quoted = table.days[~np.isnan(table.values[:, asset])][-60:]
        patience = patience_days(usual_gap(quoted))
        if len(quoted) and (table.days[-1] - quoted[-1]).astype(int) > patience:
            since[asset] = quoted[-1]
    return since
