"""The search for a strategy's parameters at one decision date."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, cast

import numpy as np
import pandas as pd

from gpfin._checks import Array, choice, integer
from gpfin.bayesopt.designs import grid_points, random_points
from gpfin.bayesopt.dimensions import Dimension, Integer, Real
from gpfin.bayesopt.history import outcome
from gpfin.bayesopt.optimizer import Optimizer
from gpfin.bayesopt.space import Point, Space
from gpfin.errors import InputError
from gpfin.portfolio.market import WORST_SHARPE_MONTHS, Market
from gpfin.portfolio.strategy import MOST_MONTHS, StrategyValues, TrendStrategy

Objective: TypeAlias = str | Callable[[pd.Series], float]

DEFAULT_SPACE: Mapping[str, Dimension] = {
    "ridge": Real(0.01, 2, log=True),
    "trend_months": Integer(3, 24),
    "risk_months": Integer(3, 12),
}


@dataclass
class Search:
    """A checked description of the search, the same at every date."""

    strategy: TrendStrategy
    space: Mapping[str, Dimension]
    lookback_months: int
    objective: Objective
    n_evals: int
    method: str
    grid_points: int
    #: The options of `Optimizer` that a study takes.
    optimizer: Mapping[str, Any]
    seed: int

    def __post_init__(self) -> None:
        self._space = Space(self.space)
        self._fixed = dataclasses.asdict(self.strategy)
        for name, dimension in self.space.items():
            choice("each name in space", name, self._fixed)
            if isinstance(self._fixed[name], int) and isinstance(dimension, Real):
                raise InputError(f"{name} counts whole months, so its space must be an Integer")
            for end in dimension._extremes:
                values: dict[str, Any] = self._fixed | {name: end}
                TrendStrategy(**values)  # It refuses a value outside the parameter's range.
        self.lookback_months = integer(
            "lookback_months", self.lookback_months, at_least=1, at_most=MOST_MONTHS
        )
        if not callable(self.objective):
            choice("objective", self.objective, ("return", "sharpe", "worst_sharpe"))
        if self.objective == "worst_sharpe" and self.lookback_months <= WORST_SHARPE_MONTHS:
            raise InputError(
                f"the worst_sharpe objective needs lookback_months above {WORST_SHARPE_MONTHS}"
            )
        self.n_evals = integer("n_evals", self.n_evals, at_least=1)
        self.grid_points = integer("grid_points", self.grid_points, at_least=2)
        choice("search", self.method, ("bayes", "random", "grid"))
        self._optimizer(self.seed)  # Any fault in its options shows before the study starts.
        self._grid = grid_points(self._space, self.grid_points) if self.method == "grid" else []

    def span(self, name: str) -> tuple[float, float]:
        """Return the lowest and highest value that a trial can give a parameter."""
        if name in self.space:
            values = self.space[name]._extremes
            return min(values), max(values)
        return self._fixed[name], self._fixed[name]

    def values_at(self, point: Sequence[float]) -> StrategyValues:
        """Return all of the strategy's parameters, with those of the space taken from ``point``."""
        values = self._fixed | self._space.named(tuple(point))
        trend_months, risk_months, *others = values.values()
        return cast(StrategyValues, (int(trend_months), int(risk_months), *others))

    def table(self, points: Sequence[Point]) -> pd.DataFrame:
        return self._space.table(points)

    def run(self, market: Market, first: int, decision: int) -> tuple[list[Point], Array]:
        """Return the points tried at ``decision`` and their scores since decision ``first``."""
        day = market.days[decision].item().toordinal()
        seed = int(np.random.SeedSequence([self.seed, day]).generate_state(1)[0])
        if self.method != "bayes":
            points = self._grid or random_points(self._space, self.n_evals, seed)
            return points, np.array(self._scores(market, points, first, decision))

        optimizer, points, scores = self._optimizer(seed), [], []
        while len(points) < self.n_evals and not optimizer.exhausted:
            params = optimizer.ask()
            points.append(optimizer._history.points[-1])
            scores += self._scores(market, points[-1:], first, decision)
            optimizer.tell(params, scores[-1])
        return points, np.array(scores)

    def _optimizer(self, seed: int) -> Optimizer:
        return Optimizer(self.space, direction="maximize", random_state=seed, **self.optimizer)

    def _scores(self, market: Market, points: list[Point], first: int, last: int) -> list[float]:
        trials = [self.values_at(point) for point in points]
        if isinstance(self.objective, str):
            return market.engine.scores(trials, first, last, self.objective)
        dates = market.table.index[market.rows[first] + 1 : market.rows[last] + 1]
        scores = []
        for values in trials:
            equity = market.engine.trial_equity(values, first, last)
            if len(equity) == 0 or equity[-1] == 0:  # It could not be solved, or ended in ruin.
                scores.append(math.nan)
            else:
                returns = pd.Series(equity[1:] / equity[:-1] - 1, index=dates, name="return")
                scores.append(outcome(self.objective(returns)))
        return scores
