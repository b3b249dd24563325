"""A study whose dates hand their best sets on, for a whole-history signal that is optimised.

One call of the signal serves every date. But each trial solves its own allocations, so scoring all
the sets on all the dates would cost several times what a fresh search does.
"""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self

import numpy as np

from gpfin._base.cancelling import cancel_this_thread_by
from gpfin._base.parallel import thread_count
from gpfin.bayesopt.space import Point
from gpfin.portfolio.market.market import Span
from gpfin.portfolio.strategies.interface import Engine
from gpfin.portfolio.study.plan import SearchOutcome, TuningPlan
from gpfin.portfolio.study.shared_search import SETS_AT_A_TIME, add_sets, first_sets


class CarriedSearch:
    """A date scores ``n_evals`` earlier sets, and adds a few. Use it as a context.

    Half are the best of the date before. The rest are the study's first, which cover the space.
    """

    def __init__(self, engine: Engine, plan: TuningPlan, n_jobs: int) -> None:
        assert engine.whole_history is not None
        self._engine, self._plan, self._function = engine, plan, engine.whole_history
        self._first, self._starts = first_sets(plan), plan.trial_starts(engine.market)
        self._stop = threading.Event()
        self._threads = ThreadPoolExecutor(
            thread_count(n_jobs), initializer=cancel_this_thread_by, initargs=(self._stop,)
        )
        self._traded: list[dict[str, Any]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._threads.shutdown(cancel_futures=True)

    def run(self, decision: int, earlier: SearchOutcome | None, count: int) -> SearchOutcome:
        plan, market, scores = self._plan, self._engine.market, dict[Point, float]()
        span, carried = market.span(int(self._starts[decision]), decision), self._first
        if earlier is not None and not plan.grid:
            best = earlier.best(math.ceil(plan.n_evals / 2))
            carried = list(dict.fromkeys([*best, *self._first]))[: plan.n_evals]

        def try_sets(points: list[Point]) -> None:
            for start in range(0, len(points), SETS_AT_A_TIME):
                scores.update(self._scores(points[start : start + SETS_AT_A_TIME], span))

        try_sets(carried)
        seed = plan.seed_on(market.days[decision])
        add_sets(plan, seed, count, carried[::-1], scores.get, try_sets)
        searched = plan.searched(self._engine, list(scores), np.array(list(scores.values())), span)
        self._traded += plan.chosen(searched)
        self._function.keep_only(
            [*self._traded, *map(plan.tunable.values_at, [*scores, *self._first])]
        )
        return searched

    def _scores(self, points: list[Point], span: Span) -> dict[Point, float]:
        engine, plan = self._engine, self._plan
        sets, trial = (
            [plan.tunable.values_at(point) for point in points],
            engine.market.simulator.trial,
        )
        curves = {
            index: self._threads.submit(trial, engine.policy(sets[index]), span)
            for index in self._function.as_ready(sets)
        }
        return {
            point: plan.score(engine.market, curves[index].result(), span)
            for index, point in enumerate(points)
        }
