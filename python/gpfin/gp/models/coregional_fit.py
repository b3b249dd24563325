"""The fit of a kernel, of the covariance between outputs, and of each output's noise."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.gp.fitting.hyperparameters import Hyperparameters, settled
from gpfin.gp.fitting.problem import Problem
from gpfin.gp.solvers.coupled import Coupled, method_for
from gpfin.gp.solvers.dense import dense_model
from gpfin.gp.solvers.draws import root_of
from gpfin.gp.state import Observations
from gpfin.gp.theta import Theta

# The eigenvalues lose as many digits as the noise is smaller than the signal.
_LEAST_NOISE = 1e-7
# The fit ends when a step gains less than this for each cell.
_TOLERANCE = 2e-6
# The coordinates of B are renewed after so many steps: often at first, while it moves most.
_STEPS = (4, 4, 6, 10, 20, *[40] * 15)


def factored(kernel: core.Kernel, rows: Observations, theta: Array, between: Array) -> Coupled:
    """``theta`` holds the logs of the kernel's parameters, then of each output's noise variance."""
    values, noises = map(np.exp, Theta.of(theta, len(between)))
    method = method_for(~np.isnan(rows.targets))
    return method(core.kernel_matrix(kernel, values, rows.x, None), between, noises, rows.targets)


def likelihood(
    kernel: core.Kernel, rows: Observations, theta: Array, between: Array
) -> tuple[float, Array, Array]:
    """Return the log likelihood, and its gradients in ``theta`` and in ``between``."""
    model = factored(kernel, rows, theta, between)
    by_kernel, by_between, by_noise = model.gradients()
    values, noises = map(np.exp, Theta.of(theta, len(between)))
    own = core.kernel_gradient(kernel, values, rows.x, by_kernel)
    return model.log_likelihood, Theta(own, noises * by_noise).vector(), by_between


def with_each_noise(box: Hyperparameters, outputs: int, variance: float) -> Hyperparameters:
    """Return the box with its noise once for each output."""
    take = np.repeat(np.arange(len(box.names)), np.where(box.roles == "noise", outputs, 1))
    arrays: dict[str, Any] = {
        name: own[..., take] for name, own in vars(box).items() if isinstance(own, np.ndarray)
    }
    arrays["lower"][arrays["roles"] == "noise"] = np.log(_LEAST_NOISE * variance)
    names = [name for name, role in zip(box.names, box.roles, strict=True) if role != "noise"]
    names += [f"noise_variance[{at}]" for at in range(outputs)]
    return dataclasses.replace(box, names=names, **arrays)


@dataclass(frozen=True)
class _Chart:
    """B = W W' + diag(own), with W = centre + root A for the entries of A that ``moves`` marks.

    The root is of the latest B, so a step in any entry of A changes the likelihood about equally.
    """

    centre: Array
    root: Array
    moves: NDArray[np.bool_]

    @classmethod
    def about(cls, loadings: Array, own: Array, floor: Array) -> "_Chart":
        outputs, rank = loadings.shape
        root = np.linalg.cholesky(loadings @ loadings.T + np.diag(own + floor)).astype(float)
        if rank < outputs:
            return cls(loadings, root, np.ones(loadings.shape, dtype=bool))
        centre = np.linalg.qr(loadings.T).R.T
        return cls(centre, root, np.tri(outputs, dtype=bool))

    def loadings(self, entries: Array) -> Array:
        steps = np.zeros(self.moves.shape)
        steps[self.moves] = entries
        return np.asarray(self.centre + self.root @ steps)


def fit_coupled(problem: Problem, box: Hyperparameters, rank: int) -> tuple[Array, Array]:
    """Return theta and B. ``box`` has a noise for each output."""
    rows, outputs = problem.data.rows, problem.data.rows.targets.shape[1]
    start, between = _uncoupled(problem)
    theta = start.with_noise(np.full(outputs, start.noise)).clip(box.lower, box.upper)
    loadings = root_of(between)[:, -rank:]
    # At full rank, W W' can be any covariance, and no diagonal is added.
    own = (between.diagonal() - (loadings**2).sum(axis=1)).clip(min=1e-6) * (rank < outputs)
    for steps in _STEPS:
        parts = Theta.of(theta, outputs)
        signal = core.kernel_diagonal(problem.compiled, parts.kernel_values, rows.x).mean()
        floor = np.exp(parts.noise) / (signal * len(rows)) + 1e-12 * np.sum(loadings**2)
        chart = _Chart.about(loadings, own, floor)
        fit, theta, loadings, own = _climb(problem, box, chart, theta, own, steps)
        if fit.converged:
            break
    settled(fit)
    return theta, loadings @ loadings.T + np.diag(own)


def _uncoupled(problem: Problem) -> tuple[Theta, Array]:
    """Fit the outputs as if independent, and return theta with the covariance of their shocks."""
    rows, kernel = problem.data.rows.informative(), problem.compiled
    seen = ~np.isnan(rows.targets)
    patterns, which = np.unique(seen, axis=1, return_inverse=True)
    parts = [
        Observations(rows.x[own], rows.targets[own][:, which.ravel() == at])
        for at, own in enumerate(patterns.T)
    ]
    evidence = core.ExactEvidence([dense_model(kernel, part) for part in parts])
    theta = core.fit_hyperparameters(evidence, problem.starts(), problem.box.prior(), 1e-2).theta
    # From near zero, the logarithm of a noise would have no slope to come back by.
    least = min(1e-3 * problem.data.variance, 0.03 * problem.scales.step_variance())
    theta = Theta.of(theta).with_noise(np.maximum(Theta.of(theta).noise, np.log(least)))

    rows, filled = problem.data.rows, problem.data.rows.targets.copy()
    for column in filled.T:
        if (gaps := np.isnan(column)).any():
            model = dense_model(kernel, Observations(rows.x[~gaps], column[~gaps, None]))
            column[gaps] = core.Posterior(model, theta).predict(rows.x[gaps], False)[0][:, 0]
    scatter = core.Posterior(dense_model(kernel, Observations(rows.x, filled)), theta).scatter()
    counts = np.sqrt(np.sum(~np.isnan(rows.targets), axis=0))
    return Theta.of(theta), 0.98 * scatter / np.outer(counts, counts) + 0.02 * np.eye(len(scatter))


def _climb(
    problem: Problem, box: Hyperparameters, chart: _Chart, theta: Array, own: Array, steps: int
) -> tuple[core.Fit, Array, Array, Array]:
    """Return the fit, and theta, W and the diagonal where it ended."""
    rows, logs = problem.data.rows, np.log(own[own > 0])
    cuts = [len(theta), len(theta) + len(logs)]

    def unpacked(position: Array) -> tuple[Array, Array, Array]:
        at, diagonal, entries = np.split(position, cuts)
        return at, chart.loadings(entries), np.exp(diagonal) if len(logs) else own

    def evidence(position: Array) -> tuple[float, Array]:
        at, loadings, diagonal = unpacked(position)
        between = loadings @ loadings.T + np.diag(diagonal)
        try:
            value, by_theta, by_between = likelihood(problem.compiled, rows, at, between)
        except np.linalg.LinAlgError:
            return -np.inf, np.zeros_like(position)
        by_diagonal = (by_between.diagonal() * diagonal)[: len(logs)]
        by_entries = (2 * chart.root.T @ by_between @ loadings)[chart.moves]
        return value, np.concatenate([by_theta, by_diagonal, by_entries])

    entries = np.zeros(chart.moves.sum())
    start = np.concatenate([theta, logs, entries])
    lower = np.concatenate([box.lower, np.full(len(logs), -25), entries - 1e3])
    upper = np.concatenate([box.upper, np.full(len(logs), 25), entries + 1e3])
    mean, precision, shape, rate = np.pad(box.densities, [(0, 0), (0, len(start) - len(theta))])
    prior = core.Hyperprior(lower, upper, mean, precision, shape, rate, 0 * start)
    curvatures = np.full(len(start), 2.0 * len(rows))
    curvatures[len(theta) - len(own) : cuts[1]] /= 20
    fit = core.fit_hyperparameters(
        core.CalledEvidence(evidence, len(start)),
        start[None],
        prior,
        _TOLERANCE * np.sum(~np.isnan(rows.targets)),
        curvature_guess=curvatures,
        max_iterations=steps,
    )
    return fit, *unpacked(fit.theta)
