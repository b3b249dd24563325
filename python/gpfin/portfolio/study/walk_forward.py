"""The walk-forward study: retune at each decision date, then trade on what was found."""

import dataclasses
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.caveats import Caveat, CaveatKind, warn_of
from gpfin._base.checks import RandomState, flag, seed_of
from gpfin._base.dates import DateLike
from gpfin._base.parallel import checked_jobs
from gpfin._base.per_asset import PerAsset
from gpfin.bayesopt.options import KAPPA
from gpfin.bayesopt.space import Allowed
from gpfin.errors import SearchError
from gpfin.kernels import Kernel
from gpfin.portfolio.backtest import caveats
from gpfin.portfolio.backtest.fixed import run_fixed
from gpfin.portfolio.costs.model import Costs
from gpfin.portfolio.functions.look_ahead import (
    FIXED_RUN_CALLS,
    calls_for_search,
)
from gpfin.portfolio.market.calendar import Schedule
from gpfin.portfolio.market.cash import CashRate
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.strategies.checked import AnyStrategy
from gpfin.portfolio.strategies.interface import (
    Engine,
    Ranges,
)
from gpfin.portfolio.study.baselines import (
    about_study_inputs,
    engines_for,
    equal_weights,
    look_ahead_of,
    of_the_fixed_run,
    returns_of,
)
from gpfin.portfolio.study.best_sets import check_best_sets, count_sets, trade_best_sets
from gpfin.portfolio.study.checkpoint import Checkpoint
from gpfin.portfolio.study.hindsight import seen_and_followed
from gpfin.portfolio.study.option_values import defaults_of
from gpfin.portfolio.study.plan import Objective, SearchOutcome, TuningPlan
from gpfin.portfolio.study.results import WalkForwardResult
from gpfin.portfolio.study.retuning import search_dates
from gpfin.portfolio.study.shared_search import first_sets, new_sets_by_date
from gpfin.portfolio.study.tunable import TunableStrategy
from gpfin.portfolio.verdict.verdict import TUNING, judge

# With all of the past as its lookback, a study waits this long unless it is given a start.
_FIRST_TRIAL_MONTHS = 12
_NO_SCORE = "the objective was undefined, or the allocation had no solution, in every trial"
_TRIALS_FAILED = CaveatKind(
    "trials failed",
    "on {count} of {total} dates, first on {dates[0]}, "
    f"{_NO_SCORE}; those dates keep the last target weights",
)


