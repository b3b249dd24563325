"""From what a run did to labelled tables and statistics."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin._base.dates import YEAR_DAYS
from gpfin.errors import InfeasibleError, UnboundedError
from gpfin.portfolio.backtest.benchmark import benchmark_stats
from gpfin.portfolio.backtest.desk import Book, Desk, Setup
from gpfin.portfolio.strategies.interface import Unsolved

_STATUS: dict[type, str] = {InfeasibleError: "infeasible", UnboundedError: "unbounded"}
_PARTS = ("costs", "cash")


@dataclass(frozen=True, eq=False, repr=False)
class Accounts:
    """The figures of one run. `BacktestResult` documents them."""

    weights: pd.DataFrame
    equity: pd.Series
    returns: pd.Series
    turnover: pd.Series
    exposure: pd.DataFrame
    contributions: pd.DataFrame
    stats: dict[str, float]
    ruined_on: pd.Timestamp | None
    unsolved: pd.DataFrame
    strategy: Any
    settings: dict[str, Any]
    simulated: bool
    _setup: Setup
    #: What cash earned, for each of the returns.
    _cash: Array
    _drifted: Array

    def _excess(self) -> Array:
        """Return the returns less those of cash."""
        excess: Array = self.returns.to_numpy() - self._cash
        return excess


def account(desk: Desk, first: int, book: Book, unsolved: Mapping[int, Unsolved]) -> Accounts:
    """Return the accounts of a detailed run from decision ``first``."""
    table, end = desk.table, first + len(book.targets)
    with_assets = int(desk.market.open[first:end].sum())
    if sum(not each.calmest for each in unsolved.values()) >= max(with_assets, 1):
        raise unsolved[min(unsolved)].error
    start = int(desk.rows[first])
    rows = slice(start, start + len(book.equity))
    dates, decided = table.index[rows], table.index[desk.rows[first:end]]
    equity = pd.Series(book.equity, dates, name="equity")
    cash = desk.cash_returns[rows][1:]
    stats = _statistics(desk, rows, book, cash)
    if (benchmark := desk.setup.trading.benchmark) is not None:
        stats |= benchmark_stats(equity, benchmark, stats["periods_per_year"])
    return Accounts(
        weights=pd.DataFrame(book.targets, decided, table.columns),
        equity=equity,
        returns=equity.pct_change().iloc[1:].rename("return"),
        turnover=pd.Series(book.traded, decided, name="turnover"),
        exposure=pd.DataFrame(book.exposure, dates, ["gross", "net"]),
        contributions=pd.DataFrame(book.contributions[1:], dates[1:], _parts(table.columns)),
        stats=stats,
        ruined_on=dates[-1] if book.ruined else None,
        unsolved=_unsolved_table(desk, unsolved),
        strategy=desk.setup.strategy._as_given(),
        settings=desk.setup.trading.settings(),
        simulated=table.simulated,
        _setup=desk.setup,
        _cash=cash,
        _drifted=book.drifted,
    )


def _statistics(desk: Desk, rows: slice, book: Book, cash: Array) -> dict[str, float]:
    days, final = desk.table.days[rows], float(book.equity[-1])
    periods = desk.calendar.frequency.overall(rows.start, rows.stop - 1)
    years = int((days[-1] - days[0]).astype(np.int64)) / YEAR_DAYS or math.nan
    sharpe, volatility, drawdown = core.measure_performance(book.equity, cash, periods)
    with np.errstate(over="ignore"):
        annual_return = float(book.equity[-1] ** (1 / years)) - 1 if len(days) > 1 else math.nan
    gross, net = book.exposure.T
    return {
        "sharpe": sharpe,
        "annual_return": annual_return,
        "volatility": volatility,
        "max_drawdown": drawdown,
        "turnover": float(book.traded.sum()) / years,
        "total_return": final - 1,
        "periods_per_year": periods,
        "gross_exposure": float(gross.mean()),
        "max_gross_exposure": float(gross.max()),
        "net_exposure": float(net.mean()),
        "costs_contribution": float(book.contributions[:, -2].sum()) / years,
        "cash_contribution": float(book.contributions[:, -1].sum()) / years,
    }


def _parts(assets: pd.Index) -> pd.Index:
    """Return the columns of the contributions. An asset may itself be named cash."""
    names = [f"{asset} (asset)" if asset in _PARTS else asset for asset in assets]
    return pd.Index([*names, *_PARTS], name=assets.name, tupleize_cols=False)


def _unsolved_table(desk: Desk, unsolved: Mapping[int, Unsolved]) -> pd.DataFrame:
    rows = {
        decision: (
            _STATUS.get(type(error), "not_converged"),
            "took the weights of least volatility" if calmest else "kept the last target",
            str(error),
        )
        for decision, (error, calmest) in sorted(unsolved.items())
    }
    dates = desk.table.index[desk.rows[list(rows)]]
    return pd.DataFrame(list(rows.values()), dates, ["status", "action", "reason"])
