"""Many sets of parameters, each run as a backtest of its own."""

import functools
import itertools
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin._base.memory import require_bytes
from gpfin._base.parallel import run_tasks
from gpfin.bayesopt.designs import spread_points
from gpfin.bayesopt.space import Point
from gpfin.errors import InfeasibleError
from gpfin.portfolio.backtest.simulation import TradingRecord
from gpfin.portfolio.market.market import Market
from gpfin.portfolio.strategies.interface import Engine, Unsolved
from gpfin.portfolio.study.tunable import TunableStrategy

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
    record: TradingRecord
    unsolved: dict[int, Unsolved]
    failure: Failure | None
    #: The row of the prices on which its equity ends.
    last_row: int

    def excess(self, cash: Array) -> Array:
        """Return the returns above cash, which stop early after ruin."""
        equity = self.record.equity
        excess: Array = equity[1:] / equity[:-1] - 1 - cash[: len(equity) - 1]
        return excess


def spread_sets(tunable: TunableStrategy, count: int, seed: int) -> list[Point]:
    """Return allowed points that cover the space evenly, in order; all of them if it has few."""
    if not (points := spread_points(tunable.space, count, seed)):
        raise tunable.none_allowed()
    return sorted(points)


def run_sets(
    engine: Engine, sets: Sequence[Mapping[str, Any]], first: int, n_jobs: int = 1
) -> list[SetRun]:
    """Run each from decision ``first``. One that fails stops deciding, and the others go on."""
    _require_room(engine.market, first, len(sets))
    if engine.whole_history is not None and engine.allocates:
        deque(engine.whole_history.as_ready(sets), maxlen=0)
    elif engine.whole_history is not None:
        # Only the calls are shared out. The runs have no work in common, and are quick beside them.
        step = len(engine.market.rows)
        by_set = {
            index: Lockstep(engine, first, [sets[index]], step).finish()[0]
            for index in engine.whole_history.as_ready(sets)
        }
        return [by_set[index] for index in range(len(sets))]
    order = sorted(range(len(sets)), key=lambda index: engine.shared_work(sets[index]))
    size = len(sets) if n_jobs == 1 else _SETS_IN_A_TASK
    tasks = [
        ([sets[index] for index in order[start : start + size]],)
        for start in range(0, len(sets), size)
    ]
    engine.clock.begin_steps(len(sets) * (len(engine.market.rows) - first))
    by_task = run_tasks(functools.partial(_in_step, engine, first), tasks, n_jobs)
    by_set = dict(zip(order, itertools.chain(*by_task), strict=True))
    return [by_set[index] for index in range(len(sets))]


def _require_room(market: Market, first: int, count: int) -> None:
    cells = count * (len(market.rows) - first) * len(market.assets)
    require_bytes(f"running {count:,} sets", 16 * cells, "use fewer sets, assets or decisions")


def _in_step(engine: Engine, first: int, sets: list[Mapping[str, Any]]) -> list[SetRun]:
    runs = Lockstep(engine, first, sets)
    for stop in range(first, len(engine.market.rows), _DECISIONS_AT_A_TIME):
        runs.advance(stop + _DECISIONS_AT_A_TIME)
        engine.clock.stepped(_DECISIONS_AT_A_TIME * len(sets))
    return runs.finish()


def _policy(engine: Engine, values: Mapping[str, Any]) -> core.Policy:
    """A whole-history function that fails does so at once. That fails the run's first decision."""
    try:
        return engine.policy(values)
    except Exception as error:
        return core.FunctionPolicy(functools.partial(_fail, error))


def _fail(error: Exception, *_: object) -> NoReturn:
    raise error


class Lockstep:
    """Runs that take their decisions in step, so that they share the work on each date."""

    def __init__(
        self,
        engine: Engine,
        first: int,
        sets: Sequence[Mapping[str, Any]],
        step: int = _DECISIONS_AT_A_TIME,
    ) -> None:
        _require_room(engine.market, first, len(sets))
        self._engine, self._first, self._next, self._sets = engine, first, first, sets
        self._step, self._policies = step, [_policy(engine, values) for values in sets]
        self._runs = [engine.market.start(policy, first) for policy in self._policies]
        self._errors: dict[int, Exception] = {}

    def advance(self, stop: int) -> None:
        """Take the decisions before ``stop``, as far as they make up whole steps."""
        while self._next + self._step <= stop:
            self._next += self._step
            for index, run in enumerate(self._runs):
                try:
                    run.decide_until(self._next - 1)
                except MemoryError:
                    raise
                except Exception as error:
                    self._errors[index] = error

    def finish(self) -> list[SetRun]:
        self.advance(len(self._engine.market.rows) + self._step - 1)
        return [self._finished(index) for index in range(len(self._sets))]

    def _finished(self, index: int) -> SetRun:
        market, record = self._engine.market, TradingRecord(*self._runs[index].finish())
        unsolved = self._engine.unsolved(self._policies[index], self._sets[index])
        # As in a trial, limits that cannot be met on a date are no failure of the parameters.
        failures = [
            Failure(decision, fault.error)
            for decision, fault in unsolved.items()
            if not isinstance(fault.error, InfeasibleError)
        ]
        if index in self._errors:
            failures.append(
                Failure(self._first + len(record.targets), self._errors[index], raised=True)
            )
        last_row = int(market.rows[self._first]) + len(record.equity) - 1
        if record.ruined:
            failures.append(Failure(int(np.searchsorted(market.rows, last_row)), None))
        return SetRun(
            record, unsolved, min(failures, key=lambda failure: failure[0], default=None), last_row
        )
