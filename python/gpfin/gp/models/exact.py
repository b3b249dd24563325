"""An exact model: a kernel, a noise and a mean, given observations, through one of two solvers."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base import core
from gpfin._base.checks import Array, require_no_overflow
from gpfin.errors import GpfinWarning, InputError
from gpfin.gp.fitting.hyperparameters import spread
from gpfin.gp.solvers.dense import DenseSolver, dense_model
from gpfin.gp.solvers.state_space import StateSpaceSolver, chosen_form, series_evidence
from gpfin.gp.state import Exact, Observations, RegressorState
from gpfin.gp.tables import labelled, row_labels
from gpfin.gp.targets import noise_array, target_array
from gpfin.kernels import Kernel


def trend_of(x: Array, kind: str) -> list[Array]:
    """Return the centre, and directions along which the inputs vary independently and equally."""
    centre, sizes = x.mean(axis=0), spread("X", x)
    if kind == "constant":
        return [centre, np.empty((x.shape[1], 0))]
    _, strengths, axes = np.linalg.svd((x - centre) / sizes / np.sqrt(len(x)), full_matrices=False)
    kept = strengths > 1e-7
    if len(x) <= 1 + kept.sum():
        raise InputError(f"a linear mean needs more rows than coefficients (n_samples={len(x)})")
    return [centre, axes[kept].T / strengths[kept] / sizes[:, None]]


def _compiled_trend(exact: Exact) -> core.Trend | None:
    return None if exact.trend is None else core.Trend(*exact.trend)


def exact_evidence(kernel: Kernel, rows: Observations, exact: Exact) -> core.Evidence:
    trend = _compiled_trend(exact)
    if form := chosen_form(exact.solver, kernel, *rows.x.shape):
        return series_evidence(form, rows, trend)
    return core.ExactEvidence([dense_model(kernel._compile(rows.x.shape[1]), rows, trend)])


class ExactModel:
    """It shares the state's record of observations, to which `update` adds."""

    def __init__(self, state: RegressorState[Any], exact: Exact) -> None:
        self._state, self._exact, self._width = state, exact, len(state.inputs.origins)
        self._compiled = state.parameters.kernel._compile(self._width)
        self.solver = self._solved(state.record.whole())

    def _form(self, rows: int) -> core.MarkovForm | None:
        return chosen_form(self._exact.solver, self._state.parameters.kernel, rows, self._width)

    def _solved(self, rows: Observations) -> DenseSolver | StateSpaceSolver:
        given = rows, _compiled_trend(self._exact), self._state.parameters.theta
        form = self._form(len(rows))
        return StateSpaceSolver(form, *given) if form else DenseSolver(self._compiled, *given)

    @property
    def posterior(self) -> core.Posterior | core.SeriesPosterior:
        return self.solver.posterior

    def predict(self, points: Array, with_variance: bool, /) -> tuple[Array, Array]:
        return self.posterior.predict(points, with_variance)

    def covariance(self, points: Array, /) -> Array:
        return self.posterior.covariance(points)

    def likelihood(self, theta: Array, with_gradient: bool) -> tuple[float, Array]:
        parameters, rows = self._state.parameters, self._state.record.whole()
        informative = rows.informative()
        if isinstance(self.solver, DenseSolver) and informative is rows:
            if theta is parameters.theta and not with_gradient:  # The factor already holds it.
                return self.solver.posterior.log_likelihood(), np.empty(0)
            return self.solver.posterior.likelihood_at(theta, with_gradient)
        return exact_evidence(parameters.kernel, informative, self._exact)(theta)

    def update(self, X: Any, x: Array, y: Any, observation_variance: Any) -> None:
        """Add the rows of X, which ``x`` holds as numbers."""
        outputs, record = self._state.outputs, self._state.record
        given = target_array(y, X, x, outputs.labels)
        values = given[:, None] if given.ndim == 1 else given
        if values.shape[1] != len(outputs.scale):
            raise InputError(f"y has {values.shape[1]} outputs; the model has {len(outputs.scale)}")
        gaps = values - outputs.offset
        targets = np.where(np.abs(gaps) > 1e-15 * np.abs(values), gaps, 0.0) / outputs.scale
        noise = noise_array(observation_variance, X, x)
        more, before = Observations(x.copy(), targets, noise, row_labels(X)), self.posterior.jitter
        outgrown = isinstance(self.solver, DenseSolver) and self._form(len(record) + len(more))
        if outgrown or not self.solver.extend(more):
            self.solver = self._solved(Observations.joined([record.whole(), more]))
        record.append(more)
        self.report_jitter(before)

    def report_jitter(self, before: float = 0.0) -> None:
        if (jitter := self.posterior.jitter) > before:
            warnings.warn(
                f"the covariance is nearly singular, so {jitter:.3g} was added to the noise "
                "variance; repeated or very close inputs need some noise",
                GpfinWarning,
                stacklevel=4 if before else 3,
            )

    def slopes(self, points: Array, rows: pd.Index | None, variances: Array | None) -> Any:
        """Return the gradient in the user's units; given each output's variance, its deviation."""
        inputs, outputs = self._state.inputs, self._state.outputs
        if variances is not None:
            self._require_smooth()
        mean, variance = self.posterior.slopes(points, variances is not None)
        require_no_overflow(mean, variance)

        def presented(values: Array) -> Any:
            values = values * outputs.scale
            return labelled(values[..., 0] if outputs.flat else values, rows, inputs.labels)

        gradient = presented(
            mean.reshape(len(points), len(outputs.scale), self._width).swapaxes(1, 2)
        )
        if variances is None:
            return gradient
        return gradient, presented(np.sqrt(variance[..., None] * variances))

    def _require_smooth(self) -> None:
        values, labels = np.exp(self._state.parameters.theta[:-1]), self._state.inputs.labels
        rough = np.isinf(core.kernel_slope_variances(self._compiled, values, np.ones(self._width)))
        if rough.any():
            name = rough.argmax() if labels is None else labels[int(rough.argmax())]
            raise InputError(
                f"along input {name} the kernel is too rough to have a slope, so its deviation is "
                "infinite; use a Matern with nu above 1, or leave out return_std"
            )
