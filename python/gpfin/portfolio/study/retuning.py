"""A study's searches at all its dates, going on from a checkpoint."""

import contextlib
import functools
from collections import deque
from typing import Any

import numpy as np

from gpfin._base.caveats import warn_of
from gpfin._base.checks import Array
from gpfin._base.parallel import Workers
from gpfin._base.progress import progress_bar
from gpfin.bayesopt.space import Point
from gpfin.portfolio.functions.look_ahead import TradedSet, calls_for_search
from gpfin.portfolio.strategies.interface import Engine
from gpfin.portfolio.study.carried_search import CarriedSearch
from gpfin.portfolio.study.checkpoint import Checkpoint
from gpfin.portfolio.study.hindsight import candidate_returns, candidate_sets
from gpfin.portfolio.study.plan import SearchOutcome, TuningPlan
from gpfin.portfolio.study.set_runs import Lockstep, run_sets
from gpfin.portfolio.study.shared_search import (
    SETS_AT_A_TIME,
    SharedSearch,
    first_sets,
    new_sets_by_date,
)


def search_dates(
    engine: Engine,
    plan: TuningPlan,
    retunings: list[int],
    checkpoint: Checkpoint,
    n_jobs: int,
    label: str | None,
) -> Array:
    """Add each date's search to ``done``. Return the hindsight's `candidate_returns`."""
    if engine.whole_history is None:
        return _search_afresh(engine, plan, retunings, checkpoint, n_jobs, label)
    if engine.allocates:
        return _search_carrying(engine, plan, retunings, checkpoint, n_jobs, label)
    return _search_sharing(engine, plan, retunings, checkpoint, label)


def search_on(
    engine: Engine, plan: TuningPlan, earlier: SearchOutcome, latest: int, n_jobs: int
) -> SearchOutcome:
    """Search at the market's last decision, after the ``earlier`` search at decision ``latest``."""
    last = len(engine.market.rows) - 1
    if engine.whole_history is None:
        return plan.run(engine, int(plan.trial_starts(engine.market)[last]), last)
    count = new_sets_by_date(plan, engine.market, [latest, last])[-1]
    with engine.on_workers(n_jobs):
        if engine.allocates:
            with CarriedSearch(engine, plan, n_jobs) as carried:
                searched = carried.run(last, earlier, count)
        else:
            search = SharedSearch(engine, plan, [last], len(earlier.points) + count)
            search.try_sets(earlier.points, 0)
            searched = search.run(0, count)
        traded = [TradedSet(values, np.array([last])) for values in plan.chosen(searched)]
        test = engine.test_look_ahead(traded, calls_for_search(len(earlier.points)))
    warn_of(test.caveats if test else (), depth=4)
    return searched


def _search_afresh(
    engine: Engine,
    plan: TuningPlan,
    retunings: list[int],
    checkpoint: Checkpoint,
    n_jobs: int,
    label: str | None,
) -> Array:
    """Search each date by itself, several at once."""
    first, starts = retunings[0], plan.trial_starts(engine.market).tolist()
    checkpoint.require_same_functions()
    with checkpoint:
        checkpoint.correct(retunings)
        tasks = [
            (starts[decision], decision) for decision in retunings if decision not in checkpoint
        ]
        candidates = Lockstep(engine, first, candidate_sets(plan))
        engine.clock.begin_steps(len(tasks))
        with Workers(functools.partial(plan.run, engine), n_jobs) as workers:
            for position, searched in workers.stream(tasks, label):
                checkpoint.add(tasks[position][1], searched)
                engine.clock.stepped()
                # Just behind the search, they find each date's covariances still at hand.
                candidates.advance(tasks[position][1])
    return candidate_returns(engine.market, candidates.finish(), first)


