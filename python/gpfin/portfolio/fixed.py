"""A backtest with fixed parameters."""

import dataclasses

import numpy as np
import pandas as pd

from gpfin._dated import DatedTable
from gpfin._dates import DateLike
from gpfin.portfolio.accounts import account, warn_of_caveats
from gpfin.portfolio.market import Market, TradingRules
from gpfin.portfolio.price_table import price_table
from gpfin.portfolio.results import BacktestResult
from gpfin.portfolio.strategy import TrendStrategy, checked_strategy


def backtest(
    prices: pd.DataFrame,
    strategy: TrendStrategy | None = None,
    *,
    start: DateLike = None,
    end: DateLike = None,
    rebalance: str = "monthly",
    lag: int = 1,
    cost_bps: float = 0.0,
    periods_per_year: float | None = None,
) -> BacktestResult:
    """Run a strategy over past prices, each decision seeing only the rows up to its date.

    Parameters
    ----------
    prices : DataFrame
        A row per date and a column per asset. Prices are positive, and NaN where missing.
    strategy : TrendStrategy, optional
        ``TrendStrategy()`` by default.
    start, end : date or str, optional
        Both are included, and "2016-12" as ``end`` means the whole month. By default the run
        starts at the first decision with enough history and ends with the prices.
    rebalance : {"monthly", "weekly"}
        Decisions fall on the first row of each month or week.
    lag : int
        The rows from a decision to the close at which it is traded.
    cost_bps : float
        The cost of trading, in basis points of the value traded.
    periods_per_year : float, optional
        The rows in a year, for annualising. Inferred from the dates by default.
    """
    strategy = checked_strategy(strategy)
    rules = TradingRules(rebalance, lag, cost_bps, periods_per_year)
    market = market_for(price_table(prices, end), rules, strategy)
    needs = f"{market.history_months} months of prices"
    first = market.first_decision(start, market.tradable.any(axis=1), needs)
    result = run_fixed(market, strategy, first)
    warn_of_caveats(market, first, result.ruined_on)
    return result


def market_for(table: DatedTable, rules: TradingRules, strategy: TrendStrategy) -> Market:
    return Market(table, rules, max(strategy.trend_months, strategy.risk_months))


def run_fixed(market: Market, strategy: TrendStrategy, first: int) -> BacktestResult:
    market.require_returns(first, strategy.risk_months)
    flat = np.zeros(len(market.table.columns))
    targets = market.targets(dataclasses.astuple(strategy), first, len(market.rows) - 1, flat)
    return BacktestResult(**account(market, strategy, first, targets))
