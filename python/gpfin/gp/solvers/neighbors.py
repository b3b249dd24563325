"""Vecchia's approximation: each row, and each prediction, is conditioned on a few near rows."""

import dataclasses

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.gp.fitting.problem import Problem
from gpfin.gp.solvers.dense import DenseSolver
from gpfin.gp.solvers.draws import Shape, in_turn
from gpfin.gp.solvers.neighbor_fit import NeighborFit
from gpfin.gp.solvers.neighbor_sizes import Sizes, sizes_for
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
        self._sizes: Sizes | None = None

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
        theta = self._fit.through_noise(problem, theta, n_restarts)
        self._sizes = sizes = self._sizes_for(rows.informative(), theta)
        box = problem.box
        if not box.scalable or rows.noise is not None:
            return theta
        return np.asarray(
            np.clip(theta + sizes.log_scale * box.overall_scale, box.lower, box.upper)
        )

    def settled(self, rows: Observations, theta: Array) -> Exact:
        exact = dataclasses.replace(
            self._exact, solver=self.name, fitted_neighbors=self._fit.neighbors
        )
        if exact.n_neighbors is not None:
            return exact
        sizes = self._sizes or self._sizes_for(rows, theta)
        return dataclasses.replace(exact, n_neighbors=sizes.neighbors, rank=sizes.rank)

    def condition(self, rows: Observations, theta: Array) -> NeighborPosterior:
        model, exact = self._fit.model(rows, theta), self._exact
        points = model.inducing_points(theta, exact.rank, 0.0)[0] if exact.rank else rows.x[:0]
        count = exact.n_neighbors or self._fit.neighbors
        return NeighborPosterior(
            core.NeighborPosterior(model, theta, count, self._fit.neighbors, points)
        )

    def _sizes_for(self, rows: Observations, theta: Array) -> Sizes:
        flat = self._fit.less_trend(rows)
        return sizes_for(dataclasses.replace(self._fit, trend=None).model(flat, theta), flat, theta)
