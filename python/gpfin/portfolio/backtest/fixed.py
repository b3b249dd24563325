"""A backtest with fixed parameters."""

import warnings

import numpy as np
import pandas as pd

from gpfin._base.dates import DateLike
from gpfin.errors import GpfinWarning
from gpfin.portfolio.allocation.limits import PerAsset
from gpfin.portfolio.backtest.accounts import account, caveats
from gpfin.portfolio.backtest.market import Layout, Market, TradingRules
from gpfin.portfolio.backtest.prices import price_table
from gpfin.portfolio.backtest.results import BacktestResult
from gpfin.portfolio.backtest.trades import Trader
from gpfin.portfolio.strategies.trend import TrendStrategy, checked_strategy


def backtest(
    prices: pd.DataFrame,
    strategy: TrendStrategy | None = None,
    *,
    start: DateLike = None,
    end: DateLike = None,
    rebalance: str = "monthly",
    lag: int = 1,
    cost_bps: PerAsset = 0.0,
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
    cost_bps : float, or one for each asset as a dict or Series
        The cost of trading, in basis points of the value traded.
    periods_per_year : float, optional
        The rows in a year, for annualising. Inferred from the dates by default.
    """
    strategy = checked_strategy(strategy)
    rules = TradingRules(rebalance, lag, cost_bps, periods_per_year)
    market = Market(Layout(price_table(prices, end), rules, strategy, strategy._history_months()))
    needs = f"{strategy._history_months()} months of prices"
    result = run_fixed(market, market.first_decision(start, market.tradable.any(axis=1), needs))
    for message in result.caveats:
        warnings.warn(message, GpfinWarning, stacklevel=2)
    return result


def run_fixed(market: Market, first: int) -> BacktestResult:
    strategy, flat = market.layout.strategy, np.zeros(len(market.table.columns))
    market.require_returns(first, strategy.risk_months)
    targets = market.targets(strategy._values(), first, len(market.rows) - 1, flat)
    fields = account(market, first, *targets)
    found = tuple(caveats(market, first, fields, strategy.max_vol))
    return BacktestResult(**fields, caveats=found, _trader=Trader(market.layout))


def run_equal_weight(market: Market, first: int) -> BacktestResult:
    """Hold the same share of equity in each asset that may be held, and no cash."""
    held = market.tradable[first:]
    fields = account(market, first, held / held.sum(axis=1, keepdims=True).clip(min=1), {})
    fields["strategy"] = None
    return BacktestResult(**fields, caveats=(), _trader=Trader(market.layout, equal=True))
