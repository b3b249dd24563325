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
from gpfin.gp.fitting.problem import FittingProblem
from gpfin.gp.log_parameters import LogParameters
from gpfin.gp.solvers.neighbor_fit import FEW_NEIGHBORS, NeighborFit
from gpfin.gp.state import Observations

# A fit learns enough from few neighbours, but a prediction can gain from many.
_COUNTS = (FEW_NEIGHBORS, 60, 120, 240)
# Doubling them goes on while it lowers a prediction's variance by this share.
_WORTHWHILE = 0.03
_PROBES, _SCALE_PROBES, _JUDGED_ROWS = 128, 768, 2048
# The latent variance is that of the function, given few neighbours. As multiples of it: what a
# low-rank part aims to leave, what it must, and what it must to be worth a fit of its own.
_RANK_AIM, _RANK_NEEDED, _RANK_PROMISING, _MOST_RANK = 0.02, 2.0, 10.0, 256
# Noise is what limits a prediction, if the latent variance is below this share of it.
_NOISE_BOUND, _BROAD_RANK, _BROAD_ROWS = 0.2, 160, 10_000
# The signal is faint, if few neighbours leave more than this share of the targets' variance.
# Inducing points then decide, unless the neighbours' log likelihood is higher by the last figure.
_FAINT, _FAINT_RANK, _FAINT_ROWS, _CLEARLY = 0.7, 64, 100_000, 5.0


class NeighborPlan(NamedTuple):
    model: core.NeighborModel
    neighbors: int
    #: The points of the low-rank part. There may be none.
    inducing: Array
    #: The logarithm of what the covariance should be multiplied by, to suit so many neighbours.
    log_scale: float
    #: Whether noise limits the predictions, and the function is nearly of low rank.
    broad: bool
    #: Of a left-out row, given few neighbours.
    variance: float


def revised_for_prediction(
    fit: NeighborFit, problem: FittingProblem, rows: Observations, theta: Array, n_restarts: object
) -> tuple[Array, NeighborPlan]:
    """Return the best hyperparameters for predictions, from those of Vecchia's likelihood."""
    space, plan = problem.space, plan_for(fit, rows, theta)
    if plan.variance > _FAINT * np.mean(rows.targets**2):
        theta = _for_faint_signal(fit, problem, rows, theta, n_restarts)
        return theta, plan_for(fit, rows, theta)
    if plan.broad and (rival := _for_broad_shape(problem, rows, theta, plan)) is not None:
        other = plan_for(fit, rows, rival)
        if len(other.inducing) and _score(other, rival) > _score(plan, theta):
            return rival, other
    if space.scalable and rows.noise is None:
        theta = np.clip(theta + plan.log_scale * space.overall_scale, space.lower, space.upper)
    return theta, plan


def plan_for(fit: NeighborFit, rows: Observations, theta: Array) -> NeighborPlan:
    """The model's own variances at left-out rows decide, as their errors would be far noisier."""
    model, noise, no_points = fit.model(rows, theta), _noise_of(rows, theta), rows.x[:0]

    def probe(count: int, probes: int = _PROBES) -> tuple[Array, Array, Array]:
        return core.NeighborPosterior(model, theta, count, 1, no_points).probe(probes)

    latent_variances, variances, _ = probe(FEW_NEIGHBORS)
    latent_variance, variance = float(latent_variances.mean()), float(variances.mean())
    points, residual = model.inducing_points(theta, _MOST_RANK, _RANK_AIM * latent_variance)
    noise_bound = latent_variance < _NOISE_BOUND * noise
    broad = noise_bound and residual < _RANK_PROMISING * latent_variance and len(points) > 0
    if residual < _RANK_NEEDED * latent_variance and len(points):
        return NeighborPlan(
            model, _COUNTS[residual > 0.1 * latent_variance], points, 0.0, broad, variance
        )
    if noise_bound:
        return NeighborPlan(model, _COUNTS[-2], no_points, 0.0, broad, variance)
    for count in _COUNTS[1:]:
        before, (latent_variances, variances, _) = variances, probe(count)
        if np.mean(np.log(before / variances)) < _WORTHWHILE:
            break
    errors = probe(count, _SCALE_PROBES)[-1]
    # The noise may be at its floor, and not be lowered with the rest, so it must be negligible.
    scale = _log_scale(errors, may_lower=latent_variances.mean() > 10 * noise)
    return NeighborPlan(model, count, no_points, scale, False, variance)


def _noise_of(rows: Observations, theta: Array) -> float:
    known = 0.0 if rows.noise is None else float(rows.noise.mean())
    return LogParameters.of(theta).noise_variance + known


def _random_subset(rows: Observations, count: int) -> Observations:
    return rows.subset(np.random.default_rng(0).permutation(len(rows))[:count])


def _for_faint_signal(
    fit: NeighborFit, problem: FittingProblem, rows: Observations, theta: Array, n_restarts: object
) -> Array:
    rows = _random_subset(rows, _FAINT_ROWS)
    by_neighbors = core.NeighborEvidence(fit.model(rows, theta), fit.neighbors, len(rows))(theta)[0]
    try:
        rival, points = learn_inducing(problem, rows, _FAINT_RANK, True, n_restarts)
        by_points = sparse_model(fit.kernel, rows, points, True).condition(rival)
    except NumericalError:
        return theta
    # Each approximation falls short of the exact likelihood, so the higher is the nearer.
    return theta if by_neighbors > by_points + _CLEARLY else rival


def _for_broad_shape(
    problem: FittingProblem, rows: Observations, theta: Array, plan: NeighborPlan
) -> Array | None:
    points = plan.model.inducing_points(theta, _BROAD_RANK, 0.0)[0]
    evidence = sparse_model(problem.compiled, _random_subset(rows, _BROAD_ROWS), points, True)
    guess = problem.space.stiffness(theta, problem.scales)
    try:
        prior = problem.space.prior()
        return core.fit_hyperparameters(
            evidence, theta[None], prior, 0.05, curvature_guess=guess, max_iterations=30
        ).theta
    except NumericalError:
        return None


def _score(plan: NeighborPlan, theta: Array) -> float:
    """Return the mean log density of some left-out rows, but for a constant."""
    posterior = core.NeighborPosterior(plan.model, theta, plan.neighbors, 1, plan.inducing)
    _, variances, errors = posterior.probe(_JUDGED_ROWS)
    return -0.5 * float(np.mean(errors.T**2 + np.log(variances)))


def _log_scale(errors: Array, may_lower: bool) -> float:
    """Return the logarithm of the errors' variance. It is below zero only as far as is sure.

    The kernel was fitted to the errors of few neighbours. Unless it is just as smooth as the truth,
    it misjudges those of many.
    """
    squares = (errors**2).mean(axis=1)
    if not squares.mean() > 0:
        return 0.0
    log, chance = np.log(squares.mean()), 4 * squares.var() / squares.mean() ** 2 / len(squares)
    return float(log - chance / log if may_lower and log < -(chance**0.5) else max(log, 0.0))
