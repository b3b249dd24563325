"""The ask-and-tell optimiser."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.checks import RandomState, integer, seed_of
from gpfin._base.public import public
from gpfin.bayesopt.designs import SobolStream
from gpfin.bayesopt.dimensions import Dimension
from gpfin.bayesopt.history import Constraints, History, outcome
from gpfin.bayesopt.model import Start
from gpfin.bayesopt.options import KAPPA, Options
from gpfin.bayesopt.result import Record, SearchResult, result_of
from gpfin.bayesopt.space import Allowed, Point, Space
from gpfin.bayesopt.surrogate import Starts, Surrogate
from gpfin.errors import SearchError
from gpfin.kernels import Kernel


@public("gpfin")
class Optimizer:
    """Bayesian optimisation in a loop of your own: `ask` for a point, then `tell` its value.

    Parameters
    ----------
    space : dict of Real, Integer or Categorical, by name
    direction : {"minimize", "maximize"}
    acquisition : {"ei", "pi", "ucb", "thompson", "mes", "kg", "es", "pes"}
        How the next point is chosen: by expected improvement, probability of improvement, a
        confidence bound, Thompson sampling, max-value entropy, knowledge gradient, entropy search
        or predictive entropy search.
    xi : float, optional
        For "ei" and "pi": by how much, in the objective's units, a value must beat the best so far
        to count. By default 0 for "ei", and a hundredth of the values' spread for "pi".
    kappa : float
        For "ucb": how many standard deviations from the mean the bound lies.
    kernel : Kernel, optional
        The model's kernel, on the space scaled to the unit cube; its values are only a start.
        Matern 5/2 with a length scale for each input by default. A parameter of three or more
        choices is an input for each.
    noisy : bool
        Whether the same point can give different values. Points may then be tried again.
    allowed : callable, optional
        A constraint known beforehand: ``allowed(**params)`` is True for the points that may be
        tried. It is called often, so it must be quick.
    n_initial : int, optional
        How many points are spread evenly before the model is used. For d parameters the default is
        2 d + 2, at least 5 and at most 20.
    random_state : int, Generator or None
    """

    def __init__(
        self,
        space: Mapping[str, Dimension],
        *,
        direction: str = "minimize",
        acquisition: str = "ei",
        xi: float | None = None,
        kappa: float = KAPPA,
        kernel: Kernel | None = None,
        noisy: bool = False,
        allowed: Allowed | None = None,
        n_initial: int | None = None,
        random_state: RandomState = 0,
    ) -> None:
        self._space = Space(space, allowed)
        if n_initial is None:
            n_initial = min(max(2 * len(space) + 2, 5), 20)
        self._options = Options(
            direction, acquisition, xi, kappa, kernel, noisy, n_initial, seed_of(random_state)
        )
        self._surrogate = Surrogate(self._space, self._options)
        self._sobol = SobolStream(self._space, self._options.random_state)
        self._history = History(self._space)
        self._starts: Starts = {}

    @property
    def exhausted(self) -> bool:
        """Whether every allowed point of a finite space has been asked for or told.

        A noisy search is never exhausted.
        """
        return self._sobol.exhausted(() if self._options.noisy else self._history.seen)

    @property
    def pending(self) -> list[dict[str, Any]]:
        """The points that were asked for and not yet told."""
        return [self._space.named(self._history.points[row]) for row in self._history.pending]

    @property
    def trials(self) -> pd.DataFrame:
        """A row per evaluation, in the order asked. See `SearchResult`."""
        return self._history.table(self._options.sign)

    def ask(self) -> dict[str, Any]:
        """Return a point to evaluate, taking account of those evaluated and those pending.

        Raises `SearchError` if the optimiser is `exhausted`.
        """
        if self.exhausted:
            raise SearchError(self._exhaustion())
        return self._space.named(self._ask())

    def _ask(self) -> Point:
        seen = self._history.seen
        point = self._from_model()
        if point is None or (point in seen and not self._options.noisy):
            point = self._sobol.draw(() if self._sobol.exhausted(seen) else seen)
        self._history.open(point)
        return point

    def ask_batch(self, size: int) -> list[dict[str, Any]]:
        """Return ``size`` points to evaluate together; fewer if the space runs out."""
        size = integer("size", size, at_least=1)
        batch = [self.ask()]
        while len(batch) < size and not self.exhausted:
            batch.append(self.ask())
        return batch

    def tell(
        self, params: Mapping[str, Any], value: float, *, constraints: Constraints | None = None
    ) -> None:
        """Record the value at any point of the space. NaN or infinity records a failure.

        ``constraints`` are those measured with the objective, by name. Each is at most 0 where it
        holds, and every evaluation that does not fail must give the same names.
        """
        self._tell(self._space.checked(params), value, constraints)

    def _tell(self, point: Point, value: float, constraints: Constraints | None = None) -> None:
        self._history.record(point, self._options.sign * outcome(value), constraints)

    def result(self) -> SearchResult:
        """Return the best point so far, with all trials. Raises `SearchError` if there is none."""
        return self._result(None)

    def _result(self, reason: str | None) -> SearchResult:
        history = self._history
        if reason is None:
            spent = self.exhausted and not history.pending
            reason = self._exhaustion() if spent else f"made {len(history)} evaluations"
        data = history.observations()._replace(pending=np.empty((0, self._space.width)))
        record = Record(self._space, self._options, history.told_points(), data, dict(self._starts))
        return result_of(record, self.trials, reason)

    def _exhaustion(self) -> str:
        if self._space.allowed is None:
            return f"the space is exhausted: all {self._space.size} of its points have been tried"
        count = sum(map(self._space.allows, self._history.seen))
        if count == 0:
            return f"none of the space's {self._space.size} points is allowed"
        return f"the space is exhausted: all {count} of its allowed points have been tried"

    def _from_model(self) -> Point | None:
        count = len(self._history.points)
        if count < self._options.n_initial:
            return None
        view = self._surrogate.view(self._history.observations(), self._starts)
        if view is None:  # Until two values differ, spreading out is the best move.
            return None
        inputs = self._surrogate.propose(view, self._options.seed_at(count))
        return None if inputs is None else self._space.from_inputs(inputs.tolist())

    def __getstate__(self) -> dict[str, Any]:
        """Return plain data, but for ``allowed``. docs/saving.md lists the entries."""
        space, history = self._space, self._history
        data = history.observations()
        dimensions = dict(zip(space.names, space.dimensions, strict=True))
        return {
            "options": {"space": dimensions, **vars(self._options), "allowed": space.allowed},
            "state": {
                "points": np.array(history.points, dtype=float).reshape(-1, len(space.names)),
                "pending": list(history.pending),
                "values": self._options.sign * data.losses,
                "constraint_names": list(history.constraint_names),
                "constraints": data.constraints.copy(),
                "sobol_drawn": self._sobol.drawn,
                "fits": [[model, *start] for model, start in self._starts.items()],
            },
        }

    def __setstate__(self, saved: dict[str, Any]) -> None:
        Optimizer.__init__(self, **saved["options"])
        space, state = self._space, saved["state"]
        drawn = integer("sobol_drawn", state["sobol_drawn"], at_least=0, at_most=2**29)
        self._sobol = SobolStream(space, self._options.random_state, drawn)
        self._starts = {model: Start(*start) for model, *start in state["fits"]}
        self._history.restore(
            [space.from_codes(codes) for codes in state["points"].tolist()],
            state["pending"],
            self._options.sign * state["values"],
            state["constraint_names"],
            state["constraints"],
        )
