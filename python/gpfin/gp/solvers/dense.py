"""Exact regression by a factor of the whole covariance."""

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin._base.memory import require_memory
from gpfin.gp.solvers.base import Posterior, Solver, registered
from gpfin.gp.state import Observations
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


def serial_model(
    kernel: core.Kernel, rows: Observations, trend: core.Trend | None = None
) -> core.Model:
    """Return a model that stays on its thread, so that no result depends on the threads."""
    return core.Model(
        kernel, rows.x, rows.targets, serial=True, known_noise=rows.noise, trend=trend
    )


class DensePosterior(Posterior):
    moments: core.Posterior

    def __init__(self, model: core.Model, theta: Array, n_rows: int) -> None:
        super().__init__(core.Posterior(model, theta))
        self._n_rows = n_rows

    def extend(self, new_rows: Observations) -> bool:
        require_room(self._n_rows + len(new_rows), new_rows.x.shape[1], 3)
        self.moments = self.moments.extended(new_rows.x, new_rows.targets, new_rows.noise)
        self._n_rows += len(new_rows)
        return True

    def log_likelihood(self) -> float:
        return self.moments.log_likelihood()


@registered
class DenseSolver(Solver):
    name = "dense"

    def evidence(self, rows: Observations) -> core.Evidence:
        return core.ExactEvidence([dense_model(self.compiled, rows, self.trend)])

    def condition(self, rows: Observations, theta: Array) -> DensePosterior:
        return DensePosterior(dense_model(self.compiled, rows, self.trend), theta, len(rows))

    def likelihood(
        self, rows: Observations, theta: Array, with_gradient: bool
    ) -> tuple[float, Array]:
        if with_gradient:
            return self.evidence(rows)(theta)
        return self.condition(rows, theta).log_likelihood(), np.empty(0)
