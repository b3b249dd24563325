"""Regressors whose hyperparameters maximise a marginal likelihood."""

import math
from abc import abstractmethod
from typing import Any

from numpy.typing import ArrayLike

from gpfin._base.checks import Array, float_array
from gpfin.errors import InputError
from gpfin.gp.hyperparameters import checked_restarts
from gpfin.gp.process import Problem, Process


def whole_theta(fitted: Array, free: Any, names: list[str], theta: ArrayLike | None) -> Array:
    """Return the core's vector: ``theta`` in the free places, and the fixed values in theirs."""
    if theta is None:
        return fitted
    given = float_array("theta", theta)
    if given.shape != (len(names),):
        raise InputError(f"theta must hold the logarithms of {', '.join(names) or 'nothing'}")
    if len(given) == len(fitted):
        return given
    whole = fitted.copy()
    whole[free] = given
    return whole


class LikelihoodProcess(Process):
    optimize: bool
    n_restarts: int

    @abstractmethod
    def _likelihood(self, theta: Array, with_gradient: bool) -> tuple[float, Array]:
        """Return the log density of the scaled targets, and its gradient."""

    def _optimizes(self, state: dict[str, Any]) -> bool:
        """One observation would be fitted by a variance of zero, and so a false certainty."""
        return self.optimize and len(state["x"]) > 1

    def _starts(self, problem: Problem) -> Array:
        restarts = checked_restarts(self.n_restarts)
        return problem.box.all_starts(problem.theta, restarts, problem.seed)

    def log_marginal_likelihood(
        self, theta: ArrayLike | None = None, *, eval_gradient: bool = False
    ) -> Any:
        """Return the log density of y at ``theta``, or ``theta_``, and its gradient if asked."""
        self._require_fitted()
        state = self._state
        at = whole_theta(state["theta"], state["free"], self.theta_names_, theta)
        value, gradient = self._likelihood(at, bool(eval_gradient))
        value -= len(state["x"]) * sum(map(math.log, state["scale"].tolist()))
        return (value, gradient[state["free"]]) if eval_gradient else value
