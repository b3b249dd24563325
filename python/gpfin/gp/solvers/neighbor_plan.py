"""What the neighbours solver chooses for itself, when it is given no number of neighbours.

A few neighbours cannot average much noise away, and show little of a function's broad shape. Then a
low-rank part stands beside them, and inducing points may find better hyperparameters. The rows here
have no trend.
"""

from typing import NamedTuple

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.errors import NumericalError
from gpfin.gp.fitting.inducing import learn_inducing, sparse_model
from gpfin.gp.fitting.problem import Problem
from gpfin.gp.solvers.neighbor_fit import FEW_NEIGHBORS, NeighborFit
from gpfin.gp.state import Observations
from gpfin.gp.theta import Theta

# A fit learns enough from few neighbours, but a prediction can gain from many.
_COUNTS = (FEW_NEIGHBORS, 60, 120, 240)
# Doubling them goes on while it lowers a prediction's variance by this share.
_WORTHWHILE = 0.03
_PROBES, _JUDGED_ROWS = 256, 2048
# The doubt is the variance of the function that few neighbours leave. As multiples of it: what a
# low-rank part aims to leave, what it must, and what it must to be worth a climb of its own.
_RANK_AIM, _RANK_NEEDED, _RANK_PROMISING, _MOST_RANK = 0.02, 2.0, 10.0, 256
# Noise is what limits a prediction, if the doubt is below this share of it.
_NOISE_BOUND, _BROAD_RANK, _BROAD_ROWS = 0.2, 160, 10_000
# The signal is faint, if the noise is above this share of the targets' variance.
_FAINT, _FAINT_RANK, _FAINT_ROWS = 0.7, 64, 100_000


class Plan(NamedTuple):
    model: core.NeighborModel
    neighbors: int
    #: The points of the low-rank part. There may be none.
    inducing: Array
    #: The logarithm of what the covariance should be multiplied by, to suit so many neighbours.
    log_scale: float
    #: Whether noise limits the predictions, and the function is nearly of low rank.
    broad: bool


def revised(
    fit: NeighborFit, problem: Problem, rows: Observations, theta: Array, n_restarts: object
) -> tuple[Array, Plan]:
    """Return the best hyperparameters for predictions, from those of Vecchia's likelihood."""
    box = problem.box
    if _noise_of(rows, theta) > _FAINT * np.mean(rows.targets**2):
        theta = _for_faint_signal(fit, problem, rows, theta, n_restarts)
        return theta, plan_for(fit, rows, theta)
    plan = plan_for(fit, rows, theta)
    if plan.broad and (rival := _for_broad_shape(problem, rows, theta, plan)) is not None:
        other = plan_for(fit, rows, rival)
        if len(other.inducing) and _score(other, rival) > _score(plan, theta):
            return rival, other
    if box.scalable and rows.noise is None:
        theta = np.clip(theta + plan.log_scale * box.overall_scale, box.lower, box.upper)
    return theta, plan


def plan_for(fit: NeighborFit, rows: Observations, theta: Array) -> Plan:
    """The model's own variances at left-out rows decide, as their errors would be far noisier."""
    model, noise, none = fit.model(rows, theta), _noise_of(rows, theta), rows.x[:0]

    def probe(count: int) -> tuple[Array, Array, Array]:
        return core.NeighborPosterior(model, theta, count, 1, none).probe(_PROBES)

    doubts, variances, errors = probe(FEW_NEIGHBORS)
    doubt = float(doubts.mean())
    points, residual = model.inducing_points(theta, _MOST_RANK, _RANK_AIM * doubt)
    noise_bound = doubt < _NOISE_BOUND * noise
    broad = noise_bound and residual < _RANK_PROMISING * doubt and len(points) > 0
    if residual < _RANK_NEEDED * doubt and len(points):
        return Plan(model, _COUNTS[residual > 0.1 * doubt], points, 0.0, broad)
    if noise_bound:
        return Plan(model, _COUNTS[-2], none, 0.0, broad)
    for count in _COUNTS[1:]:
        before, (_, variances, errors) = variances, probe(count)
        if np.mean(np.log(before / variances)) < _WORTHWHILE:
            break
    return Plan(model, count, none, _sure_scale(errors), False)


def _noise_of(rows: Observations, theta: Array) -> float:
    known = 0.0 if rows.noise is None else float(rows.noise.mean())
    return Theta.of(theta).noise_variance + known


def _some(rows: Observations, count: int) -> Observations:
    return rows.taken(np.random.default_rng(0).permutation(len(rows))[:count])


def _for_faint_signal(
    fit: NeighborFit, problem: Problem, rows: Observations, theta: Array, n_restarts: object
) -> Array:
    rows = _some(rows, _FAINT_ROWS)
    by_neighbors = core.NeighborEvidence(fit.model(rows, theta), fit.neighbors, len(rows))(theta)[0]
    try:
        rival, points = learn_inducing(problem, rows, _FAINT_RANK, True, n_restarts)
        by_points = sparse_model(fit.kernel, rows, points, True).condition(rival)
    except NumericalError:
        return theta
    # Each approximation falls short of the exact likelihood, so the higher is the nearer.
    return rival if by_points > by_neighbors else theta


def _for_broad_shape(
    problem: Problem, rows: Observations, theta: Array, plan: Plan
) -> Array | None:
    points = plan.model.inducing_points(theta, _BROAD_RANK, 0.0)[0]
    evidence = sparse_model(problem.compiled, _some(rows, _BROAD_ROWS), points, True)
    guess = problem.box.stiffness(theta, problem.scales)
    try:
        prior = problem.box.prior()
        return core.fit_hyperparameters(
            evidence, theta[None], prior, 0.05, curvature_guess=guess, max_iterations=30
        ).theta
    except NumericalError:
        return None


def _score(plan: Plan, theta: Array) -> float:
    """Return the mean log density of some left-out rows, but for a constant."""
    posterior = core.NeighborPosterior(plan.model, theta, plan.neighbors, 1, plan.inducing)
    _, variances, errors = posterior.probe(_JUDGED_ROWS)
    return -0.5 * float(np.mean(errors.T**2 + np.log(variances)))


def _sure_scale(errors: Array) -> float:
    """Return the logarithm of the errors' variance, as far as it is beyond chance.

    A kernel that is rougher than the truth was fitted to explain the errors of few neighbours, and
    overstates those of many.
    """
    squares = (errors**2).mean(axis=1)
    if not squares.mean() > 0:
        return 0.0
    log, variance = np.log(squares.mean()), squares.var() / squares.mean() ** 2 / len(squares)
    return float(log - 4 * variance / log) if log**2 > 4 * variance else 0.0
