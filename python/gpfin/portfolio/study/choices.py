"""What a study's searches chose: testing those sets for look-ahead, and trading them."""

import itertools
from collections import defaultdict, deque
from collections.abc import Mapping

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.bayesopt.space import Point
from gpfin.portfolio.backtest.accounts import Accounts, account, trade
from gpfin.portfolio.backtest.trades import Adviser
from gpfin.portfolio.functions.look_ahead import (
    LookAheadTest,
    Traded,
    by_importance,
    calls_for_search,
)
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.strategies.interface import Engine, Unsolved
from gpfin.portfolio.study.average import target_of
from gpfin.portfolio.study.search import Search, Searched


def count_sets(searches: Mapping[int, Searched]) -> int:
    return len({point for searched in searches.values() for point in searched.points})


def _spells(market: Market, searches: Mapping[int, Searched]) -> list[tuple[range, Searched]]:
    """Return each search with the decisions that its choice makes."""
    spells = itertools.starmap(range, itertools.pairwise([*searches, len(market.rows)]))
    return list(zip(spells, searches.values(), strict=True))


def check_choices(
    engine: Engine, plan: Search, searches: Mapping[int, Searched]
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
        Traded(plan.tunable.values_at(point), np.array(at)) for point, at in decisions.items()
    ]
    # After a checkpoint, some are yet to be called.
    deque(engine.whole_history.as_ready([each.params for each in traded]), maxlen=0)
    totals = np.array([len(each.decisions) for each in traded])
    ordered = by_importance(traded, totals, np.array(list(peaks.values())))
    return engine.test_look_ahead(ordered, calls_for_search(count_sets(searches)))


def trade_choices(engine: Engine, plan: Search, searches: Mapping[int, Searched]) -> Accounts:
    """Hold, at each decision, what the best trials of the latest search would."""
    starts, unsolved = plan.trial_starts(engine.market).tolist(), dict[int, Unsolved]()
    spells = {spell[0]: (spell[-1], found) for spell, found in _spells(engine.market, searches)}
    advisers: list[Adviser] = []

    def decide(decision: int, previous: Array, held: Array) -> Array:
        if decision in spells:
            last, searched = spells[decision]
            chosen = plan.chosen(searched)
            advisers[:] = [Adviser(engine, values, starts[decision], last) for values in chosen]
        target, fault = target_of(engine, advisers, decision, previous, held)
        unsolved.update(fault)
        return target

    ledger = trade(engine, core.FunctionPolicy(decide), first := min(searches))
    return account(engine, first, ledger, unsolved)