def _search_carrying(
    engine: Engine,
    plan: TuningPlan,
    retunings: list[int],
    checkpoint: Checkpoint,
    n_jobs: int,
    label: str | None,
) -> Array:
    """Search the dates in turn, each from the best sets of the one before."""
    assert engine.whole_history is not None
    counts, sets = new_sets_by_date(plan, engine.market, retunings), candidate_sets(plan)
    finished = checkpoint.count_in_turn(retunings)
    checkpoint.require_same_functions()
    deque(engine.whole_history.as_ready(sets), maxlen=0)
    candidates = Lockstep(engine, retunings[0], sets)
    engine.clock.begin_steps(len(retunings) - finished)
    with (
        checkpoint,
        _bar(label, len(retunings) - finished) as bar,
        CarriedSearch(engine, plan, n_jobs) as search,
    ):
        for date, decision in enumerate(retunings[finished:], finished):
            earlier = checkpoint[retunings[date - 1]] if date else None
            checkpoint.add(decision, search.run(decision, earlier, counts[date]))
            candidates.advance(decision)
            engine.clock.stepped()
            if bar is not None:
                bar.update()
    return candidate_returns(engine.market, candidates.finish(), retunings[0])


def _search_sharing(
    engine: Engine,
    plan: TuningPlan,
    retunings: list[int],
    checkpoint: Checkpoint,
    label: str | None,
) -> Array:
    """Search the dates in turn, each from the sets of all those before."""
    counts, initial = new_sets_by_date(plan, engine.market, retunings), first_sets(plan)
    search = SharedSearch(engine, plan, retunings, len(initial) + sum(counts))
    finished = checkpoint.count_in_turn(retunings)
    # They are the search's first sets too, unless it is on a grid, so they cost no more calls.
    runs = run_sets(engine, candidate_sets(plan), retunings[0])
    if finished:
        _resume(search, plan, retunings, finished, checkpoint)
    with checkpoint, _bar(label, len(retunings) - finished) as bar:
        if not finished:
            search.try_sets(initial, 0)
        for date in range(finished, len(retunings)):
            searched = search.run(date, counts[date])
            checkpoint.add(
                retunings[date], searched, (retunings[date + 1 :], search.scores_from(date + 1))
            )
            if bar is not None:
                bar.update()
    return candidate_returns(engine.market, runs, retunings[0])


def _resume(
    search: SharedSearch,
    plan: TuningPlan,
    retunings: list[int],
    finished: int,
    checkpoint: Checkpoint,
) -> None:
    """Restore the sets, and see that the function still gives them the scores in the file.

    All are called again if its code has changed, or if they have dates to be scored on that the
    file lacks. Otherwise only those are that the study must call anyway.
    """
    searches = [checkpoint[decision] for decision in retunings[:finished]]
    saved: dict[Point, dict[int, float]] = {}
    for date, searched in enumerate(searches):
        for point, score in zip(searched.points, searched.scores.tolist(), strict=True):
            saved.setdefault(point, {})[date] = score
    points, ahead = list(saved), checkpoint.scores_ahead(retunings[finished:], len(saved))
    traded = {point for searched in searches for point in searched.best(plan.top)}
    needed = traded | {*points[: plan.n_evals]}
    for start in range(0, len(points), SETS_AT_A_TIME):
        some = points[start : start + SETS_AT_A_TIME]
        scores = np.full((len(some), len(retunings)), np.nan)
        in_file = np.zeros(scores.shape, dtype=bool)
        for index, point in enumerate(some):
            dates = list(saved[point])
            scores[index, dates], in_file[index, dates] = list(saved[point].values()), True
        if ahead is not None:
            scores[:, finished:], in_file[:, finished:] = ahead[start : start + len(some)], True
        again = [
            index
            for index, point in enumerate(some)
            if ahead is None or checkpoint.edited or point in needed
        ]
        rescored = search.score([some[index] for index in again], 0)
        checkpoint.require_scores(rescored[in_file[again]], scores[again][in_file[again]])
        scores[again, finished:] = rescored[:, finished:]
        search.take(some, 0, scores)


def _bar(label: str | None, total: int) -> contextlib.AbstractContextManager[Any]:
    return contextlib.nullcontext() if label is None else progress_bar(label, total, "date")
