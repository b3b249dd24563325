"""Vecchia's approximation: each row, and each prediction, is conditioned on a few near rows."""

import dataclasses

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin._base.memory import require_memory
from gpfin.errors import InputError
from gpfin.gp.fitting.problem import FittingProblem
from gpfin.gp.solvers.base import Posterior, Solver, registered
from gpfin.gp.solvers.dense import DenseSolver
from gpfin.gp.solvers.draws import Shape, sequential_draws
from gpfin.gp.solvers.neighbor_fit import FEW_NEIGHBORS, NeighborFit
from gpfin.gp.solvers.neighbor_plan import NeighborPlan, plan_for, revised_for_prediction
from gpfin.gp.state import Observations, SolverSettings
from gpfin.kernels import Kernel
from gpfin.kernels._scales import Scales

# Up to so many rows, taking them all as neighbours is quicker than choosing.
_FEW_ROWS = 300


class NeighborPosterior(Posterior):
    moments: core.NeighborPosterior

    def deviations(self, points: Array, generator: np.random.Generator, shape: Shape) -> Array:
        return sequential_draws(self.moments, points, generator, shape)


class AllNeighborsSolver(DenseSolver):
    """With every row a neighbour of every other, one factor serves them all."""

    name = "neighbors"


@registered
class NeighborSolver(Solver):
    name = "neighbors"

    def __init__(
        self, kernel: Kernel, settings: SolverSettings, n_inputs: int, theta: Array | None
    ) -> None:
        """``theta`` sets the distance by which the likelihood's neighbours are found."""
        super().__init__(kernel, settings, n_inputs)
        rotated = any(
            parameter.role == "angle"
            for parameter in kernel._hyperparameters(Scales.standard(n_inputs))
        )
        count = settings.fitted_neighbors or settings.n_neighbors or FEW_NEIGHBORS
        self._fit, self._theta = NeighborFit(self.compiled, rotated, self.trend, count), theta
        self._flat_fit = dataclasses.replace(self._fit, trend=None)
        self._plan: NeighborPlan | None = None

    @classmethod
    def for_data(
        cls,
        kernel: Kernel,
        settings: SolverSettings,
        n_rows: int,
        n_inputs: int,
        theta: Array | None,
    ) -> Solver:
        if kernel._has_custom:
            raise InputError(
                "the neighbours solver would call a Custom kernel for every row; use a built-in "
                "kernel, or SparseGPRegressor"
            )
        if theta is None and settings.n_neighbors is None and n_rows <= _FEW_ROWS:
            settings = dataclasses.replace(
                settings, n_neighbors=_FEW_ROWS, fitted_neighbors=FEW_NEIGHBORS
            )
        if (count := settings.n_neighbors) is not None:
            if count >= n_rows - 1:
                return AllNeighborsSolver(kernel, settings, n_inputs)
            require_memory(f"a neighbourhood of {count:,} rows", count, 16, "lower n_neighbors")
        return cls(kernel, settings, n_inputs, theta)

    def evidence(self, rows: Observations) -> core.Evidence:
        assert self._theta is not None
        model = self._fit.model(rows, self._theta)
        return core.NeighborEvidence(model, self._fit.neighbors, len(rows))

    def learn(self, problem: FittingProblem, n_restarts: object, progress: bool) -> Array:
        theta, rows = self._fit.learn(problem, n_restarts, progress), problem.data.rows
        if self.settings.n_neighbors is not None:
            return theta
        flat = self._less_trend(rows.informative())
        theta, self._plan = revised_for_prediction(self._flat_fit, problem, flat, theta, n_restarts)
        return theta

    def resolved_settings(self, rows: Observations, theta: Array) -> SolverSettings:
        settings = dataclasses.replace(
            self.settings, solver=self.name, fitted_neighbors=self._fit.neighbors
        )
        if settings.n_neighbors is not None:
            return settings
        plan = self._plan or plan_for(self._flat_fit, self._less_trend(rows), theta)
        return dataclasses.replace(settings, n_neighbors=plan.neighbors, rank=len(plan.inducing))

    def condition(self, rows: Observations, theta: Array) -> NeighborPosterior:
        model, settings = self._fit.model(rows, theta), self.settings
        points = (
            model.inducing_points(theta, settings.rank, 0.0)[0] if settings.rank else rows.x[:0]
        )
        count = settings.n_neighbors or self._fit.neighbors
        return NeighborPosterior(
            core.NeighborPosterior(model, theta, count, self._fit.neighbors, points)
        )

    def _less_trend(self, rows: Observations) -> Observations:
        """Return the rows less their least-squares trend, if the model has one."""
        if self.settings.trend is None:
            return rows
        centre, directions = self.settings.trend
        basis = np.column_stack([np.ones(len(rows)), (rows.x - centre) @ directions])
        fitted = basis @ np.linalg.lstsq(basis, rows.targets, rcond=None)[0]
        return dataclasses.replace(rows, targets=rows.targets - fitted)
