"""What a study's searches chose: testing those sets for look-ahead, and trading them."""

import itertools
from collections import defaultdict, deque
from collections.abc import Mapping

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.bayesopt.space import Point
from gpfin.portfolio.backtest.performance import Performance, performance_of
from gpfin.portfolio.backtest.simulation import simulate
from gpfin.portfolio.backtest.trades import Rebalancer
from gpfin.portfolio.functions.look_ahead import (
    LookAheadTest,
    TradedSet,
    by_importance,
    calls_for_search,
)
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.strategies.interface import Engine, Unsolved
from gpfin.portfolio.study.average import target_of
from gpfin.portfolio.study.plan import SearchOutcome, TuningPlan


def count_sets(searches: Mapping[int, SearchOutcome]) -> int:
    return len({point for searched in searches.values() for point in searched.points})


def _spells(
    market: Market, searches: Mapping[int, SearchOutcome]
) -> list[tuple[range, SearchOutcome]]:
    """Return each search with the decisions that its choice makes."""
    spells = itertools.starmap(range, itertools.pairwise([*searches, len(market.rows)]))
    return list(zip(spells, searches.values(), strict=True))


def check_best_sets(
    engine: Engine, plan: TuningPlan, searches: Mapping[int, SearchOutcome]
) -> LookAheadTest | None:
    if engine.whole_history is None:
        return None
    decisions, peaks = defaultdict[Point, list[int]](list), dict[Point, float]()
    for spell, searched in _spells(engine.market, searches):
        for point in searched.best(plan.top):
            decisions[point] += spell
            score = searched.scores[searched.points.index(point)]
            peaks[point] = max(score, peaks.get(point, score))
    traded = [
        TradedSet(plan.tunable.values_at(point), np.array(held_on))
        for point, held_on in decisions.items()
    ]
    # After a checkpoint, some are yet to be called.
    deque(engine.whole_history.as_ready([traded_set.params for traded_set in traded]), maxlen=0)
    totals = np.array([len(traded_set.decisions) for traded_set in traded])
    ordered = by_importance(traded, totals, np.array(list(peaks.values())))
    return engine.test_look_ahead(ordered, calls_for_search(count_sets(searches)))


def trade_best_sets(
    engine: Engine, plan: TuningPlan, searches: Mapping[int, SearchOutcome]
) -> Performance:
    """Hold, at each decision, what the best trials of the latest search would."""
    starts, unsolved = plan.trial_starts(engine.market).tolist(), dict[int, Unsolved]()
    spells = {
        spell[0]: (spell[-1], searched) for spell, searched in _spells(engine.market, searches)
    }
    rebalancers: list[Rebalancer] = []

    def decide(decision: int, previous: Array, held: Array) -> Array:
        if decision in spells:
            last, searched = spells[decision]
            chosen = plan.chosen(searched)
            rebalancers[:] = [
                Rebalancer(engine, values, starts[decision], last) for values in chosen
            ]
        target, fault = target_of(engine, rebalancers, decision, previous, held)
        unsolved.update(fault)
        return target

    record = simulate(engine, core.FunctionPolicy(decide), first := min(searches))
    return performance_of(engine, first, record, unsolved)
