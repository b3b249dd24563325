"""Exact regression by a factor of the whole covariance."""

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin._base.memory import require_memory
from gpfin.gp.fitting.climbing import climb
from gpfin.gp.fitting.problem import Problem
from gpfin.gp.solvers.draws import Shape, correlated
from gpfin.gp.solvers.trend import compiled_trend
from gpfin.gp.state import Exact, Observations
from gpfin.kernels._markov import MARKOV_NAMES

_SPARSE_ADVICE = (
    'use GPRegressor(solver="neighbors") or SparseGPRegressor, whose memory is linear in the rows'
)
_SERIES_ADVICE = (
    'with one input, GPRegressor(solver="state-space") fits any length exactly, given a sum of '
    f"{MARKOV_NAMES}; or "
)


def require_room(rows: int, n_inputs: int, matrices: int) -> None:
    advice = _SERIES_ADVICE * (n_inputs == 1) + _SPARSE_ADVICE
    require_memory(f"an exact fit of {rows:,} rows", rows, matrices, advice)


def dense_model(
    kernel: core.Kernel, rows: Observations, trend: core.Trend | None = None
) -> core.Model:
    require_room(len(rows), rows.x.shape[1], 2)
    return core.Model(
        kernel, rows.x, rows.targets, serial=False, known_noise=rows.noise, trend=trend
    )


class DensePosterior:
    def __init__(self, model: core.Model, theta: Array, rows: int) -> None:
        self.moments, self._rows = core.Posterior(model, theta), rows

    def deviations(self, points: Array, generator: np.random.Generator, shape: Shape) -> Array:
        return correlated(self.moments.covariance, points, generator, shape)

    def extend(self, more: Observations) -> bool:
        require_room(self._rows + len(more), more.x.shape[1], 3)
        self.moments = self.moments.extended(more.x, more.targets, more.noise)
        self._rows += len(more)
        return True

    def log_likelihood(self) -> float:
        return self.moments.log_likelihood()


class DenseSolver:
    name = "dense"

    def __init__(self, kernel: core.Kernel, exact: Exact) -> None:
        self._kernel, self._exact = kernel, exact

    def evidence(self, rows: Observations) -> core.Evidence:
        return core.ExactEvidence([self._model(rows)])

    def likelihood(
        self, rows: Observations, theta: Array, with_gradient: bool
    ) -> tuple[float, Array]:
        if with_gradient:
            return self.evidence(rows)(theta)
        return self.condition(rows, theta).log_likelihood(), np.empty(0)

    def learn(self, problem: Problem, n_restarts: object, progress: bool) -> Array:
        return climb(problem, self.evidence(problem.data.rows.informative()), n_restarts)

    def settled(self, rows: Observations, theta: Array) -> Exact:
        return self._exact

    def condition(self, rows: Observations, theta: Array) -> DensePosterior:
        return DensePosterior(self._model(rows), theta, len(rows))

    def _model(self, rows: Observations) -> core.Model:
        return dense_model(self._kernel, rows, compiled_trend(self._exact))
