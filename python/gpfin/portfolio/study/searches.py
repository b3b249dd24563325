"""A study's searches at all its dates, going on from a checkpoint."""

import contextlib
import functools
from typing import Any

import numpy as np

from gpfin._base.checks import Array
from gpfin._base.parallel import Workers, progress_bar
from gpfin.bayesopt.space import Point
from gpfin.portfolio.strategies.interface import Engine
from gpfin.portfolio.study.checkpoint import Checkpoint
from gpfin.portfolio.study.hindsight import candidate_returns, candidate_sets
from gpfin.portfolio.study.search import Search
from gpfin.portfolio.study.sets import Lockstep, run_sets
from gpfin.portfolio.study.shared_search import (
    SETS_AT_A_TIME,
    SharedSearch,
    first_sets,
    new_sets_by_date,
)


def search_afresh(
    engine: Engine,
    plan: Search,
    retunings: list[int],
    done: Checkpoint,
    n_jobs: int,
    label: str | None,
) -> Array:
    """Search each date by itself, several at once. Return the hindsight's `candidate_returns`."""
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


def search_sharing(
    engine: Engine, plan: Search, retunings: list[int], done: Checkpoint, label: str | None
) -> Array:
    """Search the dates in turn, each from the sets of those before. Return as `search_afresh`."""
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
