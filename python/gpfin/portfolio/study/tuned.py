"""The walk-forward study: retune at each decision date, then trade on what was found."""

import dataclasses
import functools
import os
import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from gpfin._base.checks import Array, RandomState, flag, seed_of
from gpfin._base.dates import DateLike
from gpfin._base.parallel import Workers, checked_jobs
from gpfin.bayesopt.dimensions import Dimension
from gpfin.bayesopt.options import KAPPA
from gpfin.errors import GpfinWarning, SearchError
from gpfin.kernels import Kernel
from gpfin.portfolio.allocation.limits import PerAsset
from gpfin.portfolio.backtest.accounts import account, caveats
from gpfin.portfolio.backtest.fixed import run_equal_weight, run_fixed
from gpfin.portfolio.backtest.market import Layout, Market, TradingRules, Unsolved
from gpfin.portfolio.backtest.prices import price_table
from gpfin.portfolio.backtest.results import WalkForwardResult
from gpfin.portfolio.backtest.trades import Trader
from gpfin.portfolio.strategies.trend import TrendStrategy, checked_strategy
from gpfin.portfolio.study.checkpoint import Checkpoint
from gpfin.portfolio.study.search import Objective, Search, Searched, default_space
from gpfin.portfolio.study.verdict import judge, seen_and_followed


def walk_forward(
    prices: pd.DataFrame,
    strategy: TrendStrategy | None = None,
    *,
    space: Mapping[str, Dimension] | None = None,
    lookback_months: int = 24,
    objective: Objective = "return",
    n_evals: int = 50,
    top: int = 3,
    search: str = "bayes",
    grid_points: int = 8,
    acquisition: str = "ei",
    xi: float | None = None,
    kappa: float = KAPPA,
    kernel: Kernel | None = None,
    start: DateLike = None,
    end: DateLike = None,
    rebalance: str = "monthly",
    lag: int = 1,
    cost_bps: PerAsset = 0.0,
    periods_per_year: float | None = None,
    n_jobs: int = 1,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
    random_state: RandomState = 0,
) -> WalkForwardResult:
    """Backtest a strategy whose parameters are tuned, at each decision, on the past alone.

    Parameters
    ----------
    prices, start, end, rebalance, lag, cost_bps, periods_per_year
        As for `backtest`.
    strategy : TrendStrategy, optional
        It gives the parameters that are not tuned, and the fixed run to compare with.
    space : dict of Real, Integer or Categorical, by parameter name, optional
        By default ``ridge`` from 0.01 to 2 on a log scale, ``trend_months`` from 3 to 24 and
        ``risk_months`` from 3 to 12. It may also hold ``max_vol``, ``shrinkage``,
        ``risk_aversion``, ``trade_penalty``, ``max_leverage`` and the strategy's ``params``.
    lookback_months : int
        A trial is a backtest with fixed parameters over this many months up to the decision.
    objective : {"return", "sharpe", "worst_sharpe"} or callable
        What the search maximises: a trial's total return, its Sharpe ratio, its lowest rolling
        six-month Sharpe ratio, or your function of its returns, which come as a Series by date.
    n_evals : int
        The trials at each date. A grid search ignores it.
    top : int
        The target is the average of the weights that this many best trials' parameters give.
    search : {"bayes", "random", "grid"}
    grid_points : int
        The values of each real parameter in a grid. Integers take all theirs.
    acquisition, xi, kappa, kernel
        As for `Optimizer`.
    n_jobs : int
        How many dates are searched at once; -1 for one on each core. It never changes the result.
    checkpoint : path, optional
        A file that keeps the finished dates. The same call goes on from it, also with later prices.
    progress : bool
        Whether to show a progress bar on standard error.
    random_state : int, Generator or None
        With a date, it fixes that date's search.
    """
    strategy = checked_strategy(strategy)
    plan = Search(
        strategy,
        default_space(strategy) if space is None else space,
        lookback_months,
        objective,
        n_evals,
        top,
        search,
        grid_points,
        {"acquisition": acquisition, "xi": xi, "kappa": kappa, "kernel": kernel},
        seed_of(random_state),
    )
    n_jobs, label = checked_jobs(n_jobs), "tuning" if flag("progress", progress) else None
    rules = TradingRules(rebalance, lag, cost_bps, periods_per_year)
    windows = plan.span("trend_months")[1], plan.span("risk_months")[1]
    layout = Layout(
        price_table(prices, end),
        rules,
        strategy,
        int(max(*windows, strategy.min_history_months)),
        _shared_covariances(plan, rules),
        "shrinkage" in plan.space,
    )
    market = fixed_market = Market(layout)
    if (needed := strategy._history_months()) > layout.history_months:
        fixed_market = Market(Layout(layout.table, rules, strategy, needed))
    lookbacks = market.lookback_starts(plan.lookback_months)
    first = _first_decision(market, fixed_market, plan, start)
    market.require_returns(lookbacks[first], int(plan.span("risk_months")[0]))
    fixed = run_fixed(fixed_market, first)

    decisions = range(first, len(market.rows))
    with Checkpoint(checkpoint, market, plan, random_state) as done:
        plan = dataclasses.replace(plan, seed=done.seed)
        tasks = [(int(lookbacks[at]), at) for at in decisions if at not in done]
        with Workers(functools.partial(plan.run, market), n_jobs) as workers:
            for position, searched in workers.stream(tasks, label):
                done.add(tasks[position][1], searched)
    searches = [done[at] for at in decisions]

    dates = market.table.index[market.rows[first:]]
    best = [searched.best(1) for searched in searches]
    found = np.array([bool(points) for points in best])
    messages = _failures(dates[~found], len(dates))
    fields = account(market, first, *_targets(market, plan, first, searches))
    fields["settings"] |= plan.settings()
    messages += caveats(market, first, fields, plan.ceiling())
    messages += [f"in the fixed run, {text}" for text in fixed.caveats if text not in messages]
    for message in messages:
        warnings.warn(message, GpfinWarning, stacklevel=2)

    equal_weight = run_equal_weight(market, first)
    scores = seen_and_followed(market, plan, first, searches, fields["equity"])
    runs = fields["returns"], fixed.returns, equal_weight.returns
    parameters = plan.table([points[0] for points in best if points])
    return WalkForwardResult(
        **fields,
        caveats=tuple(messages),
        _trader=Trader(layout, plan),
        parameters=parameters.set_axis(dates[found]).reindex(dates),
        trials=_trials_table(searches, dates, plan),
        scores=scores,
        fixed=fixed,
        equal_weight=equal_weight,
        verdict=judge(market, plan, first, runs, scores, fields["stats"]["periods_per_year"]),
    )


