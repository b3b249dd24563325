"""A study's searches at all its dates, going on from a checkpoint."""

import contextlib
import functools
from collections import deque
from typing import Any

import numpy as np

from gpfin._base.caveats import warn_of
from gpfin._base.checks import Array
from gpfin._base.parallel import Workers, progress_bar
from gpfin.bayesopt.space import Point
from gpfin.portfolio.functions.look_ahead import Traded, calls_for_search
from gpfin.portfolio.strategies.interface import Engine
from gpfin.portfolio.study.carried_search import CarriedSearch
from gpfin.portfolio.study.checkpoint import Checkpoint
from gpfin.portfolio.study.hindsight import candidate_returns, candidate_sets
from gpfin.portfolio.study.search import Search, Searched
from gpfin.portfolio.study.sets import Lockstep, run_sets
from gpfin.portfolio.study.shared_search import (
    SETS_AT_A_TIME,
    SharedSearch,
    first_sets,
    new_sets_by_date,
)


def search_dates(
    engine: Engine,
    plan: Search,
    retunings: list[int],
    done: Checkpoint,
    n_jobs: int,
    label: str | None,
) -> Array:
    """Add each date's search to ``done``. Return the hindsight's `candidate_returns`."""
    if engine.whole_history is None:
        return _search_afresh(engine, plan, retunings, done, n_jobs, label)
    if engine.allocates:
        return _search_carrying(engine, plan, retunings, done, n_jobs, label)
    return _search_sharing(engine, plan, retunings, done, label)


def search_on(
    engine: Engine, plan: Search, earlier: Searched, latest: int, n_jobs: int
) -> Searched:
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
        traded = [Traded(values, np.array([last])) for values in plan.chosen(searched)]
        test = engine.test_look_ahead(traded, calls_for_search(len(earlier.points)))
    warn_of(test.caveats if test else (), depth=4)
    return searched


def _search_afresh(
    engine: Engine,
    plan: Search,
    retunings: list[int],
    done: Checkpoint,
    n_jobs: int,
    label: str | None,
) -> Array:
    """Search each date by itself, several at once."""
    first, starts = retunings[0], plan.trial_starts(engine.market).tolist()
    done.require_same_functions()
    with done:
        done.correct(retunings)
        tasks = [(starts[at], at) for at in retunings if at not in done]
        candidates = Lockstep(engine, first, candidate_sets(plan))
        engine.pace.begin_steps(len(tasks))
        with Workers(functools.partial(plan.run, engine), n_jobs) as workers:
            for position, searched in workers.stream(tasks, label):
                done.add(tasks[position][1], searched)
                engine.pace.stepped()
                # Just behind the search, they find each date's covariances still at hand.
                candidates.advance(tasks[position][1])
    return candidate_returns(engine.market, candidates.finish(), first)


def _search_carrying(
    engine: Engine,
    plan: Search,
    retunings: list[int],
    done: Checkpoint,
    n_jobs: int,
    label: str | None,
) -> Array:
    """Search the dates in turn, each from the best sets of the one before."""
    assert engine.whole_history is not None
    counts, sets = new_sets_by_date(plan, engine.market, retunings), candidate_sets(plan)
    finished = done.count_in_turn(retunings)
    done.require_same_functions()
    deque(engine.whole_history.as_ready(sets), maxlen=0)
    candidates = Lockstep(engine, retunings[0], sets)
    engine.pace.begin_steps(len(retunings) - finished)
    with (
        done,
        _bar(label, len(retunings) - finished) as bar,
        CarriedSearch(engine, plan, n_jobs) as search,
    ):
        for date, at in enumerate(retunings[finished:], finished):
            earlier = done[retunings[date - 1]] if date else None
            done.add(at, search.run(at, earlier, counts[date]))
            candidates.advance(at)
            engine.pace.stepped()
            if bar is not None:
                bar.update()
    return candidate_returns(engine.market, candidates.finish(), retunings[0])


def _search_sharing(
    engine: Engine, plan: Search, retunings: list[int], done: Checkpoint, label: str | None
) -> Array:
    """Search the dates in turn, each from the sets of all those before."""
    counts, initial = new_sets_by_date(plan, engine.market, retunings), first_sets(plan)
    search = SharedSearch(engine, plan, retunings, len(initial) + sum(counts))
    finished = done.count_in_turn(retunings)
    # They are the search's first sets too, unless it is on a grid, so they cost no more calls.
    runs = run_sets(engine, candidate_sets(plan), retunings[0])
    if finished:
        _resume(search, plan, retunings, finished, done)
    with done, _bar(label, len(retunings) - finished) as bar:
        if not finished:
            search.try_sets(initial, 0)
        for date in range(finished, len(retunings)):
            searched = search.run(date, counts[date])
            done.add(
                retunings[date], searched, (retunings[date + 1 :], search.scores_from(date + 1))
            )
            if bar is not None:
                bar.update()
    return candidate_returns(engine.market, runs, retunings[0])


def _resume(
    search: SharedSearch, plan: Search, retunings: list[int], finished: int, done: Checkpoint
) -> None:
    """Restore the sets, and see that the function still gives them the scores in the file.

    All are called again if its code has changed, or if they have dates to be scored on that the
    file lacks. Otherwise only those are that the study must call anyway.
    """
    searches = [done[at] for at in retunings[:finished]]
    saved: dict[Point, dict[int, float]] = {}
    for date, searched in enumerate(searches):
        for point, score in zip(searched.points, searched.scores.tolist(), strict=True):
            saved.setdefault(point, {})[date] = score
    points, ahead = list(saved), done.scores_ahead(retunings[finished:], len(saved))
    traded = {point for searched in searches for point in searched.best(plan.top)}
    needed = traded | {*points[: plan.n_evals]}
    for start in range(0, len(points), SETS_AT_A_TIME):
        some = points[start : start + SETS_AT_A_TIME]
        scores = np.full((len(some), len(retunings)), np.nan)
        in_file = np.zeros(scores.shape, dtype=bool)
        for at, point in enumerate(some):
            dates = list(saved[point])
            scores[at, dates], in_file[at, dates] = list(saved[point].values()), True
        if ahead is not None:
            scores[:, finished:], in_file[:, finished:] = ahead[start : start + len(some)], True
        again = [
            at for at, point in enumerate(some) if ahead is None or done.edited or point in needed
        ]
        found = search.score([some[at] for at in again], 0)
        done.require_scores(found[in_file[again]], scores[again][in_file[again]])
        scores[again, finished:] = found[:, finished:]
        search.take(some, 0, scores)


def _bar(label: str | None, total: int) -> contextlib.AbstractContextManager[Any]:
    return contextlib.nullcontext() if label is None else progress_bar(label, total, "date")