def walk_forward(
    prices: Any,
    strategy: AnyStrategy | None = None,
    *,
    space: Ranges | None = None,
    allowed: Allowed | None = None,
    lookback_months: int | None = 24,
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
    rebalance: Schedule = "monthly",
    retune: Schedule | None = None,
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
    n_jobs: int = 1,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
    random_state: RandomState = 0,
    costs: Costs | None = None,
) -> WalkForwardResult:
    """Backtest a strategy whose parameters are tuned, at each decision, on the past alone.

    Parameters
    ----------
    prices, start, end, rebalance, lag, cost_bps, costs, periods_per_year
        As for `backtest`. These and the next apply to every trial too.
    cash_rate, funded, borrow_bps, short_bps, universe, benchmark, data
        As for `backtest`.
    strategy : TrendStrategy, Strategy or OptimizedStrategy, optional
        It gives the parameters that are not tuned, and the fixed run to compare with.
    space : dict of Real, Integer or Categorical, by parameter name, optional
        Only a `TrendStrategy` has a default: ``ridge`` from 0.01 to 2 on a log scale,
        ``trend_months`` from 3 to 24 and ``risk_months`` from 3 to 12. Its space may also hold
        ``max_vol``, ``shrinkage``, ``risk_aversion``, ``trade_penalty``, ``max_leverage`` and the
        strategy's ``params``.
    allowed : callable, optional
        Called with the parameters of the space, it is True for the combinations that may be tried.
    retune : as ``rebalance``, optional
        When to search: at the first decision, and then at the first on or after each of these
        dates. In between, the chosen parameters go on deciding. By default, at every decision.
    lookback_months : int or None
        A trial is a backtest with fixed parameters over this many months up to the decision. With
        None it covers all of the past, and by default the study starts once that is a year.
    objective : {"return", "sharpe", "worst_sharpe"} or callable
        What the search maximises: a trial's total return, its Sharpe ratio, its lowest rolling
        six-month Sharpe ratio, or your function of its returns, which come as a Series by date.
    n_evals : int
        How many trials are made at each date. A grid search ignores it. The dates of a
        whole-history strategy share their trials: the first starts with this many, and each adds a
        few to those of the dates before.
    top : int
        The target is the average of the weights that this many best trials' parameters give.
    search : {"bayes", "random", "grid"}
        How the trials are chosen: by Bayesian optimisation, at random, or on a grid.
    grid_points : int
        How many values of each real parameter a grid has. An integer takes all of its values.
    acquisition, xi, kappa, kernel
        As for `Optimizer`.
    n_jobs : int
        How many dates are searched at once, or how many calls of a whole-history function are
        made; -1 for one on each core. It never changes the result.
    checkpoint : path, optional
        A file that keeps the finished dates. The same call goes on from it, also with later prices.
    progress : bool
        Whether to show a progress bar on standard error.
    random_state : int, Generator or None
        The seed. Each date's search is seeded by it and the date.

    Returns
    -------
    WalkForwardResult
        The tuned backtest and its parameters, with a verdict on whether tuning helped.
    """
    market = Market.of(locals())
    tunable = TunableStrategy(strategy, space, allowed, market)
    plan = TuningPlan(
        tunable,
        lookback_months,
        objective,
        n_evals,
        top,
        search,
        grid_points,
        {"acquisition": acquisition, "xi": xi, "kappa": kappa, "kernel": kernel},
        seed_of(random_state),
        retune,
    )
    n_jobs, label = checked_jobs(n_jobs), "tuning" if flag("progress", progress) else None

    engine, fixed_engine = engines_for(market, tunable, plan.trial_months)
    market = engine.market
    first = _first_decision(market, fixed_engine.market, plan, start)
    retunings, earliest = plan.retunings(market, first), int(plan.trial_starts(market)[first])
    engine.require_history(earliest, tunable.ranges)
    _expect(engine, plan, retunings)
    with engine.on_workers(n_jobs):
        fixed = run_fixed(fixed_engine, first)
        about_inputs = about_study_inputs(engine, fixed, first, earliest)
        finished = Checkpoint(checkpoint, engine, plan, random_state, defaults_of(walk_forward))
        plan = dataclasses.replace(plan, seed=finished.seed)
        candidates = search_dates(engine, plan, retunings, finished, n_jobs, label)
        searches = {decision: finished[decision] for decision in retunings}
        test = check_best_sets(engine, plan, searches)

    dates, best = market.dates[retunings], [searched.best(1) for searched in searches.values()]
    succeeded = np.array([bool(points) for points in best])
    every_caveat = [
        *finished.caveats(),
        *tunable.caveats(),
        *_failures(dates[~succeeded], len(dates)),
        *about_inputs,
    ]
    run = trade_best_sets(engine, plan, searches)
    every_caveat += [*(test.caveats if test else ()), *caveats.about_outcome(run, tunable.ranges)]
    every_caveat += of_the_fixed_run(fixed, every_caveat)
    warn_of(every_caveat)

    equal_weight = equal_weights(engine, first)
    scores = seen_and_followed(market, plan, searches, run.equity)
    verdict = judge(
        returns_of(run),
        returns_of(fixed),
        run.stats["periods_per_year"],
        plan.seed,
        TUNING,
        equal_weight=returns_of(equal_weight),
        candidates=candidates,
        scores=scores,
    )
    parameters = tunable.space.table([points[0] for points in best if points])
    parameters = parameters.set_axis(dates[succeeded]).reindex(dates)
    return WalkForwardResult(
        **vars(dataclasses.replace(run, settings=run.settings | plan.settings())),
        _caveats=tuple(every_caveat),
        _look_ahead=look_ahead_of(fixed, test),
        parameters=parameters.reindex(market.dates[first:], method="ffill"),
        trials=_trials_table(list(searches.values()), dates, tunable),
        scores=scores,
        fixed=fixed,
        equal_weight=equal_weight,
        verdict=verdict,
        _plan=plan,
        _last_search=searches[retunings[-1]],
        _shared_sets=None if engine.whole_history is None else count_sets(searches),
        _n_jobs=n_jobs,
    )


def _first_decision(market: Market, fixed_market: Market, plan: TuningPlan, start: DateLike) -> int:
    starts, months = plan.trial_starts(market), plan.lookback_months
    ready = (starts >= 0) & market.investable[starts]
    if months is None:
        months = _FIRST_TRIAL_MONTHS if start is None else 0
        month = market.days.astype("datetime64[M]")
        ready &= month - months >= month[starts]
    longest = fixed_market.history_months
    needs = (
        f"{max(months + market.history_months, longest)} months of prices (lookback_months is "
        f"{plan.lookback_months}, and the longest window {longest})"
    )
    return market.first_decision(start, ready & fixed_market.investable, needs)


def _expect(engine: Engine, plan: TuningPlan, retunings: list[int]) -> None:
    market, sets = engine.market, 0
    if engine.whole_history is not None:
        sets = len(first_sets(plan)) + sum(new_sets_by_date(plan, market, retunings))
    windows = np.array(retunings) - plan.trial_starts(market)[retunings] + 1
    traded, trials = len(market.rows) - retunings[0], len(plan.grid) or plan.n_evals
    decisions = trials * int(windows.sum()) + (1 + plan.n_evals + plan.top) * traded
    # Answers are kept, so a small space soon has no new ones.
    decisions = int(min(decisions, (plan.tunable.space.size + 1) * (traded + int(windows[0]))))
    sets = int(min(sets, plan.tunable.space.size))
    work = "the search and its trials; retune or a lower n_evals shortens it"
    engine.expect(work, sets + FIXED_RUN_CALLS + calls_for_search(sets), decisions)


def _failures(failed: pd.DatetimeIndex, total: int) -> list[Caveat]:
    if len(failed) == total:
        raise SearchError(f"nothing succeeded on any date: {_NO_SCORE}")
    return (
        [_TRIALS_FAILED(dates=failed.date, count=len(failed), total=total)] if len(failed) else []
    )


def _trials_table(
    searches: list[SearchOutcome], dates: pd.DatetimeIndex, tunable: TunableStrategy
) -> pd.DataFrame:
    trials = tunable.space.table([point for searched in searches for point in searched.points])
    trials.insert(0, "date", dates.repeat([len(searched.scores) for searched in searches]))
    trials["value"] = np.concatenate([searched.scores for searched in searches])
    return trials
