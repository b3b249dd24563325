"""What to trade on the last row of prices."""

import dataclasses
import reprlib
import warnings
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gpfin._base.checks import Array, number
from gpfin._base.dated import DatedTable
from gpfin._base.dates import Days, usual_gap
from gpfin._base.text import listed
from gpfin.errors import GpfinWarning, InputError, InputTypeError
from gpfin.portfolio.allocation.limits import plain
from gpfin.portfolio.backtest.accounts import Accounts
from gpfin.portfolio.backtest.desk import Desk
from gpfin.portfolio.strategies.interface import Unsolved

#: Given a desk and the holdings, the last decision's target, and its fault if it had no optimum.
Decide: TypeAlias = Callable[[Desk, Array], tuple[Array, dict[int, Unsolved]]]


def decide_once(
    desk: Desk, values: Mapping[str, Any], since: int, decision: int, previous: Array, held: Array
) -> tuple[Array, dict[int, Unsolved]]:
    """Return the target that these parameters give, and its fault if it had no optimum.

    A strategy that learns from its own earlier targets first runs from the decision ``since``.
    """
    policy = desk.engine.policy(values)
    if desk.engine.learns:
        desk.simulator.trial(policy, desk.span(since, decision))
    earlier = len(policy.unsolved())
    target = policy.decide(decision, previous, held)
    faults = desk.engine.unsolved(policy, values) if len(policy.unsolved()) > earlier else {}
    return target, {decision: faults[decision]} if faults else {}


def fixed_decider(desk: Desk, run: Accounts) -> Decide:
    last, values = len(desk.rows) - 1, desk.setup.strategy._values()
    since = desk.decision_of(run.weights.index[0])
    desk.engine.require_history(last, {})
    return lambda own, held: decide_once(own, values, since, last, held, held)


def patience_days(usual: float) -> float:
    """Return the days after which a price is stale, for an asset with this usual gap."""
    return max(10, 3 * usual)


def trades_now(run: Accounts, holdings: Any, decider: Callable[[Desk], Decide]) -> pd.DataFrame:
    """Make one more decision for a finished run. ``decider`` does any search that it needs."""
    setup = dataclasses.replace(run._setup, decide_last=True)
    table, (held, source) = setup.table, _held(run, holdings)
    desk = Desk(setup)
    decide = decider(desk)
    target, unsolved = decide(desk, held)

    stale = _stale_since(table)
    fresh = np.isnat(stale)
    lower, upper = np.where(fresh, -np.inf, held.clip(max=0)), np.where(fresh, np.inf, held.clip(0))
    messages, named = [], np.flatnonzero(~fresh & (target != 0)).tolist()
    if ((target < lower) | (target > upper)).any():
        confined = setup.strategy._confined(table.columns, lower, upper)
        if confined is not setup.strategy:
            target, unsolved = decide(desk.with_strategy(confined), held)
        target = target.clip(lower, upper)
    if named:
        names = listed((f"{table.columns[at]} (from {stale[at]})" for at in named), 10)
        messages.append(f"nothing is added to an asset whose last price is stale: {names}")
    for error, calmest in unsolved.values():
        if not calmest:
            raise error
        messages.append(f"{error}; the target is the weights of least volatility")
    for message in messages:
        warnings.warn(message, GpfinWarning, stacklevel=3)

    columns = {"held": held, "target": target, "trade": target - held}
    trades = pd.DataFrame(
        columns, pd.Index(table.columns.tolist(), name="asset", tupleize_cols=False)
    )
    trades.attrs = {"date": table.index[-1], "held": source, "simulated": table.simulated}
    return trades


def checked_holdings(holdings: Any, assets: pd.Index) -> Array:
    if not isinstance(holdings, Mapping | pd.Series):
        raise InputTypeError(
            'holdings must be a dict or Series of weights by asset, or "drifted", '
            f"not {reprlib.repr(holdings)}"
        )
    weights = plain("holdings", holdings)
    for asset, weight in weights.items():
        if asset not in assets:
            raise InputError(f"holdings has {asset}, which has no prices")
        if abs(number(f"holdings for {asset}", weight)) > 100:
            raise InputError(
                f"holdings for {asset} is {weight:g}, but holdings are fractions of equity: "
                "0.25 is a quarter"
            )
    return np.array([weights.get(asset, 0.0) for asset in assets])


def _held(run: Accounts, holdings: Any) -> tuple[Array, str]:
    """Return the weights that are taken as held, and where they come from."""
    table = run._setup.table
    if isinstance(holdings, str) and holdings == "drifted":
        return run._drifted, "drifted"
    if holdings is not None:
        return checked_holdings(holdings, table.columns), "given"
    earlier = run.weights[run.weights.index < table.index[-1]].to_numpy()
    return earlier[-1] if len(earlier) else np.zeros(len(table.columns)), "last target"


def _stale_since(table: DatedTable) -> Days:
    """Return the date of each asset's last price if that is stale, and NaT if it is not."""
    since = np.full(len(table.columns), "NaT", dtype="datetime64[D]")
    for at in np.flatnonzero(np.isnan(table.values[-1])):
        quoted = table.days[~np.isnan(table.values[:, at])][-60:]
        patience = patience_days(usual_gap(quoted))
        if len(quoted) and (table.days[-1] - quoted[-1]).astype(int) > patience:
            since[at] = quoted[-1]
    return since