def _shared_covariances(plan: Search, rules: TradingRules) -> int:
    """Return how many covariances the dates under way can use again."""
    shortest, longest = plan.span("risk_months")
    decisions = (plan.lookback_months + 1) * (1 if rules.rebalance == "monthly" else 5)
    return (decisions + 32) * int(longest - shortest + 1)


def _first_decision(market: Market, fixed_market: Market, plan: Search, start: DateLike) -> int:
    lookbacks = market.lookback_starts(plan.lookback_months)
    ready = (lookbacks >= 0) & market.tradable.any(axis=1)[lookbacks]
    longest = fixed_market.layout.history_months
    months = max(plan.lookback_months + market.layout.history_months, longest)
    needs = (
        f"{months} months of prices (lookback_months is {plan.lookback_months}, and the longest "
        f"window {longest})"
    )
    return market.first_decision(start, ready & fixed_market.tradable.any(axis=1), needs)


def _targets(
    market: Market, plan: Search, first: int, searches: list[Searched]
) -> tuple[Array, dict[int, Unsolved]]:
    targets, unsolved = [np.zeros(len(market.table.columns))], dict[int, Unsolved]()
    for decision, searched in enumerate(searches, first):
        target, fault = plan.target(market, searched, decision, targets[-1])
        targets.append(target)
        unsolved |= fault
    return np.array(targets[1:]), unsolved


def _failures(failed: pd.DatetimeIndex, total: int) -> list[str]:
    cause = "the objective was undefined, or the allocation had no solution, in every trial"
    if len(failed) == total:
        raise SearchError(f"nothing succeeded on any date: {cause}")
    if failed.empty:
        return []
    return [
        f"on {len(failed)} of {total} dates, first on {failed[0].date()}, {cause}; "
        "those dates keep the last target weights"
    ]


def _trials_table(searches: list[Searched], dates: pd.DatetimeIndex, plan: Search) -> pd.DataFrame:
    trials = plan.table([point for searched in searches for point in searched.points])
    trials.insert(0, "date", dates.repeat([len(searched.scores) for searched in searches]))
    trials["value"] = np.concatenate([searched.scores for searched in searches])
    return trials
