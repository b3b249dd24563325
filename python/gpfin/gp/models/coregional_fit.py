"""The fit of a kernel, of the covariance between outputs, and of each output's noise."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array, Mask
from gpfin.gp.fitting.hyperparameters import HyperparameterSpace, optimum_of
from gpfin.gp.fitting.problem import FittingProblem
from gpfin.gp.log_parameters import LogParameters
from gpfin.gp.models.coregional_likelihood import CoregionalFactor, method_for
from gpfin.gp.solvers.dense import dense_model
from gpfin.gp.solvers.draws import root_of
from gpfin.gp.state import Observations

# The eigenvalues lose as many digits as the noise is smaller than the signal.
_LEAST_NOISE = 1e-7
# The fit ends when a step gains less than this for each cell.
_TOLERANCE = 2e-6
# The coordinates of B are renewed after so many steps: often at first, while it moves most.
_STEPS = (4, 4, 6, 10, 20, *[40] * 15)


def factorize(
    kernel: core.Kernel, rows: Observations, theta: Array, output_covariance: Array
) -> CoregionalFactor:
    """``theta`` holds the logs of the kernel's parameters, then of each output's noise variance."""
    values, noises = map(np.exp, LogParameters.of(theta, len(output_covariance)))
    method = method_for(~np.isnan(rows.targets))
    return method(
        core.kernel_matrix(kernel, values, rows.x, None), output_covariance, noises, rows.targets
    )


def likelihood(
    kernel: core.Kernel, rows: Observations, theta: Array, output_covariance: Array
) -> tuple[float, Array, Array]:
    """Return the log likelihood, and its gradients in ``theta`` and in ``output_covariance``."""
    model = factorize(kernel, rows, theta, output_covariance)
    by_kernel, by_output_covariance, by_noise = model.gradients()
    values, noises = map(np.exp, LogParameters.of(theta, len(output_covariance)))
    by_parameters = core.kernel_gradient(kernel, values, rows.x, by_kernel)
    return (
        model.log_likelihood,
        LogParameters(by_parameters, noises * by_noise).vector(),
        by_output_covariance,
    )


def with_noise_per_output(
    space: HyperparameterSpace, outputs: int, variance: float
) -> HyperparameterSpace:
    """Return the space with its noise once for each output."""
    take = np.repeat(np.arange(len(space.names)), np.where(space.roles == "noise", outputs, 1))
    arrays: dict[str, Any] = {
        name: array[..., take]
        for name, array in vars(space).items()
        if isinstance(array, np.ndarray)
    }
    arrays["lower"][arrays["roles"] == "noise"] = np.log(_LEAST_NOISE * variance)
    names = [name for name, role in zip(space.names, space.roles, strict=True) if role != "noise"]
    names += [f"noise_variance[{output}]" for output in range(outputs)]
    return dataclasses.replace(space, names=names, **arrays)


@dataclass(frozen=True)
class _Chart:
    """B = W W' + diag(specific), with W = centre + root A, where ``moves`` marks A's entries.

    The root is of the latest B, so a step in any entry of A changes the likelihood about equally.
    """

    centre: Array
    root: Array
    moves: Mask

    @classmethod
    def about(cls, loadings: Array, specific: Array, floor: Array) -> "_Chart":
        outputs, rank = loadings.shape
        root = np.linalg.cholesky(loadings @ loadings.T + np.diag(specific + floor)).astype(float)
        if rank < outputs:
            return cls(loadings, root, np.ones(loadings.shape, dtype=bool))
        centre = np.linalg.qr(loadings.T).R.T
        return cls(centre, root, np.tri(outputs, dtype=bool))

    def loadings(self, entries: Array) -> Array:
        steps = np.zeros(self.moves.shape)
        steps[self.moves] = entries
        return np.asarray(self.centre + self.root @ steps)


def fit_coregional(
    problem: FittingProblem, space: HyperparameterSpace, rank: int
) -> tuple[Array, Array]:
    """Return theta and B. ``space`` has a noise for each output."""
    rows, outputs = problem.data.rows, problem.data.rows.targets.shape[1]
    start, output_covariance = _independent_fit(problem)
    theta = start.with_noise(np.full(outputs, start.noise)).clip(space.lower, space.upper)
    loadings = root_of(output_covariance)[:, -rank:]
    # At full rank, W W' can be any covariance, and no diagonal is added.
    specific = (output_covariance.diagonal() - (loadings**2).sum(axis=1)).clip(min=1e-6) * (
        rank < outputs
    )
    for steps in _STEPS:
        parts = LogParameters.of(theta, outputs)
        signal = core.kernel_diagonal(problem.compiled, parts.kernel_values, rows.x).mean()
        floor = np.exp(parts.noise) / (signal * len(rows)) + 1e-12 * np.sum(loadings**2)
        chart = _Chart.about(loadings, specific, floor)
        fit, theta, loadings, specific = _optimize_in_chart(
            problem, space, chart, theta, specific, steps
        )
        if fit.converged:
            break
    optimum_of(fit)
    return theta, loadings @ loadings.T + np.diag(specific)


def _independent_fit(problem: FittingProblem) -> tuple[LogParameters, Array]:
    """Fit the outputs as if independent, and return theta with the covariance of their shocks."""
    rows, kernel = problem.data.rows.informative(), problem.compiled
    seen = ~np.isnan(rows.targets)
    patterns, which = np.unique(seen, axis=1, return_inverse=True)
    parts = [
        Observations(rows.x[observed], rows.targets[observed][:, which.ravel() == pattern])
        for pattern, observed in enumerate(patterns.T)
    ]
    evidence = core.ExactEvidence([dense_model(kernel, part) for part in parts])
    theta = core.fit_hyperparameters(evidence, problem.starts(), problem.space.prior(), 1e-2).theta
    # From near zero, the logarithm of a noise would have no slope to come back by.
    least = min(1e-3 * problem.data.variance, 0.03 * problem.scales.step_variance())
    theta = LogParameters.of(theta).with_noise(
        np.maximum(LogParameters.of(theta).noise, np.log(least))
    )

    rows, filled = problem.data.rows, problem.data.rows.targets.copy()
    for column in filled.T:
        if (gaps := np.isnan(column)).any():
            model = dense_model(kernel, Observations(rows.x[~gaps], column[~gaps, None]))
            column[gaps] = core.Posterior(model, theta).predict(rows.x[gaps], False)[0][:, 0]
    scatter = core.Posterior(dense_model(kernel, Observations(rows.x, filled)), theta).scatter()
    counts = np.sqrt(np.sum(~np.isnan(rows.targets), axis=0))
    return LogParameters.of(theta), 0.98 * scatter / np.outer(counts, counts) + 0.02 * np.eye(
        len(scatter)
    )


def _optimize_in_chart(
    problem: FittingProblem,
    space: HyperparameterSpace,
    chart: _Chart,
    theta: Array,
    specific: Array,
    steps: int,
) -> tuple[core.Fit, Array, Array, Array]:
    """Return the fit, and theta, W and the diagonal where it ended."""
    rows, logs = problem.data.rows, np.log(specific[specific > 0])
    cuts = [len(theta), len(theta) + len(logs)]

    def unpacked(position: Array) -> tuple[Array, Array, Array]:
        log_parameters, diagonal, entries = np.split(position, cuts)
        return log_parameters, chart.loadings(entries), np.exp(diagonal) if len(logs) else specific

    def evidence(position: Array) -> tuple[float, Array]:
        log_parameters, loadings, diagonal = unpacked(position)
        output_covariance = loadings @ loadings.T + np.diag(diagonal)
        try:
            value, by_theta, by_output_covariance = likelihood(
                problem.compiled, rows, log_parameters, output_covariance
            )
        except np.linalg.LinAlgError:
            return -np.inf, np.zeros_like(position)
        by_diagonal = (by_output_covariance.diagonal() * diagonal)[: len(logs)]
        by_entries = (2 * chart.root.T @ by_output_covariance @ loadings)[chart.moves]
        return value, np.concatenate([by_theta, by_diagonal, by_entries])

    entries = np.zeros(chart.moves.sum())
    start = np.concatenate([theta, logs, entries])
    lower = np.concatenate([space.lower, np.full(len(logs), -25), entries - 1e3])
    upper = np.concatenate([space.upper, np.full(len(logs), 25), entries + 1e3])
    mean, precision, shape, rate = np.pad(space.densities, [(0, 0), (0, len(start) - len(theta))])
    prior = core.Hyperprior(lower, upper, mean, precision, shape, rate, 0 * start)
    curvatures = np.full(len(start), 2.0 * len(rows))
    curvatures[len(theta) - len(specific) : cuts[1]] /= 20
    fit = core.fit_hyperparameters(
        core.CalledEvidence(evidence, len(start)),
        start[None],
        prior,
        _TOLERANCE * np.sum(~np.isnan(rows.targets)),
        curvature_guess=curvatures,
        max_iterations=steps,
    )
    return fit, *unpacked(fit.theta)
