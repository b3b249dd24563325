"""From target weights to equity and its statistics."""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd

from gpfin import _core
from gpfin._checks import Array
from gpfin.errors import GpfinWarning
from gpfin.portfolio.market import Market
from gpfin.portfolio.strategy import TrendStrategy


def account(market: Market, strategy: TrendStrategy, first: int, targets: Array) -> dict[str, Any]:
    """Trade the targets from decision ``first`` on. Return the fields of a `BacktestResult`."""
    table = market.table
    values, traded, ruined = market.engine.simulate(targets.T, first, len(table.days) - 1)
    first_row = int(market.rows[first])
    last_row = first_row + len(values) - 1
    rows = market.rows[first:]
    decided = table.index[rows[rows <= last_row]]
    equity = pd.Series(values, index=table.index[first_row : last_row + 1], name="equity")

    periods = float(np.median(market.periods[first_row : last_row + 1]))
    years = int((table.days[last_row] - table.days[first_row]).astype(np.int64)) / 365.25
    sharpe, volatility, drawdown = _core.measure_performance(values, periods)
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
        "strategy": strategy,
        "settings": market.settings(),
        "simulated": table.simulated,
    }


def warn_of_caveats(market: Market, first: int, ruined_on: pd.Timestamp | None) -> None:
    """Warn of what the figures alone would not show."""
    unused = market.table.columns[~market.tradable[first:].any(axis=0)]
    messages = []
    if len(unused):
        names = ", ".join(map(str, unused[:10])) + (", ..." if len(unused) > 10 else "")
        messages.append(
            f"never held, for want of {market.history_months} months of prices: {names}"
        )
    if ruined_on is not None:
        messages.append(
            f"equity fell to zero on {ruined_on.date()}, so the run ends there, in ruin"
        )
    for message in messages:
        warnings.warn(message, GpfinWarning, stacklevel=3)
