"""A backtest with fixed parameters."""

from typing import Any

import pandas as pd

from gpfin._base.dates import DateLike
from gpfin.portfolio.allocation.limits import PerAsset
from gpfin.portfolio.backtest import caveats
from gpfin.portfolio.backtest.accounts import account
from gpfin.portfolio.backtest.benchmark import require_overlap
from gpfin.portfolio.backtest.cash import CashRate
from gpfin.portfolio.backtest.desk import Book, Desk, Setup
from gpfin.portfolio.backtest.prices import price_table
from gpfin.portfolio.backtest.results import BacktestResult
from gpfin.portfolio.backtest.trading import Rebalance, Trading
from gpfin.portfolio.strategies.given import AnyStrategy, checked_strategy


def backtest(
    prices: Any,
    strategy: AnyStrategy | pd.DataFrame | None = None,
    *,
    start: DateLike = None,
    end: DateLike = None,
    rebalance: Rebalance = "monthly",
    lag: int = 1,
    cost_bps: PerAsset = 0.0,
    periods_per_year: float | None = None,
    cash_rate: CashRate = None,
    funded: bool = True,
    borrow_bps: float = 0.0,
    short_bps: float = 0.0,
    universe: pd.DataFrame | None = None,
    benchmark: pd.Series | None = None,
) -> BacktestResult:
    """Run a strategy over past prices, each decision seeing only the rows up to its date.

    Parameters
    ----------
    prices : DataFrame
        A row per date and a column per asset. Prices are positive, and NaN where missing. A frame
        of polars or another library needs a column of dates. From quotes with several fields, as
        yfinance gives them, the adjusted closes are taken.
    strategy : TrendStrategy, Strategy or DataFrame, optional
        ``TrendStrategy()`` by default. A DataFrame holds target weights by date and asset, as
        fractions of equity with NaN for zero. Its dates take the place of ``rebalance``.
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

    Returns
    -------
    BacktestResult
        The weights, the equity and the statistics. Print it for a summary.
    """
    trading, own = Trading.of(locals()), checked_strategy(strategy)
    months = own._history_months({})
    desk = Desk(Setup(price_table(prices, end), trading, own, months))
    needs = f"{months} months of prices" if months else "a price"
    first = desk.first_decision(start, desk.market.open, needs)
    result = run_fixed(desk, first, _about_own_dates(desk, whole=end is None))
    caveats.warn_of(result.caveats)
    return result


def run_fixed(desk: Desk, first: int, messages: tuple[str, ...] = ()) -> BacktestResult:
    """Run the desk's strategy with its own parameters. ``messages`` are its first caveats."""
    if (benchmark := desk.setup.trading.benchmark) is not None:
        require_overlap(benchmark, desk.table.index[desk.rows[first] :])
    desk.engine.require_history(first, {})
    values = desk.setup.strategy._values()
    policy = desk.engine.policy(values)
    book = Book(*desk.start(policy, first, detailed=True).finish())
    run = account(desk, first, book, desk.engine.unsolved(policy, values))
    found = (
        *messages,
        *caveats.about_inputs(desk, first, first, {}),
        *caveats.about_outcome(run, {}),
    )
    return BacktestResult(**vars(run), caveats=found)


def _about_own_dates(desk: Desk, whole: bool) -> tuple[str, ...]:
    """Return caveats for a strategy that brings its dates. ``whole`` is that no end was given."""
    dates, rebalance, messages = desk.setup.strategy._dates(), desk.setup.trading.rebalance, []
    if dates is None:
        return ()
    if not isinstance(rebalance, str) or rebalance != "monthly":
        messages.append("rebalance has no effect, as the dates of the table are the decisions")
    # The end of a month can fall on a weekend, just after the last price.
    if whole and dates[-1] > (last := desk.table.days[-1]) + 4:
        messages.append(f"the weights after {last}, the date of the last prices, are not used")
    return tuple(messages)
