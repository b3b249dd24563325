"""The targets of many sets of parameters, averaged by their shares."""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin._base.text import shown
from gpfin.bayesopt.space import Point
from gpfin.errors import SearchError
from gpfin.portfolio.backtest.performance import Performance, performance_of
from gpfin.portfolio.backtest.simulation import simulate
from gpfin.portfolio.backtest.trades import Rebalancer
from gpfin.portfolio.functions.look_ahead import TradedSet, by_importance
from gpfin.portfolio.strategies.interface import Engine, Unsolved
from gpfin.portfolio.study.average import average_target
from gpfin.portfolio.study.set_runs import run_sets
from gpfin.portfolio.study.tunable import TunableStrategy
from gpfin.portfolio.verdict.shares import blend_posterior


@dataclass(frozen=True)
class BlendPlan:
    """The checked options of a blend."""

    tunable: TunableStrategy
    points: list[Point]
    n_sets: int
    memory_months: int
    n_jobs: int
    seed: int


class Mixture:
    """The sets' own runs, from the first date that history allows, and their shares."""

    def __init__(self, engine: Engine, blend_plan: BlendPlan, first: int) -> None:
        """Shares are worked out from decision ``first`` on."""
        market = engine.market
        self._market, self._blend_plan, self.first = market, blend_plan, first
        self.earliest = earliest = int(market.investable.argmax())
        engine.require_history(earliest, blend_plan.tunable.ranges)
        self._values = [blend_plan.tunable.values_at(point) for point in blend_plan.points]
        self.runs = run_sets(engine, self._values, earliest, blend_plan.n_jobs)

        start = market.rows[earliest] + 1
        #: Returns above cash, by row and set.
        self.excess = np.full((len(market.prices.days), len(self.runs)), np.nan)
        for index, run in enumerate(self.runs):
            excess = run.excess(market.cash_returns[start:])
            self.excess[start : start + len(excess), index] = excess
        ends = [run.failure.decision if run.failure else len(market.rows) for run in self.runs]
        self._alive = np.arange(earliest, len(market.rows))[:, None] < ends
        self.posterior = blend_posterior(
            self.excess,
            market.calendar,
            market.rows[earliest:],
            self._alive,
            blend_plan.memory_months,
            first - earliest,
            blend_plan.n_jobs,
        )

    def target(self, decision: int) -> Array:
        if not self._alive[decision - self.earliest].any():
            self._live(decision)  # It says why.
        target: Array = self._targets[decision - self.first]
        return target

    @functools.cached_property
    def _targets(self) -> Array:
        """`average_target` at every decision at once, with the sets added in the same order."""
        skipped, shares = self.first - self.earliest, self.posterior.shares
        total = np.zeros((len(shares), len(self._market.assets)))
        lowest, highest = total + np.inf, total - np.inf
        for index, run in enumerate(self.runs):
            targets = run.record.targets[skipped : int(self._alive[:, index].sum())]
            alive = slice(len(targets))
            total[alive] += shares[alive, index, None] * targets
            np.minimum(lowest[alive], targets, out=lowest[alive])
            np.maximum(highest[alive], targets, out=highest[alive])
        return total.clip(lowest, highest)

    def target_on(self, engine: Engine) -> Array:
        """Return the last target, as each set would decide it on an engine with other limits."""
        last = len(engine.market.rows) - 1
        live, targets = self._live(last), []
        for index in live:
            record = self.runs[index].record
            previous = record.targets[-2] if len(record.targets) > 1 else record.drifted
            rebalancer = Rebalancer(engine, self._values[index], self.earliest, last)
            targets.append(rebalancer.decide(last, previous, record.drifted)[0])
        return average_target(targets, self.posterior.shares[last - self.first, live])

    def performance(self, engine: Engine) -> Performance:
        """Trade the targets as one book."""
        first = self.first
        record = simulate(
            engine, core.FunctionPolicy(lambda decision, *_: self.target(decision)), first
        )
        unsolved = self.unsolved(range(first, first + len(record.targets)))
        return performance_of(engine, first, record, unsolved)

    def traded(self) -> list[TradedSet]:
        """Return the sets that ever had a share, the most important first."""
        shares = self.posterior.shares
        held = np.flatnonzero(shares.any(axis=0))
        sets = [
            TradedSet(self._values[index], self.first + np.flatnonzero(shares[:, index]))
            for index in held
        ]
        return by_importance(sets, shares.sum(axis=0)[held], shares.max(axis=0)[held])

    def unsolved(self, decisions: range) -> dict[int, Unsolved]:
        """Return the decisions on which sets with most of the shares had no optimum."""
        unsolved = {}
        troubled = [(index, run.unsolved) for index, run in enumerate(self.runs) if run.unsolved]
        for decision in decisions if troubled else ():
            shares = self.posterior.shares[decision - self.first]
            faults = [
                (shares[index], by_decision[decision])
                for index, by_decision in troubled
                if decision in by_decision
            ]
            if sum(share for share, _ in faults) > 0.5:
                unsolved[decision] = max(faults, key=lambda fault: fault[0])[1]
        return unsolved

    def failures(self) -> pd.DataFrame:
        """Return the date and the reason for each set that failed, the earliest first."""
        market, rows = self._market, {}
        for index, run in enumerate(self.runs):
            if run.failure is not None:
                ruined = run.failure.error is None
                row = run.last_row if ruined else market.rows[run.failure.decision]
                rows[index] = market.prices.index[int(row)], run.failure.reason()
        table = pd.DataFrame(list(rows.values()), pd.Index(rows, name="set"), ["date", "reason"])
        return table.sort_values("date", kind="stable")

    def described(self, index: int) -> str:
        """Return a set's parameters in short."""
        named = self._blend_plan.tunable.space.named(self._blend_plan.points[index])
        return ", ".join(f"{name}={shown(value, 'g')}" for name, value in named.items())

    def _live(self, decision: int) -> list[int]:
        live: list[int] = np.flatnonzero(self._alive[decision - self.earliest]).tolist()
        if live:
            return live
        failures = [run.failure for run in self.runs if run.failure]
        last = max(failures, key=lambda failure: failure.decision)
        if last.error is not None:
            raise last.error
        raise SearchError(
            f"by {self._market.days[last.decision]}, every set was ruined or had failed"
        )
