"""What a search found."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from gpfin._base.checks import Array
from gpfin.bayesopt.history import Observations
from gpfin.bayesopt.options import Options
from gpfin.bayesopt.space import Point, Space
from gpfin.bayesopt.surrogate import Starts, Surrogate
from gpfin.errors import SearchError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Record(NamedTuple):
    """All that is needed to fit a search's models again."""

    space: Space
    options: Options
    points: list[Point]
    data: Observations
    starts: Starts


@dataclass(frozen=True, eq=False)
class SearchResult:
    """The outcome of `minimize`, `maximize` or `Optimizer.result`.

    Attributes
    ----------
    best_params : dict
        The best feasible point evaluated; the earliest, if several tie.
    best_value : float
        Its value. With noise it is partly luck, and better than that point will give again.
    predicted_params : dict
        The point that the model believes best, evaluated or not. With noise, take this one.
    predicted_value, predicted_std : float
        The model's estimate of the value there without noise, and its standard deviation, which
        is NaN if no two values differ.
    trials : DataFrame
        A row per evaluation, in order: the parameters, then ``value``, which is NaN if it failed.
        Measured constraints add a column each, and ``feasible``.
    stop_reason : str
        Why the search ended, in words.
    """

    best_params: dict[str, Any]
    best_value: float
    predicted_params: dict[str, Any]
    predicted_value: float
    predicted_std: float
    trials: pd.DataFrame = field(repr=False)
    stop_reason: str
    _record: Record = field(repr=False)

    def plot(self) -> "Figure":
        """Draw each evaluation and the best so far, and return the matplotlib figure."""
        from gpfin.bayesopt.plots import plot_convergence

        return plot_convergence(self._record)

    def plot_effects(self) -> "Figure":
        """Draw the model along each parameter, with the others at ``predicted_params``."""
        from gpfin.bayesopt.plots import plot_effects

        return plot_effects(self._record, self._record.space.checked(self.predicted_params))

    def plot_steps(self, n_steps: int = 6) -> "Figure":
        """Draw the model and the acquisition at the first steps of a search in one parameter."""
        from gpfin.bayesopt.plots import plot_steps

        return plot_steps(self._record, n_steps)


def result_of(record: Record, trials: pd.DataFrame, stop_reason: str) -> SearchResult:
    space, options, points, data, starts = record
    feasible = data.feasible()
    if np.isnan(data.losses).all():
        reason = f"all {len(points)} evaluations failed" if points else "no value has been told yet"
        raise SearchError(f"nothing succeeded: {reason}")
    if not feasible.any():
        raise SearchError(
            f"nothing succeeded: none of {len(points)} evaluations met the constraints"
        )
    row = int(np.where(feasible, data.losses, math.inf).argmin())
    best, loss = points[row], float(data.losses[row])

    surrogate = Surrogate(space, options)
    view = surrogate.view(data, dict(starts))
    predicted, mean, std = best, loss, math.nan
    if view is not None and view.belief is not None:
        inputs: Array | None = surrogate.recommend(view, options.seed_at(len(points)))
        predicted = best if inputs is None else space.from_inputs(inputs.tolist())
        (mean,), low, high = view.belief.band(np.array([space.to_inputs(predicted)]), 1.0)
        std = float(high[0] / 2 - low[0] / 2)
    return SearchResult(
        space.named(best),
        options.sign * loss,
        space.named(predicted),
        options.sign * float(mean),
        std,
        trials,
        stop_reason,
        record,
    )
