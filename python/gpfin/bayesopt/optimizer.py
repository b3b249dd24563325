"""The ask-and-tell optimiser."""

import math
import threading
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from gpfin._base import core
from gpfin._base.checks import RandomState, integer, seed_of
from gpfin._base.public import public
from gpfin.bayesopt.answers import Constraints, measured, outcomes
from gpfin.bayesopt.constraints import Linear
from gpfin.bayesopt.dimensions import Dimension
from gpfin.bayesopt.history import History
from gpfin.bayesopt.model import new_searcher
from gpfin.bayesopt.options import KAPPA, Options
from gpfin.bayesopt.result import SearchResult, result_of
from gpfin.bayesopt.space import RESERVED, Allowed, Point, Space, as_points
from gpfin.errors import InputError, SearchError
from gpfin.kernels import Kernel

if TYPE_CHECKING:
    import pandas as pd


@public("gpfin")
class Optimizer:
    """Bayesian optimisation in a loop of your own: `ask` for a point, then `tell` its value.

    Parameters
    ----------
    space : dict of Real, Integer or Categorical, by name
        The range of each parameter.
    direction : {"minimize", "maximize"}
        Whether lower or higher values are better.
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
        True declares that the same point can give different values, and lets points be tried
        again. Otherwise the search looks out for noise, and adapts once it sees some, but never
        repeats a point.
    allowed : callable, optional
        A constraint known beforehand: ``allowed(**params)`` is True for the points that may be
        tried. It is called often, so it must be quick.
    n_initial : int, optional
        How many points are spread evenly before the model is used. For d parameters the default is
        2 d + 2, at least 5 and at most 20.
    random_state : int, Generator or None
        The seed. With None, each search differs.
    linear : list of (coefficients, lower, upper), optional
        Constraints on weighted sums of `Real` and `Integer` parameters, in their own units.
        ``({"a": 1, "b": 1}, None, 1.0)`` keeps a + b at most 1, and equal limits fix the sum.
    n_objectives : {1, 2, 3, 4}
        With several, each value is a tuple of so many, and all go in ``direction``. The result's
        ``pareto`` then holds the best trade-offs.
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
        linear: Linear | None = None,
        n_objectives: int = 1,
    ) -> None:
        self._space = Space(space, allowed, linear)
        if n_initial is None:
            n_initial = default_design_size(len(space))
        seed = seed_of(random_state)
        self._options = Options(
            direction, acquisition, xi, kappa, kernel, noisy, n_initial, seed, n_objectives
        )
        for name in set(self._options.value_names) & set(space):
            raise InputError(f"a parameter cannot be named {name!r}: the trials table uses that")
        self._searcher = new_searcher(self._space, self._options)
        self._constraint_names: list[str] = []
        self._succeeded = False
        # The searcher works without the GIL, so threads must take turns.
        self._lock = threading.RLock()

    @property
    def exhausted(self) -> bool:
        """Whether every allowed point of a finite space has been asked for or told.

        A search with ``noisy=True`` is never exhausted.
        """
        with self._lock:
            return self._searcher.exhausted()

    @property
    def pending(self) -> list[dict[str, Any]]:
        """The points that were asked for and not yet told."""
        return [params for _, params in self._pending_rows()]

    @property
    def trials(self) -> "pd.DataFrame":
        """A row per evaluation, in the order asked. See `SearchResult`."""
        return self._history().table()

    def ask(self) -> dict[str, Any]:
        """Return a point to evaluate, taking account of those evaluated and those pending.

        Raises `SearchError` if the optimiser is `exhausted`.
        """
        with self._lock:
            if self._searcher.exhausted():
                raise SearchError(self._exhaustion())
            return self._space.named(self._searcher.point(next_row(self._searcher)))

    def ask_batch(self, size: int) -> list[dict[str, Any]]:
        """Return ``size`` points to evaluate together; fewer if the space runs out."""
        size = integer("size", size, at_least=1)
        with self._lock:
            batch = [self.ask()]
            while len(batch) < size and not self.exhausted:
                batch.append(self.ask())
        return batch

    def tell(
        self,
        params: Mapping[str, Any],
        value: float | tuple[float, ...],
        *,
        constraints: Constraints | None = None,
    ) -> None:
        """Record the value at any point of the space. NaN or infinity records a failure.

        ``constraints`` are those measured with the objective, by name. Each is at most 0 where it
        holds, and every evaluation that does not fail must give the same names.
        """
        self._tell(self._space.checked(params), value, constraints)

    def _tell(self, where: Point | int, value: Any, constraints: Any = None) -> None:
        """Record the answer at a point, or in a pending row."""
        sign = self._options.sign
        losses = [sign * outcome for outcome in outcomes(value, self._options.n_objectives)]
        failed = not all(map(math.isfinite, losses))
        with self._lock:
            names, by_name = self._constraint_names, {}
            if constraints is not None:
                taken = (*RESERVED, *self._options.value_names, *self._space.names)
                by_name = measured(constraints, taken)
            if not names and not self._succeeded:  # The first that are told give the names.
                names = list(by_name)
            if by_name.keys() != set(names) and not (failed and not by_name):
                raise InputError(
                    f"this evaluation has the constraints {list(by_name)}, but earlier ones had "
                    f"{names}"
                )
            row = where if isinstance(where, int) else self._searcher.row_for(where)
            self._constraint_names = names
            self._searcher.tell(row, losses, [by_name.get(name, math.nan) for name in names])
            self._succeeded |= not failed

    def result(self) -> SearchResult:
        """Return the best point so far, with all trials. Raises `SearchError` if there is none."""
        return self._result(None)

    def _result(self, reason: str | None) -> SearchResult:
        with self._lock:
            if reason is None:
                spent = self.exhausted and not self._searcher.pending()
                reason = self._exhaustion() if spent else f"made {self._n_told()} evaluations"
            return result_of(self._history(), self._searcher, reason)

    def _n_told(self) -> int:
        """Return the number of evaluations told."""
        with self._lock:
            return self._searcher.size() - len(self._searcher.pending())

    def _pending_rows(self) -> list[tuple[int, dict[str, Any]]]:
        with self._lock:
            searcher = self._searcher
            return [(row, self._space.named(searcher.point(row))) for row in searcher.pending()]

    def _history(self) -> History:
        with self._lock:
            return History.of(self._searcher, self._space, self._options, self._constraint_names)

    def _exhaustion(self) -> str:
        space, count = self._space, self._searcher.distinct_eligible()
        if count == 0:
            return f"none of the space's {space.size} points is allowed"
        kind = "points" if space.allowed is None and space.linear is None else "allowed points"
        return f"the space is exhausted: all {count} of its {kind} have been tried"

    def __getstate__(self) -> dict[str, Any]:
        """Return plain data, but for ``allowed``. docs/saving.md lists the entries."""
        space, options = self._space, self._options
        with self._lock:
            history, pending = self._history(), self._searcher.pending()
            points, *_, local = self._searcher.table(
                options.n_objectives, len(history.constraint_names)
            )
            drawn, fits = self._searcher.memory()
        space_options = {
            "space": dict(space.ranges),
            "allowed": space.allowed,
            "linear": space.linear,
        }
        return {
            "options": space_options | vars(options),
            "state": {
                "points": points,
                "pending": pending,
                "local": np.flatnonzero(local).tolist(),
                "values": history.values()[:, 0] if options.n_objectives == 1 else history.values(),
                "constraint_names": history.constraint_names,
                "constraints": history.constraints,
                "sobol_drawn": drawn,
                "fits": [list(fit) for fit in fits],
            },
        }

    def __setstate__(self, saved: dict[str, Any]) -> None:
        Optimizer.__init__(self, **saved["options"])
        state, searcher = saved["state"], self._searcher
        drawn = integer("sobol_drawn", state["sobol_drawn"], at_least=0, at_most=2**32 - 1)
        searcher.remember(drawn, [tuple(fit) for fit in state["fits"]])
        local = set(state.get("local", ()))  # Format 1 has none.
        for row, point in enumerate(as_points(state["points"])):
            searcher.open(self._space.from_codes(point, wider=True), row in local)
        told = sorted(set(range(searcher.size())) - set(state["pending"]))
        names = state["constraint_names"]
        values = state["values"]
        constraints = state["constraints"]
        if len(values) != len(told) or constraints.shape != (len(told), len(names)):
            raise InputError("the numbers of points and of values differ")
        self._constraint_names = list(names)
        losses = self._options.sign * values.reshape(len(told), self._options.n_objectives)
        for row, row_losses, row_constraints in zip(
            told, losses.tolist(), constraints.tolist(), strict=True
        ):
            searcher.tell(row, row_losses, row_constraints)
        self._succeeded = not np.isnan(losses).all()


def next_row(searcher: core.Searcher) -> int:
    """Ask a searcher that is not exhausted."""
    if (row := searcher.ask()) is None:
        raise SearchError(
            "none of the points spread over the space was both new and allowed; "
            "narrow the space to where the allowed points are"
        )
    return row


def default_design_size(parameters: int) -> int:
    return min(max(2 * parameters + 2, 5), 20)
