"""The search for a strategy's parameters at one decision date."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from gpfin._base.checks import Array, choice, integer
from gpfin.bayesopt.designs import grid_points, random_points
from gpfin.bayesopt.dimensions import Dimension, Integer, Real
from gpfin.bayesopt.history import outcome
from gpfin.bayesopt.optimizer import Optimizer
from gpfin.bayesopt.space import Point, Space
from gpfin.errors import InputError
from gpfin.portfolio.backtest.market import WORST_SHARPE_MONTHS, Market, Unsolved
from gpfin.portfolio.strategies.trend import MOST_MONTHS, TUNABLE, WINDOWS, TrendStrategy

Objective: TypeAlias = str | Callable[[pd.Series], float]

DEFAULT_SPACE: Mapping[str, Dimension] = {
    "ridge": Real(0.01, 2, log=True),
    "trend_months": Integer(3, 24),
    "risk_months": Integer(3, 12),
}


def default_space(strategy: TrendStrategy) -> dict[str, Dimension]:
    """Return the default space, less any window that the user's own functions replace."""
    unused = strategy._unused_windows()
    return {name: dimension for name, dimension in DEFAULT_SPACE.items() if name not in unused}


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

    strategy: TrendStrategy
    space: Mapping[str, Dimension]
    lookback_months: int
    objective: Objective
    n_evals: int
    top: int
    method: str
    grid_points: int
    #: The options of `Optimizer` that a study takes.
    optimizer: Mapping[str, Any]
    seed: int

    def __post_init__(self) -> None:
        self._space = Space(self.space)
        self._fixed = self.strategy._values()
        for name, dimension in self.space.items():
            self._require_tunable(name, dimension)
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
        self.top = integer("top", self.top, at_least=1)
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

    def ceiling(self) -> float | None:
        """Return the highest volatility ceiling of any trial; None if some trial has none."""
        values = self.space["max_vol"]._extremes if "max_vol" in self.space else None
        return self.strategy.max_vol if values is None else None if None in values else max(values)

    def values_at(self, point: Sequence[float]) -> dict[str, Any]:
        """Return all of the strategy's parameters, with those of the space taken from ``point``."""
        return self._fixed | self._space.named(tuple(point))

    def table(self, points: Sequence[Point]) -> pd.DataFrame:
        return self._space.table(points)

    def point_of(self, codes: Sequence[float]) -> Point:
        return self._space.from_codes(codes)

    def random_points(self, count: int, seed: int) -> list[Point]:
        return random_points(self._space, count, seed)

    def settings(self) -> dict[str, Any]:
        """Return the options by the names that `walk_forward` gives them."""
        return {
            "space": dict(self.space),
            "lookback_months": self.lookback_months,
            "objective": self.objective,
            "n_evals": self.n_evals,
            "top": self.top,
            "search": self.method,
            "grid_points": self.grid_points,
            **self.optimizer,
            "random_state": self.seed,
        }

    def run(self, market: Market, first: int, decision: int) -> Searched:
        """Search at ``decision``, scoring each trial since decision ``first``."""
        day = market.days[decision].item().toordinal()
        seed = int(np.random.SeedSequence([self.seed, day]).generate_state(1)[0])
        points: list[Point]
        if self.method == "bayes":
            optimizer, points, scores = self._optimizer(seed), [], []
            while len(points) < self.n_evals and not optimizer.exhausted:
                points.append(optimizer._ask())
                scores += self.scores(market, points[-1:], first, decision)
                optimizer._tell(points[-1], scores[-1])
        else:
            points = self._grid or self.random_points(self.n_evals, seed)
            scores = self.scores(market, points, first, decision)
        searched = Searched(points, np.array(scores), math.nan)
        for point in searched.best(1):
            best = market.core_parameters(self.values_at(point))
            return searched._replace(
                sharpe=market.engine.scores([best], first, decision, "sharpe")[0]
            )
        return searched

    def scores(self, market: Market, points: list[Point], first: int, last: int) -> list[float]:
        trials = [market.core_parameters(self.values_at(point)) for point in points]
        if isinstance(self.objective, str):
            return market.engine.scores(trials, first, last, self.objective)
        curves = (market.engine.trial_equity(trial, first, last) for trial in trials)
        return [self.score(market, equity, first, last) for equity in curves]

    def score(self, market: Market, equity: Array, first: int, last: int) -> float:
        """Return the objective for an equity curve from decision ``first`` to ``last``."""
        if isinstance(self.objective, str):
            return market.engine.score(equity, first, last, self.objective)
        if len(equity) == 0 or equity[-1] == 0:  # It could not be solved, or ended in ruin.
            return math.nan
        dates = market.table.index[market.rows[first] + 1 : market.rows[last] + 1]
        returns = pd.Series(equity[1:] / equity[:-1] - 1, index=dates, name="return")
        return outcome(self.objective(returns))

    def target(
        self, market: Market, searched: Searched, decision: int, previous: Array
    ) -> tuple[Array, dict[int, Unsolved]]:
        """Return the average of the best trials' weights, or with none the last target."""
        solved = [
            market.targets(self.values_at(point), decision, decision, previous)
            for point in searched.best(self.top)
        ]
        if not solved:
            return np.where(market.tradable[decision], previous, 0.0), {}
        each = np.concatenate([weights for weights, _ in solved])
        # Rounding in a mean could cross a bound that all its terms keep.
        average = each.mean(axis=0).clip(each.min(axis=0), each.max(axis=0))
        return average, next((unsolved for _, unsolved in solved if unsolved), {})

    def _require_tunable(self, name: str, dimension: Dimension) -> None:
        choice("each name in space", name, self._fixed)
        if name not in TUNABLE:
            return
        if name in WINDOWS and isinstance(dimension, Real):
            raise InputError(f"{name} counts whole months, so its space must be an Integer")
        if name in self.strategy._unused_windows():
            raise InputError(f"space has {name}, which the strategy's own function does not take")
        if name == "risk_aversion" and self._fixed[name] is None:
            raise InputError("to tune risk_aversion, give the strategy one too, for the fixed run")
        for end in dimension._extremes:
            dataclasses.replace(self.strategy, **{name: end})  # It refuses a value out of range.

    def _optimizer(self, seed: int) -> Optimizer:
        return Optimizer(self.space, direction="maximize", random_state=seed, **self.optimizer)
