"""From target weights to equity and its statistics."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin._base.text import listed
from gpfin.errors import InfeasibleError, UnboundedError
from gpfin.portfolio.backtest.market import Market, Unsolved

# Realised volatility above this multiple of the ceiling, over at least so many rows, is no chance.
_WELL_ABOVE, _ENOUGH_ROWS = 1.25, 50
_STATUS: dict[type, str] = {InfeasibleError: "infeasible", UnboundedError: "unbounded"}


def account(
    market: Market, first: int, targets: Array, unsolved: Mapping[int, Unsolved]
) -> dict[str, Any]:
    """Trade the targets from decision ``first`` on. Return the fields of a `BacktestResult`."""
    with_assets = int(market.tradable[first:].any(axis=1).sum())
    if sum(not each.calmest for each in unsolved.values()) >= max(with_assets, 1):
        raise unsolved[min(unsolved)].error
    table = market.table
    values, traded, ruined = market.engine.simulate(targets.T, first, len(table.days) - 1)
    first_row = int(market.rows[first])
    last_row = first_row + len(values) - 1
    rows = market.rows[first:]
    decided = table.index[rows[rows <= last_row]]
    equity = pd.Series(values, index=table.index[first_row : last_row + 1], name="equity")

    periods = float(np.median(market.periods[first_row : last_row + 1]))
    years = int((table.days[last_row] - table.days[first_row]).astype(np.int64)) / 365.25
    sharpe, volatility, drawdown = core.measure_performance(values, periods)
    with np.errstate(over="ignore"):
        annual_return = float(values[-1] ** (1 / years)) - 1 if years else math.nan
    return {
        "weights": pd.DataFrame(targets[: len(decided)], index=decided, columns=table.columns),
        "equity": equity,
        "returns": equity.pct_change().iloc[1:].rename("return"),
        "turnover": pd.Series(traded[: len(decided)], index=decided, name="turnover"),
        "stats": {
            "sharpe": sharpe,
            "annual_return": annual_return,
            "volatility": volatility,
            "max_drawdown": drawdown,
            "turnover": float(traded.sum()) / years if years else math.nan,
            "total_return": float(values[-1]) - 1,
            "periods_per_year": periods,
        },
        "ruined_on": equity.index[-1] if ruined else None,
        "unsolved": _unsolved_table(market, unsolved, first + len(decided)),
        "strategy": market.layout.strategy,
        "settings": market.settings(),
        "simulated": table.simulated,
    }


def caveats(
    market: Market, first: int, fields: Mapping[str, Any], ceiling: float | None
) -> list[str]:
    """Return what the figures in `account`'s fields would not show by themselves."""
    messages = []
    unused = market.table.columns[~market.tradable[first:].any(axis=0)]
    if len(unused):
        months = market.layout.history_months
        messages.append(f"never held, for want of {months} months of prices: {listed(unused, 10)}")
    if len(unsolved := fields["unsolved"]):
        messages.append(
            f"{len(unsolved)} of {len(fields['weights'])} decisions had no optimum, and are listed "
            f"as unsolved. The first {unsolved['action'].iloc[0]}, as {unsolved['reason'].iloc[0]}"
        )
    volatility = fields["stats"]["volatility"]
    if (day := fields["ruined_on"]) is not None:
        messages.append(f"equity fell to zero on {day.date()}, so the run ends there, in ruin")
    elif ceiling and len(fields["returns"]) >= _ENOUGH_ROWS and volatility > _WELL_ABOVE * ceiling:
        messages.append(
            f"realised volatility was {volatility:.1%}, well above the ceiling of {ceiling:.1%} on "
            "predicted volatility; shrinkage or a longer risk window usually narrows the gap"
        )
    return messages


def _unsolved_table(market: Market, unsolved: Mapping[int, Unsolved], end: int) -> pd.DataFrame:
    rows = {
        decision: (
            _STATUS.get(type(error), "not_converged"),
            "took the weights of least volatility" if calmest else "kept the last target",
            str(error),
        )
        for decision, (error, calmest) in sorted(unsolved.items())
        if decision < end
    }
    dates = market.table.index[market.rows[list(rows)]]
    return pd.DataFrame(list(rows.values()), dates, ["status", "action", "reason"])
