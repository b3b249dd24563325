"""The search for a strategy's parameters at one decision date."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from gpfin._base import core
from gpfin._base.cancelling import stop_if_cancelled
from gpfin._base.checks import Array, Rows, choice, integer
from gpfin.bayesopt.answers import outcome
from gpfin.bayesopt.designs import grid_points, random_points
from gpfin.bayesopt.model import new_searcher
from gpfin.bayesopt.optimizer import default_design_size, next_row
from gpfin.bayesopt.options import Options
from gpfin.bayesopt.space import Point, as_points
from gpfin.errors import InputError
from gpfin.portfolio.market.calendar import MOST_MONTHS, checked_schedule
from gpfin.portfolio.market.market import WORST_SHARPE_MONTHS, Market, Span
from gpfin.portfolio.strategies.interface import (
    Engine,
)
from gpfin.portfolio.study.tunable import TunableStrategy

Objective: TypeAlias = str | Callable[[pd.Series], float]


class SearchOutcome(NamedTuple):
    """One date's search."""

    points: list[Point]
    scores: Array
    #: The Sharpe ratio of the best trial.
    sharpe: float

    def best(self, count: int) -> list[Point]:
        """Return the best distinct points that did not fail, best first; the earlier wins a tie."""
        distinct: dict[Point, None] = {}
        for trial in np.argsort(-self.scores, kind="stable"):
            if len(distinct) == count or math.isnan(self.scores[trial]):
                break
            distinct[self.points[trial]] = None
        return list(distinct)


@dataclass
class TuningPlan:
    """A checked description of the search, the same at every date."""

    tunable: TunableStrategy
    lookback_months: int | None
    objective: Objective
    n_evals: int
    top: int
    method: str
    grid_points: int
    #: The options of `Optimizer` that a study takes.
    optimizer: Mapping[str, Any]
    seed: int
    #: When to search; None for every decision.
    retune: Any = None

    def __post_init__(self) -> None:
        if self.lookback_months is not None:
            self.lookback_months = integer(
                "lookback_months", self.lookback_months, at_least=1, at_most=MOST_MONTHS
            )
        if self.retune is not None:
            self.retune = checked_schedule("retune", self.retune)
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
        self.searcher(self.seed)  # Any fault in its options shows before the study starts.
        space = self.tunable.space
        self.grid = grid_points(space, self.grid_points) if self.method == "grid" else []
        if not (self.grid if self.method == "grid" else random_points(space, 1, self.seed)):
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
            "retune": self.retune,
        }

    def trial_starts(self, market: Market) -> Rows:
        """Return for each decision the one at which its trials start, or -1 if it has none."""
        earlier = np.arange(len(market.rows)) - 1
        if self.lookback_months is None:
            first = int(market.investable.argmax())
            return np.where(earlier < first, -1, first)
        month = market.days.astype("datetime64[M]")
        starts = np.searchsorted(month, month - self.lookback_months)
        # Decisions can be further apart than the lookback.
        return np.where(month - self.lookback_months < month[0], -1, np.minimum(starts, earlier))

    def retunings(self, market: Market, first: int) -> list[int]:
        """Return the decisions at which a study from ``first`` searches. That one always does."""
        if self.retune is None:
            return list(range(first, len(market.rows)))
        due = market.calendar.decisions_on(self.retune)
        return [first, *due[due > first].tolist()]

    def seed_on(self, day: Any) -> int:
        return int(np.random.SeedSequence([self.seed, day.item().toordinal()]).generate_state(1)[0])

    def run(self, engine: Engine, first: int, decision: int) -> SearchOutcome:
        """Search at ``decision``, scoring each trial since decision ``first``."""
        market = engine.market
        seed, span = self.seed_on(market.days[decision]), market.span(first, decision)
        if self.method != "bayes":
            points = self.grid or random_points(self.tunable.space, self.n_evals, seed)
            return self.scored(engine, points, span)
        searcher, family = self.searcher(seed), self._family(engine)
        if family is not None and isinstance(self.objective, str):
            market.simulator.search(family, searcher, self.n_evals, span, self.objective)
        while searcher.size() < self.n_evals and not searcher.exhausted():
            row = next_row(searcher)
            (score,) = self.trials(engine, [tuple(searcher.point(row))], span, self.objective)
            searcher.tell(row, [-score], [])
        codes, losses, *_ = searcher.table(1, 0)
        return self.searched(engine, as_points(codes), -losses[:, 0], span)

    def scored(self, engine: Engine, points: list[Point], span: Span) -> SearchOutcome:
        return self.searched(
            engine, points, self.trials(engine, points, span, self.objective), span
        )

    def trials(
        self, engine: Engine, points: list[Point], span: Span, objective: Objective
    ) -> Array:
        simulator, family = engine.market.simulator, self._family(engine)
        if family is not None and isinstance(objective, str):
            return simulator.scores(family, np.array(points), span, objective)
        policies = (engine.policy(self.tunable.values_at(point)) for point in points)
        curves = (simulator.trial(policy, span) for policy in policies)
        if isinstance(objective, str):
            return np.array([simulator.score(curve, span, objective) for curve in curves])
        return np.array([self.score(engine.market, curve, span) for curve in curves])

    def score(self, market: Market, equity: Array, span: Span) -> float:
        """Return the objective for an equity curve over the span."""
        if isinstance(self.objective, str):
            return market.simulator.score(equity, span, self.objective)
        if len(equity) == 0 or equity[-1] == 0:  # It could not be solved, or ended in ruin.
            return math.nan
        stop_if_cancelled()
        dates = market.prices.index[market.rows[span[0]] + 1 : market.rows[span[1]] + 1]
        # A copy, since a view would lead back to the later dates.
        returns = pd.Series(equity[1:] / equity[:-1] - 1, dates.copy(deep=True), name="return")
        return outcome(self.objective(returns))

    def chosen(self, searched: SearchOutcome) -> list[dict[str, Any]]:
        """Return the sets of parameters that are traded."""
        return [self.tunable.values_at(point) for point in searched.best(self.top)]

    def searched(
        self, engine: Engine, points: list[Point], scores: Array, span: Span
    ) -> SearchOutcome:
        searched = SearchOutcome(points, scores, math.nan)
        for point in searched.best(1):
            return searched._replace(sharpe=float(self.trials(engine, [point], span, "sharpe")[0]))
        return searched

    def _family(self, engine: Engine) -> core.PolicyFamily | None:
        return engine.family(self.tunable.fixed, self.tunable.ranges)

    def searcher(self, seed: int) -> core.Searcher:
        space = self.tunable.space
        options = Options(
            "maximize",
            **self.optimizer,
            noisy=False,
            n_initial=default_design_size(len(space.names)),
            random_state=seed,
            n_objectives=1,
        )
        return new_searcher(space, options, exact=True)
