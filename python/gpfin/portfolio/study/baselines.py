"""The runs that a study is set beside: fixed parameters, and equal weights."""

import dataclasses
from collections.abc import Sequence

from gpfin._base.caveats import Caveat
from gpfin.portfolio.backtest import caveats
from gpfin.portfolio.backtest.fixed import run_fixed
from gpfin.portfolio.backtest.performance import Performance
from gpfin.portfolio.backtest.results import BacktestResult
from gpfin.portfolio.functions.look_ahead import LookAheadTest
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.strategies.interface import NO_TRIALS, Engine, TrialScope, engine_for
from gpfin.portfolio.strategies.table import EqualWeight
from gpfin.portfolio.study.tunable import TunableStrategy
from gpfin.portfolio.verdict.verdict import Returns


def engines_for(
    market: Market, tunable: TunableStrategy, trial_months: int
) -> tuple[Engine, Engine]:
    """Return the engines of the trials and of the fixed run.

    They are one, so that only the parameters differ, unless the fixed run needs a longer history.
    """
    strategy = tunable.strategy
    engine = engine_for(strategy, market, TrialScope(tunable.ranges, trial_months))
    if strategy._history_months({}) <= engine.market.history_months:
        return engine, engine
    return engine, engine_for(strategy, market)


def about_study_inputs(
    engine: Engine, fixed: BacktestResult, first: int, earliest: int
) -> list[Caveat]:
    """Return caveats about the data of the trials, and about the fixed run's prices too."""
    faults = caveats.about_prices(engine, first, earliest, fixed._market.history_months)
    return faults + caveats.about_inputs(engine, first, earliest, engine.trials.space)


def equal_weights(engine: Engine, first: int) -> BacktestResult:
    """Return the run of equal weights on the engine's market, and beside its benchmark."""
    equal = EqualWeight()._engine(engine.market, NO_TRIALS)
    equal.benchmark_weights = engine.benchmark_weights
    run = run_fixed(equal, first)
    return dataclasses.replace(run, _caveats=())


def look_ahead_of(fixed: BacktestResult, traded: LookAheadTest | None) -> LookAheadTest | None:
    """Return the test of a search's traded sets, with the calls of the fixed run's added."""
    if traded is None or fixed._look_ahead is None:
        return fixed._look_ahead
    return traded._replace(calls=traded.calls + fixed._look_ahead.calls)


def of_the_fixed_run(fixed: BacktestResult, reported: Sequence[Caveat]) -> list[Caveat]:
    """Return the fixed run's caveats, but for those on inputs of a kind that was said already."""
    outcome, kinds = caveats.about_outcome(fixed, {}), {caveat.kind for caveat in reported}
    return [
        dataclasses.replace(caveat, run="fixed")
        for caveat in fixed._caveats
        if caveat not in reported and (caveat in outcome or caveat.kind not in kinds)
    ]


def returns_of(run: Performance) -> Returns:
    return Returns(run._excess(), run.ruined_on is not None, run.simulated)
