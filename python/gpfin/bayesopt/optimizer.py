"""The ask-and-tell optimiser."""

import math
import numbers
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gpfin._checks import Array, RandomState, choice, integer, seed_of
from gpfin.bayesopt.designs import SobolStream
from gpfin.bayesopt.result import SearchResult
from gpfin.bayesopt.space import Dimension, Point, Space
from gpfin.bayesopt.surrogate import Surrogate
from gpfin.errors import InputTypeError, SearchError
from gpfin.kernels import Kernel

ACQUISITIONS = ("ei",)


def outcome(value: Any) -> float:
    """Return an objective's value as a float, which is NaN if the evaluation failed."""
    if type(value) is not float:
        if isinstance(value, np.ndarray) and value.size == 1:
            value = value.item()
        if not isinstance(value, numbers.Real):
            raise InputTypeError(
                f"the objective must give a number, or NaN for a failure, not {reprlib.repr(value)}"
            )
        value = float(value)
    return value if math.isfinite(value) else math.nan


class Optimizer:
    """Bayesian optimisation in a loop of your own: `ask` for a point, then `tell` its value.

    Parameters
    ----------
    space : dict of Real or Integer, by name
    direction : {"minimize", "maximize"}
    acquisition : {"ei"}
        How the next point is chosen: by expected improvement.
    kernel : Kernel, optional
        The model's kernel, on the space scaled to the unit cube; its values are only a start.
        Matern 5/2 with a length scale for each parameter by default.
    n_initial : int, optional
        How many points come from a Sobol sequence before the model is used. For d parameters the
        default is 2 d + 2, at least 5 and at most 20.
    random_state : int, Generator or None
    """

    def __init__(
        self,
        space: Mapping[str, Dimension],
        *,
        direction: str = "minimize",
        acquisition: str = "ei",
        kernel: Kernel | None = None,
        n_initial: int | None = None,
        random_state: RandomState = 0,
    ) -> None:
        self._space = Space(space)
        direction = choice("direction", direction, ("minimize", "maximize"))
        self._sign = 1.0 if direction == "minimize" else -1.0
        choice("acquisition", acquisition, ACQUISITIONS)
        if n_initial is None:
            n_initial = min(max(2 * len(space) + 2, 5), 20)
        self._n_initial = integer("n_initial", n_initial, at_least=1)
        self._seed = seed_of(random_state)
        self._sobol = SobolStream(self._space, self._seed)
        self._surrogate = Surrogate(self._space, kernel)

        self._points: list[Point] = []
        self._pending: list[Point] = []
        self._seen: set[Point] = set()
        # A row per evaluation, with room to grow: its place in the unit cube, then its loss.
        self._history: Array = np.empty((64, len(space) + 1))
        self._lowest, self._highest = math.inf, -math.inf

    @property
    def exhausted(self) -> bool:
        """Whether the space is finite and every point in it has been asked for or told."""
        return len(self._seen) >= self._space.size

    def ask(self) -> dict[str, Any]:
        """Return a point to evaluate, different from those evaluated or still under way.

        Raises `SearchError` if the optimiser is `exhausted`.
        """
        if self.exhausted:
            raise SearchError(f"all {self._space.size} points of the space have been tried")
        point = self._from_model() or self._sobol.draw()
        while point in self._seen and self._space.size < math.inf:
            point = self._sobol.draw()
        self._pending.append(point)
        self._seen.add(point)
        return self._space.named(point)

    def tell(self, params: Mapping[str, Any], value: float) -> None:
        """Record the value at any point of the space. NaN or infinity records a failure."""
        point, loss = self._space.checked(params), self._sign * outcome(value)
        if len(self._points) == len(self._history):
            self._history = np.vstack([self._history, self._history])
        self._history[len(self._points)] = [*self._space.to_unit(point), loss]
        self._points.append(point)
        self._seen.add(point)
        if point in self._pending:
            self._pending.remove(point)
        if not math.isnan(loss):
            self._lowest, self._highest = min(self._lowest, loss), max(self._highest, loss)

    @property
    def trials(self) -> pd.DataFrame:
        """A row per evaluation, in order: the parameters, then ``value``, NaN for a failure."""
        table = pd.DataFrame(self._points, columns=self._space.names)
        table["value"] = self._sign * self._history[: len(self._points), -1]
        return table

    def result(self) -> SearchResult:
        """Return the best point so far, with all trials. Raises `SearchError` if there is none."""
        count = len(self._points)
        if self._lowest == math.inf:
            reason = f"all {count} evaluations failed" if count else "no value has been told yet"
            raise SearchError(f"nothing succeeded: {reason}")
        best = self._points[int(np.nanargmin(self._history[:count, -1]))]
        reason = f"made {count} evaluations"
        if self.exhausted and not self._pending:
            reason = f"the space is exhausted: all {self._space.size} of its points were tried"
        return SearchResult(self._space.named(best), self._sign * self._lowest, self.trials, reason)

    def _from_model(self) -> Point | None:
        count = len(self._points) + len(self._pending)
        # Until two values differ there is nothing to model, and spreading out is the best move.
        if count < self._n_initial or not self._lowest < self._highest:
            return None
        history = self._history[: len(self._points)]
        pending = np.array([self._space.to_unit(point) for point in self._pending])
        seed = (self._seed * 1_000_003 + count) % 2**64
        position = self._surrogate.propose(history[:, :-1], history[:, -1], pending, seed)
        return None if position is None else self._space.from_unit(position.tolist())
