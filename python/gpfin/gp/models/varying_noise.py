"""A fit in which the kernel and a noise function are learned by turns, through any solver."""

import numpy as np

from gpfin._base.checks import Array
from gpfin.gp.fitting.noise_function import PredictionErrors, fitted_noise
from gpfin.gp.fitting.problem import FittingProblem
from gpfin.gp.log_parameters import LogParameters
from gpfin.gp.noise import NoiseFunction
from gpfin.gp.solvers.base import Solver
from gpfin.gp.solvers.choice import solver_for
from gpfin.gp.state import Observations

_FEWEST_ROWS, _MOST_ROUNDS = 20, 3
# The noise is learned from so many rows at most. Up to twice that, all are left out in turn.
_MOST_ERRORS = 10_000
# The rounds end when one changes the log of the noise variance by less than this, on average.
_SETTLED = 0.05


def with_varying_noise(
    problem: FittingProblem, solver: Solver, theta: Array, progress: bool
) -> tuple[Array, NoiseFunction | None]:
    """Go on from ``theta``, which is the fit with a constant noise. That stands if it is as good.

    The noise variance of the new theta is the least of any row. What a row has above it reaches
    the solver as known noise.
    """
    rows = problem.data.rows.informative()
    if len(rows) < _FEWEST_ROWS:
        return theta, None
    settings = solver.resolved_settings(rows, theta)
    predictor = solver_for(settings, problem.kernel, len(rows), rows.x.shape[1], theta)
    lowest, highest = (
        LogParameters.of(end).noise_variance for end in (problem.space.lower, problem.space.upper)
    )
    noise, floor, above = None, LogParameters.of(theta).noise_variance, np.zeros(len(rows))
    for _ in range(_MOST_ROUNDS):
        errors = _errors(
            predictor, rows.with_added_noise(above), theta, floor + above, problem.seed
        )
        if (noise := fitted_noise(errors, noise)) is None:
            break
        before, variances = floor + above, noise.above(0.0, rows.x)
        floor = float(np.clip(variances.min(), lowest, highest))
        above = np.maximum(variances - floor, 0.0)
        resumed = problem.resumed(
            rows.with_added_noise(above), LogParameters.of(theta).with_noise(np.log(floor))
        )
        theta = solver.learn(resumed, 0, progress)
        if np.abs(np.log((floor + above) / before)).mean() < _SETTLED:
            break
    return theta, noise


def _errors(
    solver: Solver, rows: Observations, theta: Array, learned: Array, seed: int
) -> PredictionErrors:
    """``learned`` is the part of each row's noise variance that is being learned."""
    order = np.random.default_rng(seed).permutation(len(rows))
    if len(rows) <= 2 * _MOST_ERRORS:
        taken = np.sort(order[:_MOST_ERRORS])
        means, variances = solver.condition(rows, theta).moments.leave_one_out()
        means, variances = means[taken], variances[taken]
    else:
        taken, kept = map(np.sort, np.split(order, [min(_MOST_ERRORS, len(rows) // 4)]))
        moments = solver.condition(rows.subset(kept), theta).moments
        means, variances = moments.predict(rows.x[taken], True)
        assert rows.noise is not None
        variances = variances + LogParameters.of(theta).noise_variance + rows.noise[taken]
    squares = ((rows.targets[taken] - means) ** 2).mean(axis=1)
    explained = np.maximum(variances - learned[taken], 0.0)
    return PredictionErrors(rows.x[taken], squares, explained, rows.targets.shape[1])
