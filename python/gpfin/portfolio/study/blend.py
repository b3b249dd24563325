"""The blend: hold every set of parameters, each in proportion to the evidence for it."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.caveats import Caveat, CaveatKind, warn_of
from gpfin._base.checks import RandomState, integer, seed_of
from gpfin._base.dates import DateLike
from gpfin._base.parallel import checked_jobs
from gpfin._base.per_asset import PerAsset
from gpfin.bayesopt.space import Allowed
from gpfin.portfolio.backtest import caveats
from gpfin.portfolio.backtest.fixed import run_fixed
from gpfin.portfolio.backtest.results import BacktestResult
from gpfin.portfolio.costs.model import Costs
from gpfin.portfolio.functions.look_ahead import (
    FIXED_RUN_CALLS,
    calls_for_search,
)
from gpfin.portfolio.market.calendar import MOST_MONTHS, Schedule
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
from gpfin.portfolio.study.blend_result import BlendResult
from gpfin.portfolio.study.mixture import BlendPlan, Mixture
from gpfin.portfolio.study.set_runs import spread_sets
from gpfin.portfolio.study.tunable import TunableStrategy
from gpfin.portfolio.verdict.shares import MEMORY_MONTHS
from gpfin.portfolio.verdict.verdict import Wording, judge

N_SETS, _MOST_SETS = 128, 2048
_WORDING = Wording(
    "the blend",
    "the fixed run",
    "Blended Sharpe ratio",
    "less fixed",
    "sets",
    "Blending helped",
    "Blending hurt",
    "The effect of blending cannot be told from luck",
)
_SETS_FAILED = CaveatKind(
    "sets failed",
    "{count} of {total} sets failed, and have no share from then on. The first had {params}, on "
    "{dates[0]}: {reason}",
)


def blend(
    prices: Any,
    strategy: AnyStrategy | None = None,
    *,
    space: Ranges | None = None,
    allowed: Allowed | None = None,
    n_sets: int = N_SETS,
    memory_months: int = MEMORY_MONTHS,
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
    n_jobs: int = 1,
    random_state: RandomState = 0,
    costs: Costs | None = None,
) -> BlendResult:
    """Backtest a mix of many sets of parameters, each weighed by the evidence for it so far.

    Every set runs as a backtest of its own. At each decision, a set's share is the probability,
    given their returns after costs, that it has the highest true Sharpe ratio. The target is the
    average of the sets' targets by those shares, and it is traded as one book.

    Parameters
    ----------
    prices, end, rebalance, lag, cost_bps, costs, periods_per_year
        As for `backtest`. These and the next apply to every set too.
    cash_rate, funded, borrow_bps, short_bps, universe, benchmark, data
        As for `backtest`.
    strategy, space, allowed
        As for `walk_forward`.
    n_sets : int
        How many sets are spread evenly over the space. A small space may have fewer.
    memory_months : int
        The evidence is the sets' returns over this many months.
    start : date or str, optional
        When the blend begins to trade. The sets begin as early as history allows, whatever it is.
    n_jobs : int
        How many sets run at once; -1 for one on each core. It never changes the result.
    random_state : int, Generator or None
        It fixes which sets are taken.

    Returns
    -------
    BlendResult
        The blend's backtest and shares, with a verdict on whether it beat the fixed run.
    """
    market = Market.of(locals())
    tunable = TunableStrategy(strategy, space, allowed, market)
    blend_plan = blend_plan_of(
        tunable, n_sets, memory_months, checked_jobs(n_jobs), seed_of(random_state)
    )
    engine, fixed_engine = engines_for(market, tunable, 0)
    market = engine.market
    needs = f"{fixed_engine.market.history_months} months of prices"
    first = market.first_decision(start, fixed_engine.market.investable, needs)
    earliest, count = int(market.investable.argmax()), len(blend_plan.points)
    tested = count + FIXED_RUN_CALLS + calls_for_search(count)
    engine.expect("the sets' own runs", tested, (count + 1) * (len(market.rows) - earliest))
    with engine.on_workers(blend_plan.n_jobs):
        fixed = run_fixed(fixed_engine, first)
        about_inputs = about_study_inputs(engine, fixed, first, earliest)
        mixture = Mixture(engine, blend_plan, first)
        result = trade_blend(
            engine, blend_plan, mixture, fixed, equal_weights(engine, first), about_inputs
        )
    warn_of(result._caveats)
    return result


def blend_plan_of(
    tunable: TunableStrategy, n_sets: int, memory_months: int, n_jobs: int, seed: int
) -> BlendPlan:
    n_sets = integer("n_sets", n_sets, at_least=1, at_most=_MOST_SETS)
    months = integer("memory_months", memory_months, at_least=1, at_most=MOST_MONTHS)
    return BlendPlan(tunable, spread_sets(tunable, n_sets, seed), n_sets, months, n_jobs, seed)


def trade_blend(
    engine: Engine,
    blend_plan: BlendPlan,
    mixture: Mixture,
    fixed: BacktestResult,
    equal_weight: BacktestResult,
    about_inputs: list[Caveat],
) -> BlendResult:
    """Trade the mixture as one book, and judge it."""
    market, first, tunable = engine.market, mixture.first, blend_plan.tunable
    test = engine.test_look_ahead(mixture.traded(), calls_for_search(len(blend_plan.points)))
    run = mixture.performance(engine)

    every_caveat = [*tunable.caveats(), *about_inputs, *(test.caveats if test else ())]
    failures = mixture.failures()
    for index, day, reason in failures[:1].itertuples():
        counts: dict[str, Any] = {"count": len(failures), "total": len(blend_plan.points)}
        params = mixture.described(index)
        every_caveat.append(
            _SETS_FAILED(dates=[day.date()], params=params, reason=reason, **counts)
        )
    every_caveat += caveats.about_outcome(run, tunable.ranges)
    every_caveat += of_the_fixed_run(fixed, every_caveat)

    whole = np.array([set_run.failure is None for set_run in mixture.runs])
    verdict = judge(
        returns_of(run),
        returns_of(fixed),
        run.stats["periods_per_year"],
        blend_plan.seed,
        _WORDING,
        equal_weight=returns_of(equal_weight),
        candidates=mixture.excess[market.rows[first] + 1 :, whole],
    )
    sets = tunable.space.table(blend_plan.points).rename_axis("set")
    blend_settings = {"n_sets": blend_plan.n_sets, "memory_months": blend_plan.memory_months}
    settings = (
        run.settings | tunable.settings() | blend_settings | {"random_state": blend_plan.seed}
    )
    return BlendResult(
        **vars(dataclasses.replace(run, settings=settings)),
        _caveats=tuple(every_caveat),
        _look_ahead=look_ahead_of(fixed, test),
        sets=sets,
        shares=pd.DataFrame(
            mixture.posterior.shares[: len(run.weights)], run.weights.index, sets.index
        ),
        failures=failures,
        fixed=fixed,
        equal_weight=equal_weight,
        verdict=verdict,
        _blend_plan=blend_plan,
        _posterior=mixture.posterior,
    )
