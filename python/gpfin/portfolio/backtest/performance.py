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
from gpfin.portfolio.backtest.execution import Execution
from gpfin.portfolio.backtest.simulation import TradingRecord
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.strategies.interface import BaseStrategy, Engine, Unsolved
from gpfin.portfolio.verdict.sampling_error import sharpe_interval

_STATUS: dict[type, str] = {InfeasibleError: "infeasible", UnboundedError: "unbounded"}
COST_PARTS = ("spread", "impact", "holding")


@dataclass(frozen=True, eq=False, repr=False)
class Performance:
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
    #: The inputs that made it.
    _market: Market
    _strategy: BaseStrategy
    #: What cash earned, for each of the returns.
    _cash: Array
    _drifted: Array
    _execution: Execution

    def _excess(self) -> Array:
        """Return the returns less those of cash."""
        excess: Array = self.returns.to_numpy() - self._cash
        return excess


def performance_of(
    engine: Engine, first: int, record: TradingRecord, unsolved: Mapping[int, Unsolved]
) -> Performance:
    """Return the performance of a detailed run from decision ``first``."""
    market = engine.market
    table, end = market.prices, first + len(record.targets)
    with_assets = int(market.investable[first:end].sum())
    if sum(fault.fallback is None for fault in unsolved.values()) >= max(with_assets, 1):
        raise unsolved[min(unsolved)].error
    start = int(market.rows[first])
    rows = slice(start, start + len(record.equity))
    dates, decided = table.index[rows], table.index[market.rows[first:end]]
    equity = pd.Series(record.equity, dates, name="equity")
    cash = market.cash_returns[rows][1:]
    stats = _statistics(market, rows, record, cash)
    if (benchmark := market.benchmark) is None and engine.benchmark_weights is not None:
        benchmark = market.index_of(engine.benchmark_weights, first)
    if benchmark is not None:
        stats |= benchmark_stats(equity, benchmark, stats["periods_per_year"])
    return Performance(
        weights=pd.DataFrame(record.targets, decided, table.columns, copy=False),
        equity=equity,
        returns=equity.pct_change().iloc[1:].rename("return"),
        turnover=pd.Series(record.traded, decided, name="turnover"),
        exposure=pd.DataFrame(record.exposure, dates, ["gross", "net"]),
        contributions=_contributions(market, record, dates),
        stats=stats,
        ruined_on=dates[-1] if record.ruined else None,
        unsolved=_unsolved_table(market, unsolved),
        strategy=engine.strategy._as_given(),
        settings=market.settings(),
        simulated=table.simulated,
        _market=market.replace(benchmark=benchmark),  # Without all that was worked out from it.
        _strategy=engine.strategy,
        _cash=cash,
        _drifted=record.drifted,
        _execution=Execution(*record.execution),
    )


def _statistics(
    market: Market, rows: slice, record: TradingRecord, cash: Array
) -> dict[str, float]:
    days, final = market.prices.days[rows], float(record.equity[-1])
    periods = market.calendar.frequency.overall(rows.start, rows.stop - 1)
    years = int((days[-1] - days[0]).astype(np.int64)) / YEAR_DAYS or math.nan
    sharpe, volatility, drawdown = core.measure_performance(record.equity, cash, periods)
    with np.errstate(over="ignore"):
        annual_return = float(record.equity[-1] ** (1 / years)) - 1 if len(days) > 1 else math.nan
    low = high = math.nan
    if not math.isnan(sharpe):
        low, high = sharpe_interval(record.equity[1:] / record.equity[:-1] - 1 - cash)
    gross, net = record.exposure.T
    stats = {
        "sharpe": sharpe,
        "annual_return": annual_return,
        "volatility": volatility,
        "max_drawdown": drawdown,
        "turnover": float(record.traded.sum()) / years,
        "total_return": final - 1,
        "periods_per_year": periods,
        "gross_exposure": float(gross.mean()),
        "max_gross_exposure": float(gross.max()),
        "net_exposure": float(net.mean()),
        "costs_contribution": float(record.contributions[:, -2].sum()) / years,
        "cash_contribution": float(record.contributions[:, -1].sum()) / years,
    }
    stats |= {"sharpe_low": low * math.sqrt(periods), "sharpe_high": high * math.sqrt(periods)}
    for part, paid in zip(COST_PARTS, record.cost_parts.T, strict=True):
        stats[f"{part}_contribution"] = float(paid.sum()) / years
    if market.costs._has_size:
        stats["median_participation"] = Execution(*record.execution).median_participation
    return stats


def _contributions(market: Market, record: TradingRecord, dates: pd.DatetimeIndex) -> pd.DataFrame:
    values, parts = record.contributions, ["costs", "cash"]
    if market.costs._itemised:
        values = np.hstack([values[:, :-2], record.cost_parts, values[:, -1:]])
        parts = [*COST_PARTS, "cash"]
    # An asset may itself be named cash.
    names = [f"{asset} (asset)" if asset in parts else asset for asset in market.assets]
    columns = pd.Index([*names, *parts], name=market.assets.name, tupleize_cols=False)
    return pd.DataFrame(values[1:], dates[1:], columns, copy=False)


def _unsolved_table(market: Market, unsolved: Mapping[int, Unsolved]) -> pd.DataFrame:
    rows = {
        decision: (
            _STATUS.get(type(error), "not_converged"),
            fallback or "kept the last target",
            str(error),
        )
        for decision, (error, fallback) in sorted(unsolved.items())
    }
    dates = market.prices.index[market.rows[list(rows)]]
    return pd.DataFrame(list(rows.values()), dates, ["status", "action", "reason"])
