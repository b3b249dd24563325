"""The search for a strategy's parameters at one decision date."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from gpfin._base.checks import Array, choice, integer
from gpfin.bayesopt.answers import outcome
from gpfin.bayesopt.designs import grid_points, random_points
from gpfin.bayesopt.optimizer import Optimizer
from gpfin.bayesopt.space import Point
from gpfin.errors import InputError
from gpfin.portfolio.backtest.desk import WORST_SHARPE_MONTHS, Desk
from gpfin.portfolio.backtest.trades import decide_once
from gpfin.portfolio.strategies.interface import MOST_MONTHS, Rows, Unsolved
from gpfin.portfolio.study.tunable import Tunable

Objective: TypeAlias = str | Callable[[pd.Series], float]
#: A trial's first and last decisions, and its rows in a year.
Span: TypeAlias = tuple[int, int, float]

# So many trials are scored in one call of the core, which other threads then need not wait for.
_BATCH = 256


class Searched(NamedTuple):
    """One date's search."""

    points: list[Point]
    scores: Array
    #: The Sharpe ratio of the best trial.
    sharpe: float

    def best(self, count: int) -> list[Point]:
        """Return the best distinct points that did not fail, best first; the earlier wins a tie."""
        ranked = np.argsort(-self.scores, kind="stable")[: np.count_nonzero(~np.isnan(self.scores))]
        return list(dict.fromkeys(self.points[at] for at in ranked))[:count]


@dataclass
class Search:
    """A checked description of the search, the same at every date."""

    tunable: Tunable
    lookback_months: int | None
    objective: Objective
    n_evals: int
    top: int
    method: str
    grid_points: int
    #: The options of `Optimizer` that a study takes.
    optimizer: Mapping[str, Any]
    seed: int

    def __post_init__(self) -> None:
        if self.lookback_months is not None:
            self.lookback_months = integer(
                "lookback_months", self.lookback_months, at_least=1, at_most=MOST_MONTHS
            )
        if not callable(self.objective):
            choice("objective", self.objective, ("return", "sharpe", "worst_sharpe"))
        if self.objective == "worst_sharpe" and self.trial_months <= WORST_SHARPE_MONTHS:
            raise InputError(
                f"the worst_sharpe objective needs lookback_months above {WORST_SHARPE_MONTHS}"
            )
        self.n_evals = integer("n_evals", self.n_evals, at_least=1)
        self.top = integer("top", self.top, at_least=1)
        self.grid_points = integer("grid_points", self.grid_points, at_least=2)
        choice("search", self.method, ("bayes", "random", "grid"))
        self._optimizer(self.seed)  # Any fault in its options shows before the study starts.
        space = self.tunable.space
        self._grid = grid_points(space, self.grid_points) if self.method == "grid" else []
        if not (self._grid if self.method == "grid" else random_points(space, 1, self.seed)):
            raise self.tunable.none_allowed()

    @property
    def trial_months(self) -> int:
        """The most months that a trial can cover."""
        return self.lookback_months or MOST_MONTHS

    def settings(self) -> dict[str, Any]:
        """Return the options by the names that `walk_forward` gives them."""
        return {
            **self.tunable.settings(),
            "lookback_months": self.lookback_months,
            "objective": self.objective,
            "n_evals": self.n_evals,
            "top": self.top,
            "search": self.method,
            "grid_points": self.grid_points,
            **self.optimizer,
            "random_state": self.seed,
        }

    def trial_starts(self, desk: Desk) -> Rows:
        """Return for each decision the one at which its trials start, or -1 if it has none."""
        earlier = np.arange(len(desk.rows)) - 1
        if self.lookback_months is None:
            first = int(desk.market.open.argmax())
            return np.where(earlier < first, -1, first)
        month = desk.days.astype("datetime64[M]")
        starts = np.searchsorted(month, month - self.lookback_months)
        # Decisions can be further apart than the lookback.
        return np.where(month - self.lookback_months < month[0], -1, np.minimum(starts, earlier))

    def run(self, desk: Desk, first: int, decision: int) -> Searched:
        """Search at ``decision``, scoring each trial since decision ``first``."""
        day, span = desk.days[decision].item().toordinal(), desk.span(first, decision)
        seed = int(np.random.SeedSequence([self.seed, day]).generate_state(1)[0])
        if self.method != "bayes":
            points = self._grid or random_points(self.tunable.space, self.n_evals, seed)
            return self.scored(desk, points, span)
        optimizer, points, scores = self._optimizer(seed), [], []
        while len(points) < self.n_evals and not optimizer.exhausted:
            row, point = optimizer._ask()
            points.append(point)
            scores += self.trials(desk, points[-1:], span, self.objective)
            optimizer._tell(row, scores[-1])
        return self._searched(desk, points, scores, span)

    def scored(self, desk: Desk, points: list[Point], span: Span) -> Searched:
        batches = (points[at : at + _BATCH] for at in range(0, len(points), _BATCH))
        scores = [
            own for batch in batches for own in self.trials(desk, batch, span, self.objective)
        ]
        return self._searched(desk, points, scores, span)

    def trials(
        self, desk: Desk, points: list[Point], span: Span, objective: Objective
    ) -> list[float]:
        policies = [desk.engine.policy(self.tunable.values_at(point)) for point in points]
        if isinstance(objective, str):
            return desk.simulator.trial_scores(policies, span, objective)
        return [self.score(desk, desk.simulator.trial(policy, span), span) for policy in policies]

    def score(self, desk: Desk, equity: Array, span: Span) -> float:
        """Return the objective for an equity curve over the span."""
        if isinstance(self.objective, str):
            return desk.simulator.score(equity, span, self.objective)
        if len(equity) == 0 or equity[-1] == 0:  # It could not be solved, or ended in ruin.
            return math.nan
        dates = desk.table.index[desk.rows[span[0]] + 1 : desk.rows[span[1]] + 1]
        # A copy, since a view would lead back to the later dates.
        returns = pd.Series(equity[1:] / equity[:-1] - 1, dates.copy(deep=True), name="return")
        return outcome(self.objective(returns))

    def target(
        self,
        desk: Desk,
        searched: Searched,
        first: int,
        decision: int,
        previous: Array,
        held: Array,
    ) -> tuple[Array, dict[int, Unsolved]]:
        """Return the average of the best trials' weights, or with none the last target.

        The trials began at the decision ``first``.
        """
        solved = [
            decide_once(desk, self.tunable.values_at(point), first, decision, previous, held)
            for point in searched.best(self.top)
        ]
        if not solved:
            return np.where(desk.market.tradable[decision], previous, 0.0), {}
        each = np.array([weights for weights, _ in solved])
        # Rounding in a mean could cross a bound that all its terms keep.
        average = each.mean(axis=0).clip(each.min(axis=0), each.max(axis=0))
        return average, next((unsolved for _, unsolved in solved if unsolved), {})

    def _searched(
        self, desk: Desk, points: list[Point], scores: list[float], span: Span
    ) -> Searched:
        searched = Searched(points, np.array(scores), math.nan)
        for point in searched.best(1):
            return searched._replace(sharpe=self.trials(desk, [point], span, "sharpe")[0])
        return searched

    def _optimizer(self, seed: int) -> Optimizer:
        return Optimizer(
            **self.tunable.settings(), direction="maximize", random_state=seed, **self.optimizer
        )
