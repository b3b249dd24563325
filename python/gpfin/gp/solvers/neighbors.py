"""Vecchia's approximation: each row, and each prediction, is conditioned on a few near rows."""

import dataclasses

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.gp.fitting.problem import Problem
from gpfin.gp.solvers.dense import DenseSolver
from gpfin.gp.solvers.draws import Shape, in_turn
from gpfin.gp.solvers.neighbor_fit import NeighborFit
from gpfin.gp.solvers.neighbor_plan import Plan, plan_for, revised
from gpfin.gp.state import Exact, Observations


class NeighborPosterior:
    def __init__(self, moments: core.NeighborPosterior) -> None:
        self.moments = moments

    def deviations(self, points: Array, generator: np.random.Generator, shape: Shape) -> Array:
        return in_turn(self.moments, points, generator, shape)

    def extend(self, more: Observations) -> bool:
        return False

    def log_likelihood(self) -> None:
        return None


class AllNeighborsSolver(DenseSolver):
    """With every row a neighbour of every other, one factor serves them all."""

    name = "neighbors"


class NeighborSolver:
    name = "neighbors"

    def __init__(self, fit: NeighborFit, exact: Exact, theta: Array | None) -> None:
        """``theta`` sets the distance by which the likelihood's neighbours are found."""
        self._fit, self._exact, self._theta = fit, exact, theta
        self._flat_fit = dataclasses.replace(fit, trend=None)
        self._plan: Plan | None = None

    def evidence(self, rows: Observations) -> core.Evidence:
        assert self._theta is not None
        model = self._fit.model(rows, self._theta)
        return core.NeighborEvidence(model, self._fit.neighbors, len(rows))

    def likelihood(
        self, rows: Observations, theta: Array, with_gradient: bool
    ) -> tuple[float, Array]:
        return self.evidence(rows)(theta)

    def learn(self, problem: Problem, n_restarts: object, progress: bool) -> Array:
        theta, rows = self._fit.learn(problem, n_restarts, progress), problem.data.rows
        if self._exact.n_neighbors is not None:
            return theta
        flat = self._less_trend(rows.informative())
        theta, self._plan = revised(self._flat_fit, problem, flat, theta, n_restarts)
        return theta

    def settled(self, rows: Observations, theta: Array) -> Exact:
        exact = dataclasses.replace(
            self._exact, solver=self.name, fitted_neighbors=self._fit.neighbors
        )
        if exact.n_neighbors is not None:
            return exact
        plan = self._plan or plan_for(self._flat_fit, self._less_trend(rows), theta)
        return dataclasses.replace(exact, n_neighbors=plan.neighbors, rank=len(plan.inducing))

    def condition(self, rows: Observations, theta: Array) -> NeighborPosterior:
        model, exact = self._fit.model(rows, theta), self._exact
        points = model.inducing_points(theta, exact.rank, 0.0)[0] if exact.rank else rows.x[:0]
        count = exact.n_neighbors or self._fit.neighbors
        return NeighborPosterior(
            core.NeighborPosterior(model, theta, count, self._fit.neighbors, points)
        )

    def _less_trend(self, rows: Observations) -> Observations:
        """Return the rows less their least-squares trend, if the model has one."""
        if self._exact.trend is None:
            return rows
        centre, directions = self._exact.trend
        basis = np.column_stack([np.ones(len(rows)), (rows.x - centre) @ directions])
        fitted = basis @ np.linalg.lstsq(basis, rows.targets, rcond=None)[0]
        return dataclasses.replace(rows, targets=rows.targets - fitted)
