"""A backtest with fixed parameters."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.caveats import Caveat, CaveatKind, warn_of
from gpfin._base.dates import DateLike
from gpfin._base.per_asset import PerAsset
from gpfin.portfolio.backtest import caveats
from gpfin.portfolio.backtest.benchmark import require_overlap
from gpfin.portfolio.backtest.performance import performance_of
from gpfin.portfolio.backtest.results import BacktestResult
from gpfin.portfolio.backtest.simulation import simulate
from gpfin.portfolio.costs.model import Costs
from gpfin.portfolio.functions.look_ahead import (
    BACKTEST_CALLS,
    FIXED_RUN_CALLS,
    TradedSet,
)
from gpfin.portfolio.market.calendar import Schedule
from gpfin.portfolio.market.cash import CashRate
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.strategies.checked import AnyStrategy, checked_strategy
from gpfin.portfolio.strategies.interface import Engine, engine_for

_REBALANCE_UNUSED = CaveatKind(
    "rebalance unused", "rebalance has no effect, as the dates of the table are the decisions"
)
_WEIGHTS_UNUSED = CaveatKind(
    "weights unused", "the weights after {dates[0]}, the date of the last prices, are not used"
)


def backtest(
    prices: Any,
    strategy: AnyStrategy | pd.DataFrame | None = None,
    *,
    start: DateLike = None,
    end: DateLike = None,
    rebalance: Schedule = "monthly",
    lag: int = 1,
    cost_bps: PerAsset = 0.0,
    periods_per_year: float | None = None,
    cash_rate: CashRate = None,
    funded: bool = True,
    borrow_bps: float = 0.0,
    short_bps: float = 0.0,
    universe: pd.DataFrame | None = None,
    benchmark: pd.Series | None = None,
    data: Mapping[str, pd.DataFrame | pd.Series] | None = None,
    costs: Costs | None = None,
) -> BacktestResult:
    """Run a strategy over past prices, each decision seeing only the rows up to its date.

    Parameters
    ----------
    prices : DataFrame
        A row per date and a column per asset. Prices are positive, and NaN where missing. A frame
        of polars or another library needs a column of dates. From quotes with several fields, as
        yfinance gives them, the adjusted closes are taken.
    strategy : TrendStrategy, Strategy, OptimizedStrategy or DataFrame, optional
        ``TrendStrategy()`` by default. A DataFrame holds target weights by date and asset, as
        fractions of equity with NaN for zero. Its dates take the place of ``rebalance``, from
        the first row that has a value.
    start, end : date or str, optional
        Both are included, and "2016-12" as ``end`` means the whole month. By default the run
        starts at the first decision with enough history and ends with the prices.
    rebalance : {"daily", "weekly", "monthly", "month-end", "quarterly", "yearly"} or dates
        Decisions fall on the first row of each period, or with "month-end" on each month's last.
        A given date that has no row moves to the next one.
    lag : int
        The rows from a decision to the close at which it is traded.
    cost_bps : float, or one for each asset as a dict or Series
        The cost of trading, in basis points of the value traded.
    periods_per_year : float, optional
        The rows in a year, for annualising. Inferred from the dates by default.
    cash_rate : float or Series by date, optional
        What cash earns and borrowing costs, as a yearly fraction. Sharpe ratios are then of the
        returns above it. By default it is zero.
    funded : bool
        Whether positions are paid for out of cash, as stocks are. With False, for futures, all of
        equity earns the cash rate.
    borrow_bps, short_bps : float
        Yearly fees in basis points: what negative cash pays above the cash rate, and what short
        positions pay on their value.
    universe : DataFrame of True and False by date and asset, optional
        Which assets may be held. Each decision takes the latest row. A blank cell, or an asset
        with no column, is outside.
    benchmark : Series of prices by date, optional
        It adds ``beta``, ``tracking_error`` and ``information_ratio`` to the statistics.
    data : dict of DataFrame or Series by name, optional
        Other tables, each row dated by when it was known. A function of yours gets those that it
        names as arguments, on the rows of its prices: each has the latest row on or before it.
        A table by asset has the prices' columns, in their order.
    costs : Costs, optional
        In place of ``cost_bps``: the spread, market impact, a limit on participation, and the cost
        of holding.

    Returns
    -------
    BacktestResult
        The weights, the equity and the statistics. Print it for a summary.
    """
    market = Market.of(locals())
    engine = engine_for(checked_strategy(strategy), market)
    market, months = engine.market, engine.market.history_months
    needs = f"{months} months of prices" if months else "a price"
    first = market.first_decision(start, market.investable, needs)
    engine.expect("the strategy's own decisions", 1 + BACKTEST_CALLS, len(market.rows) - first)
    engine.clock.begin_steps(0 if engine.whole_history else len(market.rows) - first)
    result = run_fixed(
        engine, first, BACKTEST_CALLS, _about_strategy_dates(market, whole=end is None)
    )
    faults = caveats.about_prices(engine, first, first)
    result = dataclasses.replace(result, _caveats=(*faults, *result._caveats))
    warn_of(result._caveats)
    return result


def run_fixed(
    engine: Engine, first: int, test_calls: int = FIXED_RUN_CALLS, leading: Sequence[Caveat] = ()
) -> BacktestResult:
    """Run the engine's strategy with its own parameters. ``said`` are its first caveats."""
    market, values = engine.market, engine.values
    if market.benchmark is not None:
        require_overlap(market.benchmark, market.prices.index[market.rows[first] :])
    engine.require_history(first, {})
    policy = engine.policy(values)
    test = engine.test_look_ahead(
        [TradedSet(values, np.arange(first, len(market.rows)))], test_calls
    )
    record = simulate(engine, policy, first)
    run = performance_of(engine, first, record, engine.unsolved(policy, values))
    every_caveat = (
        *leading,
        *(test.caveats if test else ()),
        *caveats.about_inputs(engine, first, first, {}),
        *caveats.about_outcome(run, {}),
    )
    return BacktestResult(**vars(run), _caveats=every_caveat, _look_ahead=test)


def _about_strategy_dates(market: Market, whole: bool) -> list[Caveat]:
    """``whole`` is that no end was given."""
    if market.strategy_dates is None:
        return []
    unused, last = [], market.prices.days[-1]
    if not isinstance(market.rebalance, str) or market.rebalance != "monthly":
        unused.append(_REBALANCE_UNUSED())
    # The end of a month can fall on a weekend, just after the last price.
    if whole and market.strategy_dates[-1] > last + 4:
        unused.append(_WEIGHTS_UNUSED(dates=[last]))
    return unused
