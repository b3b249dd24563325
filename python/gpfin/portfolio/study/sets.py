"""Many sets of parameters, each run as a backtest of its own."""

import functools
import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpfin._base.checks import Array
from gpfin._base.memory import require_bytes
from gpfin._base.parallel import run_tasks
from gpfin.bayesopt.designs import spread_points
from gpfin.bayesopt.space import Point
from gpfin.errors import InfeasibleError
from gpfin.portfolio.backtest.desk import Book, Desk
from gpfin.portfolio.strategies.interface import Unsolved
from gpfin.portfolio.study.tunable import Tunable

# The sets of one task take their decisions in step, so that they share the work on each date.
_DECISIONS_AT_A_TIME, _SETS_IN_A_TASK = 12, 8


class Failure(NamedTuple):
    """Why a set has no target from some decision on."""

    decision: int
    #: None for ruin.
    error: Exception | None
    #: Whether a function of the user's raised it.
    raised: bool = False

    def reason(self) -> str:
        if self.error is None:
            return "its equity fell to zero"
        text = " ".join(str(self.error).split())
        return f"{type(self.error).__name__}: {text}" if self.raised else text


class SetRun(NamedTuple):
    book: Book
    unsolved: dict[int, Unsolved]
    failure: Failure | None

    def excess(self, cash: Array) -> Array:
        """Return the returns above cash, which stop early after ruin."""
        equity = self.book.equity
        excess: Array = equity[1:] / equity[:-1] - 1 - cash[: len(equity) - 1]
        return excess


def spread_sets(tunable: Tunable, count: int, seed: int) -> list[Point]:
    """Return allowed points that cover the space evenly, in order; all of them if it has few."""
    if not (found := spread_points(tunable.space, count, seed)):
        raise tunable.none_allowed()
    return sorted(found)


def run_sets(
    desk: Desk, sets: Sequence[Mapping[str, Any]], first: int, n_jobs: int = 1
) -> list[SetRun]:
    """Run each from decision ``first``. One that fails stops deciding, and the others go on."""
    cells = len(sets) * (len(desk.rows) - first) * len(desk.table.columns)
    require_bytes(f"running {len(sets):,} sets", 16 * cells, "use fewer sets, assets or decisions")
    order = sorted(range(len(sets)), key=lambda at: desk.engine.shared_work(sets[at]))
    size = len(sets) if n_jobs == 1 else _SETS_IN_A_TASK
    tasks = [([sets[at] for at in order[own : own + size]],) for own in range(0, len(sets), size)]
    done = run_tasks(functools.partial(_in_step, desk, first), tasks, n_jobs)
    by_set = dict(zip(order, itertools.chain(*done), strict=True))
    return [by_set[at] for at in range(len(sets))]


def _in_step(desk: Desk, first: int, sets: list[Mapping[str, Any]]) -> list[SetRun]:
    policies = [desk.engine.policy(values) for values in sets]
    runs, errors = [desk.start(policy, first) for policy in policies], dict[int, Exception]()
    for start in range(first, len(desk.rows), _DECISIONS_AT_A_TIME):
        for at, run in enumerate(runs):
            try:
                run.decide_until(start + _DECISIONS_AT_A_TIME - 1)
            except MemoryError:
                raise
            except Exception as error:
                errors[at] = error

    done = []
    for at, (run, policy, values) in enumerate(zip(runs, policies, sets, strict=True)):
        book, unsolved = Book(*run.finish()), desk.engine.unsolved(policy, values)
        # As in a trial, limits that cannot be met on a date are no failure of the parameters.
        failures = [
            Failure(decision, own.error)
            for decision, own in unsolved.items()
            if not isinstance(own.error, InfeasibleError)
        ]
        if at in errors:
            failures.append(Failure(first + len(book.targets), errors[at], raised=True))
        if book.ruined:
            row = desk.rows[first] + len(book.equity) - 1
            failures.append(Failure(int(np.searchsorted(desk.rows, row)), None))
        done.append(SetRun(book, unsolved, min(failures, key=lambda own: own[0], default=None)))
    return done
