"""Exact regression on values and observed slopes: the dense solver, with a row for each slope."""

import dataclasses

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin._base.memory import require_memory
from gpfin.errors import InputError
from gpfin.gp.fitting.problem import FittingProblem
from gpfin.gp.solvers.base import Posterior, Solver
from gpfin.gp.solvers.dense import DensePosterior
from gpfin.gp.state import Observations, SolverSettings
from gpfin.kernels import Kernel
from gpfin.kernels._scales import Scales


def with_gradients(settings: SolverSettings, problem: FittingProblem) -> SolverSettings:
    """Return the settings for a problem with slopes, unless the solver or the kernel takes none."""
    steps, labels = problem.data.slope_steps, problem.data.inputs.labels
    if steps is None:
        return settings
    if settings.solver not in ("auto", "dense"):
        raise InputError(
            f'solver="{settings.solver}" does not take gradients; use "dense" or "auto"'
        )
    for column in np.flatnonzero(steps).tolist():
        if not _takes_slopes(problem.kernel, column, len(steps)):
            leaves = problem.kernel._leaves()
            parts = [leaf for leaf in leaves if not _takes_slopes(leaf, column, len(steps))]
            raise InputError(
                f"{(parts or [problem.kernel])[0]!r} has no derivative along input "
                f"{column if labels is None else labels[column]} that gradients could inform; use "
                "a smooth kernel, such as SquaredExponential or a Matern with nu above 1"
            )
    return dataclasses.replace(settings, solver="dense", slope_steps=steps)


def _takes_slopes(kernel: Kernel, column: int, width: int) -> bool:
    compiled, point = kernel._compile(width), np.ones(width)
    values = np.ones(len(kernel._hyperparameters(Scales.standard(width))))
    joint = core.kernel_with_slopes(compiled, np.eye(width)[column])
    try:
        core.kernel_diagonal(joint, np.append(values, 1.0), _marked(point[None], column + 1))
    except InputError:
        return False
    return bool(np.isfinite(core.kernel_slope_variances(compiled, values, point)[column]))


def _marked(points: Array, marks: object = 0) -> Array:
    """Add the core's last column: 0 for a value, and 1 + k for the slope along input k."""
    return np.column_stack([points, np.full(len(points), marks)])


def _stacked(rows: Observations, steps: Array) -> Observations:
    """Return the values, then the known slopes input by input, each times its input's step."""
    if rows.slopes is None:
        return Observations(_marked(rows.x), rows.targets, rows.noise)
    inputs, places = np.nonzero(~np.isnan(rows.slopes[:, :, 0].T))
    slopes = Observations(
        _marked(rows.x[places], inputs + 1), rows.slopes[places, inputs] * steps[inputs, None]
    )
    return Observations.joined([Observations(_marked(rows.x), rows.targets, rows.noise), slopes])


def _require_room(rows: int, matrices: int) -> None:
    job = f"an exact fit of {rows:,} values and slopes"
    require_memory(job, rows, matrices, "take fewer rows, or set some gradients to NaN")


def _log_steps(marks: Array, steps: Array, n_outputs: int) -> float:
    """Return what turns the log density of the stacked rows into that of the slopes themselves."""
    return n_outputs * float(np.log(np.append(1.0, steps)[marks.astype(int)]).sum())


class GradientMoments:
    """They hide the marks and the rows of slopes of a dense posterior."""

    def __init__(self, dense: DensePosterior, marks: Array) -> None:
        self._dense, self._marks = dense, marks

    @property
    def jitter(self) -> float:
        return self._dense.moments.jitter

    def predict(self, points: Array, with_variance: bool, /) -> tuple[Array, Array]:
        return self._dense.moments.predict(_marked(points), with_variance)

    def covariance(self, points: Array, /) -> Array:
        return self._dense.moments.covariance(_marked(points))

    def slopes(self, points: Array, with_variance: bool, /) -> tuple[Array, Array]:
        mean, variance = self._dense.moments.slopes(_marked(points), with_variance)
        return np.delete(mean, np.s_[points.shape[1] :: points.shape[1] + 1], 1), variance[:, :-1]

    def leave_one_out(self) -> tuple[Array, Array]:
        mean, variance = self._dense.moments.leave_one_out()
        return mean[self._marks == 0], variance[self._marks == 0]

    def coefficients(self) -> Array:
        return self._dense.moments.coefficients()


class GradientPosterior(Posterior):
    def __init__(self, model: core.Model, theta: Array, rows: Observations, steps: Array) -> None:
        self._dense, self._steps = DensePosterior(model, theta, len(rows)), steps
        self._marks, self._outputs = rows.x[:, -1], rows.targets.shape[1]
        super().__init__(GradientMoments(self._dense, self._marks))

    def extend(self, new_rows: Observations) -> bool:
        stacked = _stacked(new_rows, self._steps)
        _require_room(len(self._marks) + len(stacked), 3)
        self._dense.extend(stacked)
        self._marks = np.append(self._marks, stacked.x[:, -1])
        self.moments = GradientMoments(self._dense, self._marks)
        return True

    def log_likelihood(self) -> float:
        return self._dense.log_likelihood() + _log_steps(self._marks, self._steps, self._outputs)


class GradientSolver(Solver):
    name = "dense"

    def __init__(
        self, kernel: Kernel, settings: SolverSettings, n_inputs: int, steps: Array
    ) -> None:
        super().__init__(kernel, settings, n_inputs)
        self._steps = steps

    def evidence(self, rows: Observations) -> core.Evidence:
        """It is short of the likelihood by a constant."""
        return core.ExactEvidence([self._model(_stacked(rows, self._steps))])

    def likelihood(
        self, rows: Observations, theta: Array, with_gradient: bool
    ) -> tuple[float, Array]:
        if not with_gradient:
            return self.condition(rows, theta).log_likelihood(), np.empty(0)
        value, gradient = self.evidence(rows)(theta)
        marks = _stacked(rows, self._steps).x[:, -1]
        return value + _log_steps(marks, self._steps, rows.targets.shape[1]), gradient

    def condition(self, rows: Observations, theta: Array) -> GradientPosterior:
        stacked = _stacked(rows, self._steps)
        return GradientPosterior(self._model(stacked), theta, stacked, self._steps)

    def _model(self, stacked: Observations) -> core.Model:
        _require_room(len(stacked), 2)
        x, y, noise = stacked.x, stacked.targets, stacked.noise
        kernel = core.kernel_with_slopes(self.compiled, self._steps)
        trend = None if self.trend is None else core.trend_with_slopes(self.trend, self._steps)
        return core.Model(kernel, x, y, serial=False, known_noise=noise, trend=trend)
