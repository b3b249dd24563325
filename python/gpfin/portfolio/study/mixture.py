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
from gpfin.portfolio.backtest.accounts import Accounts, account, trade
from gpfin.portfolio.backtest.trades import Adviser
from gpfin.portfolio.functions.look_ahead import Traded, by_importance
from gpfin.portfolio.strategies.interface import Engine, Unsolved
from gpfin.portfolio.study.average import average_target
from gpfin.portfolio.study.sets import run_sets
from gpfin.portfolio.study.tunable import Tunable
from gpfin.portfolio.verdict.shares import weigh


@dataclass(frozen=True)
class Recipe:
    """The checked options of a blend."""

    tunable: Tunable
    points: list[Point]
    n_sets: int
    memory_months: int
    n_jobs: int
    seed: int


class Mixture:
    """The sets' own runs, from the first date that history allows, and their shares."""

    def __init__(self, engine: Engine, recipe: Recipe, first: int) -> None:
        """Shares are worked out from decision ``first`` on."""
        market = engine.market
        self._market, self._recipe, self.first = market, recipe, first
        self.earliest = earliest = int(market.open.argmax())
        engine.require_history(earliest, recipe.tunable.ranges)
        self._values = [recipe.tunable.values_at(point) for point in recipe.points]
        self.runs = run_sets(engine, self._values, earliest, recipe.n_jobs)

        start = market.rows[earliest] + 1
        #: Returns above cash, by row and set.
        self.excess = np.full((len(market.prices.days), len(self.runs)), np.nan)
        for at, run in enumerate(self.runs):
            own = run.excess(market.cash_returns[start:])
            self.excess[start : start + len(own), at] = own
        ends = [run.failure.decision if run.failure else len(market.rows) for run in self.runs]
        self._alive = np.arange(earliest, len(market.rows))[:, None] < ends
        self.weighed = weigh(
            self.excess,
            market.calendar,
            market.rows[earliest:],
            self._alive,
            recipe.memory_months,
            first - earliest,
            recipe.n_jobs,
        )

    def target(self, decision: int) -> Array:
        if not self._alive[decision - self.earliest].any():
            self._live(decision)  # It says why.
        target: Array = self._targets[decision - self.first]
        return target

    @functools.cached_property
    def _targets(self) -> Array:
        """`average_target` at every decision at once, with the sets added in the same order."""
        skipped, shares = self.first - self.earliest, self.weighed.shares
        total = np.zeros((len(shares), len(self._market.assets)))
        lowest, highest = total + np.inf, total - np.inf
        for at, run in enumerate(self.runs):
            targets = run.ledger.targets[skipped : int(self._alive[:, at].sum())]
            alive = slice(len(targets))
            total[alive] += shares[alive, at, None] * targets
            np.minimum(lowest[alive], targets, out=lowest[alive])
            np.maximum(highest[alive], targets, out=highest[alive])
        return total.clip(lowest, highest)

    def target_on(self, engine: Engine) -> Array:
        """Return the last target, as each set would decide it on an engine with other limits."""
        last = len(engine.market.rows) - 1
        live, targets = self._live(last), []
        for at in live:
            ledger = self.runs[at].ledger
            previous = ledger.targets[-2] if len(ledger.targets) > 1 else ledger.drifted
            adviser = Adviser(engine, self._values[at], self.earliest, last)
            targets.append(adviser.decide(last, previous, ledger.drifted)[0])
        return average_target(targets, self.weighed.shares[last - self.first, live])

    def accounts(self, engine: Engine) -> Accounts:
        """Trade the targets as one book."""
        first = self.first
        ledger = trade(engine, core.FunctionPolicy(lambda at, *_: self.target(at)), first)
        unsolved = self.unsolved(range(first, first + len(ledger.targets)))
        return account(engine, first, ledger, unsolved)

    def traded(self) -> list[Traded]:
        """Return the sets that ever had a share, the most important first."""
        shares = self.weighed.shares
        held = np.flatnonzero(shares.any(axis=0))
        sets = [Traded(self._values[at], self.first + np.flatnonzero(shares[:, at])) for at in held]
        return by_importance(sets, shares.sum(axis=0)[held], shares.max(axis=0)[held])

    def unsolved(self, decisions: range) -> dict[int, Unsolved]:
        """Return the decisions on which sets with most of the shares had no optimum."""
        found = {}
        troubled = [(at, run.unsolved) for at, run in enumerate(self.runs) if run.unsolved]
        for decision in decisions if troubled else ():
            shares = self.weighed.shares[decision - self.first]
            faults = [(shares[at], own[decision]) for at, own in troubled if decision in own]
            if sum(share for share, _ in faults) > 0.5:
                found[decision] = max(faults, key=lambda fault: fault[0])[1]
        return found

    def failures(self) -> pd.DataFrame:
        """Return the date and the reason for each set that failed, the earliest first."""
        market, rows = self._market, {}
        for at, run in enumerate(self.runs):
            if run.failure is not None:
                ruined = run.failure.error is None
                row = run.last_row if ruined else market.rows[run.failure.decision]
                rows[at] = market.prices.index[int(row)], run.failure.reason()
        table = pd.DataFrame(list(rows.values()), pd.Index(rows, name="set"), ["date", "reason"])
        return table.sort_values("date", kind="stable")

    def described(self, at: int) -> str:
        """Return a set's parameters in short."""
        named = self._recipe.tunable.space.named(self._recipe.points[at])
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
