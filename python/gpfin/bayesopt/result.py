"""What a search found."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from gpfin._base import core
from gpfin._base.caveats import CaveatKind
from gpfin.bayesopt.history import History
from gpfin.errors import SearchError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


_FLATTERS = CaveatKind(
    "best value flatters",
    "the values look noisy, so the best one seen, {best:.4g}, flatters its parameters; take "
    "predicted_params, where {predicted:.4g} is expected",
)
_FRONT_FLATTERS = CaveatKind(
    "front flatters", "the values look noisy, so those on the front flatter their parameters"
)
_SHOWN = (
    *("best_params", "best_value", "predicted_params", "predicted_value", "predicted_std"),
    "stop_reason",
)


@dataclass(frozen=True, eq=False, repr=False)
class SearchResult:
    """The outcome of `minimize`, `maximize` or `Optimizer.result`.

    With several objectives no one point is best. Choose from `pareto`; the attributes that begin
    with ``best`` or ``predicted`` then raise `SearchError`.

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
        Measured constraints add a column each, and ``feasible``. A parameter is NaN where it does
        not apply. Several objectives are ``value_0``, ``value_1`` and so on.
    stop_reason : str
        Why the search ended, in words.
    noisy : bool
        Whether the values were declared noisy, or were seen to be. With only integers and choices,
        a rugged objective can pass for a noisy one.
    """

    best_params: dict[str, Any]
    best_value: float
    predicted_params: dict[str, Any]
    predicted_value: float
    predicted_std: float
    trials: "pd.DataFrame"
    stop_reason: str
    _record: History
    noisy: bool = False

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            """Make ``trials`` at first use: a short search is quicker than importing pandas."""
            if name != "trials":
                raise AttributeError(f"'SearchResult' object has no attribute {name!r}", name=name)
            return vars(self).setdefault(name, self._record.table())

        def __dir__(self) -> list[str]:
            return list({*super().__dir__(), "trials"})

    @property
    def caveats(self) -> tuple[str, ...]:
        """What to bear in mind, in sentences: with noise, that the best value flatters."""
        if not self.noisy:
            return ()
        if self._record.options.n_objectives > 1:
            return (str(_FRONT_FLATTERS()),)
        return (str(_FLATTERS(best=self.best_value, predicted=self.predicted_value)),)

    def __repr__(self) -> str:
        fields = ", ".join(self._fields() + [f"caveats={self.caveats!r}"] * self.noisy)
        return f"SearchResult({fields})"

    def _fields(self) -> list[str]:
        return [f"{name}={getattr(self, name)!r}" for name in _SHOWN]

    @property
    def pareto(self) -> "pd.DataFrame":
        """The rows of ``trials`` that are feasible and that no other beats.

        One beats another if it is at least as good in each objective, and better in one.
        """
        return self._record.table().iloc[self._record.best_rows()]

    def plot(self) -> "Figure":
        """Draw each evaluation and the best so far, and return the matplotlib figure.

        With several objectives it draws each against each other, and the front of `pareto`.
        """
        from gpfin.bayesopt.plots import plot_convergence, plot_front

        one = self._record.options.n_objectives == 1
        return (plot_convergence if one else plot_front)(self._record)

    def plot_effects(self) -> "Figure":
        """Draw the model along each parameter, with the others at ``predicted_params``."""
        from gpfin.bayesopt.plots import plot_effects

        return plot_effects(self._record, self._record.space.checked(self.predicted_params))

    def plot_steps(self, n_steps: int = 6) -> "Figure":
        """Draw the model and the acquisition at the first steps of a search in one parameter."""
        from gpfin.bayesopt.plots import plot_steps

        return plot_steps(self._record, n_steps)


class _TradeOffs(SearchResult):
    """The result of a search with several objectives."""

    def _no_best(self) -> NoReturn:
        raise SearchError("with several objectives no one point is best: choose a row of pareto")

    best_params = best_value = property(_no_best)
    predicted_params = predicted_value = predicted_std = property(_no_best)

    def _fields(self) -> list[str]:
        return [f"pareto=<{len(self.pareto)} rows>", f"stop_reason={self.stop_reason!r}"]


def result_of(history: History, searcher: core.Searcher, stop_reason: str) -> SearchResult:
    space, sign, count = history.space, history.options.sign, len(history.points)
    if np.isnan(history.losses).all():
        reason = f"all {count} evaluations failed" if count else "no value has been told yet"
        raise SearchError(f"nothing succeeded: {reason}")
    if not history.feasible.any():
        wanted = "met the constraints" if history.constraint_names else "did so inside the space"
        raise SearchError(f"nothing succeeded: none of {count} evaluations {wanted}")
    one = history.options.n_objectives == 1
    result = object.__new__(SearchResult if one else _TradeOffs)
    vars(result).update(stop_reason=stop_reason, _record=history, noisy=searcher.noisy())
    if not one:
        return result
    row = history.best_rows()[0]
    best, loss = history.points[row].tolist(), float(history.losses[row, 0])
    predicted, mean, std = searcher.recommend() or (best, loss, math.nan)
    vars(result).update(
        best_params=space.named(best),
        best_value=sign * loss,
        predicted_params=space.named(predicted),
        predicted_value=sign * mean,
        predicted_std=std,
    )
    return result
