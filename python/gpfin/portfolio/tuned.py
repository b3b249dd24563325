"""The walk-forward study: retune at each decision date, then trade on what was found."""

import warnings
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from gpfin._checks import Array, RandomState, integer, seed_of
from gpfin._dates import DateLike
from gpfin._parallel import checked_jobs, run_tasks
from gpfin.bayesopt.dimensions import Dimension
from gpfin.bayesopt.options import KAPPA
from gpfin.bayesopt.space import Point
from gpfin.errors import GpfinWarning, SearchError
from gpfin.kernels import Kernel
from gpfin.portfolio.accounts import account, warn_of_caveats
from gpfin.portfolio.fixed import market_for, run_fixed
from gpfin.portfolio.market import Market, TradingRules
from gpfin.portfolio.price_table import price_table
from gpfin.portfolio.results import WalkForwardResult
from gpfin.portfolio.search import DEFAULT_SPACE, Objective, Search
from gpfin.portfolio.strategy import TrendStrategy, checked_strategy

# For each date, the points tried and their scores.
Searches: TypeAlias = list[tuple[list[Point], Array]]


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
    cost_bps: float = 0.0,
    periods_per_year: float | None = None,
    n_jobs: int = 1,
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
        ``risk_months`` from 3 to 12.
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
    progress : bool
        Whether to show a progress bar on standard error.
    random_state : int, Generator or None
        With a date, it fixes that date's search.
    """
    strategy = checked_strategy(strategy)
    plan = Search(
        strategy,
        DEFAULT_SPACE if space is None else space,
        lookback_months,
        objective,
        n_evals,
        search,
        grid_points,
        {"acquisition": acquisition, "xi": xi, "kappa": kappa, "kernel": kernel},
        seed_of(random_state),
    )
    top, n_jobs = integer("top", top, at_least=1), checked_jobs(n_jobs)
    rules = TradingRules(rebalance, lag, cost_bps, periods_per_year)
    table = price_table(prices, end)

    longest = int(max(plan.span("trend_months")[1], plan.span("risk_months")[1]))
    market = Market(table, rules, longest, _shared_covariances(plan, rules, n_jobs))
    fixed_market = market_for(table, rules, strategy)
    lookbacks = market.lookback_starts(plan.lookback_months)
    ready = (lookbacks >= 0) & market.tradable.any(axis=1)[lookbacks]
    months = max(plan.lookback_months + longest, fixed_market.history_months)
    needs = (
        f"{months} months of prices (lookback_months is {plan.lookback_months}, and the longest "
        f"window {max(longest, fixed_market.history_months)})"
    )
    first = market.first_decision(start, ready & fixed_market.tradable.any(axis=1), needs)
    market.require_returns(lookbacks[first], int(plan.span("risk_months")[0]))
    fixed = run_fixed(fixed_market, strategy, first)

    tasks = [(market, int(lookbacks[at]), at) for at in range(first, len(market.rows))]
    searches: Searches = run_tasks(plan.run, tasks, n_jobs, "tuning" if progress else None)
    chosen = [_best(points, scores, top) for points, scores in searches]
    dates = table.index[market.rows[first:]]
    _report_failures(dates[[not points for points in chosen]], len(dates))

    fields = account(market, strategy, first, _average_targets(market, plan, first, chosen))
    fields["settings"] |= {
        "space": dict(plan.space),
        "lookback_months": plan.lookback_months,
        "objective": objective,
        "n_evals": plan.n_evals,
        "top": top,
        "search": search,
        "grid_points": plan.grid_points,
        **plan.optimizer,
        "random_state": plan.seed,
    }
    warn_of_caveats(market, first, fields["ruined_on"])
    found = np.array([bool(points) for points in chosen])
    best = plan.table([points[0] for points in chosen if points])
    return WalkForwardResult(
        **fields,
        parameters=best.set_axis(dates[found]).reindex(dates),
        trials=_trials_table(searches, dates, plan),
        fixed=fixed,
    )


def _shared_covariances(plan: Search, rules: TradingRules, n_jobs: int) -> int:
    """Return how many covariances the dates under way can use again."""
    if "shrinkage" in plan.space:
        return 0
    shortest, longest = plan.span("risk_months")
    decisions = (plan.lookback_months + 1) * (1 if rules.rebalance == "monthly" else 5)
    return (decisions + 2 * max(n_jobs, 16)) * int(longest - shortest + 1)


def _best(points: list[Point], scores: Array, top: int) -> list[Point]:
    """Return the best distinct points that did not fail, best first; the earlier wins a tie."""
    ranked = np.argsort(-scores, kind="stable")[: np.count_nonzero(~np.isnan(scores))]
    return list(dict.fromkeys(points[at] for at in ranked))[:top]


def _average_targets(market: Market, plan: Search, first: int, chosen: list[list[Point]]) -> Array:
    targets = np.zeros((len(chosen), len(market.table.columns)))
    held = targets[0].copy()
    for decision, points in enumerate(chosen, first):
        if points:
            each = [
                market.targets(plan.values_at(at), decision, decision, held)[0] for at in points
            ]
            held = np.mean(each, axis=0)
        else:
            held = np.where(market.tradable[decision], held, 0.0)
        targets[decision - first] = held
    return targets


def _report_failures(failed: pd.DatetimeIndex, total: int) -> None:
    cause = "the objective was undefined, or the allocation had no solution, in every trial"
    if len(failed) == total:
        raise SearchError(f"nothing succeeded on any date: {cause}")
    if len(failed):
        warnings.warn(
            f"on {len(failed)} of {total} dates, first on {failed[0].date()}, {cause}; "
            "those dates keep the last target weights",
            GpfinWarning,
            stacklevel=3,
        )


def _trials_table(searches: Searches, dates: pd.DatetimeIndex, plan: Search) -> pd.DataFrame:
    trials = plan.table([point for points, _ in searches for point in points])
    trials.insert(0, "date", dates.repeat([len(scores) for _, scores in searches]))
    trials["value"] = np.concatenate([scores for _, scores in searches])
    return trials
