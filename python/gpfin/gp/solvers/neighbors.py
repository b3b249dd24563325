"""Vecchia's approximation: each row, and each prediction, is conditioned on a few near rows."""

import dataclasses
import itertools

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.gp.fitting.problem import Problem
from gpfin.gp.solvers.dense import DenseSolver
from gpfin.gp.solvers.draws import Shape, in_turn
from gpfin.gp.solvers.neighbor_fit import FEW_NEIGHBORS, NeighborFit
from gpfin.gp.state import Exact, Observations
from gpfin.gp.theta import Theta

# A fit learns enough from few neighbours, but a prediction can gain from many.
_COUNTS = (FEW_NEIGHBORS, 60, 120, 200, 300)
# More are worth their time while, for twice as many, a prediction's variance falls by this share.
_WORTHWHILE, _PROBES = 0.03, 192
_MOST_RANK = 256
# A low-rank part is made until it leaves this share of the variance that few neighbours leave.
_RANK_AIM = 0.02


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

    def evidence(self, rows: Observations) -> core.Evidence:
        assert self._theta is not None
        model = self._fit.model(rows, self._theta)
        return core.NeighborEvidence(model, self._fit.neighbors, len(rows))

    def likelihood(
        self, rows: Observations, theta: Array, with_gradient: bool
    ) -> tuple[float, Array]:
        return self.evidence(rows)(theta)

    def learn(self, problem: Problem, n_restarts: object, progress: bool) -> Array:
        return self._fit.learn(problem, n_restarts, progress)

    def settled(self, rows: Observations, theta: Array) -> Exact:
        exact = dataclasses.replace(
            self._exact, solver=self.name, fitted_neighbors=self._fit.neighbors
        )
        if exact.n_neighbors is not None:
            return exact
        count, rank = _sizes(self._fit.model(rows, theta, with_trend=False), rows, theta)
        return dataclasses.replace(exact, n_neighbors=count, rank=rank)

    def condition(self, rows: Observations, theta: Array) -> NeighborPosterior:
        model, exact = self._fit.model(rows, theta), self._exact
        points = model.inducing_points(theta, exact.rank, 0.0)[0] if exact.rank else rows.x[:0]
        count = exact.n_neighbors or self._fit.neighbors
        return NeighborPosterior(
            core.NeighborPosterior(model, theta, count, self._fit.neighbors, points)
        )


def _sizes(model: core.NeighborModel, rows: Observations, theta: Array) -> tuple[int, int]:
    """Return how many neighbours a prediction is worth, and the rank of any low-rank part.

    The model's own variances decide. Errors at left-out rows would be far noisier.
    """

    def doubts(count: int) -> Array:
        return core.NeighborPosterior(model, theta, count, 1, rows.x[:0]).left_out_doubts(_PROBES)

    doubt = doubts(FEW_NEIGHBORS)
    points, residual = model.inducing_points(theta, _MOST_RANK, _RANK_AIM * doubt.mean())
    if residual < doubt.mean():
        return _COUNTS[int(residual > 0.1 * doubt.mean())], len(points)
    noise = Theta.of(theta).noise_variance + (0.0 if rows.noise is None else rows.noise.mean())
    for count, more in itertools.pairwise(_COUNTS):
        before, doubt = doubt, doubts(more)
        gain = np.mean(np.log((before + noise + 1e-300) / (doubt + noise + 1e-300)))
        if gain < _WORTHWHILE * np.log2(more / count):
            return more, 0
    return _COUNTS[-1], 0
