"""An exact model: a kernel, a noise and a mean, given observations, through some solver."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base import core
from gpfin._base.checks import Array, Mask, require_no_overflow
from gpfin.errors import GpfinWarning, InputError
from gpfin.gp.fitting.training_data import scaled_slopes
from gpfin.gp.log_parameters import LogParameters
from gpfin.gp.solvers.base import Moments, Solver
from gpfin.gp.solvers.choice import solver_for
from gpfin.gp.state import Observations, RegressorState, SolverSettings
from gpfin.gp.tables import labelled, row_labels
from gpfin.gp.targets import noise_array, slope_array, target_array


class ExactModel:
    """It shares the state's record of observations, to which `update` adds."""

    def __init__(self, state: RegressorState[Any], settings: SolverSettings) -> None:
        self._state, self._settings, self._width = state, settings, len(state.inputs.origins)
        self.solver = self._solver_for(len(state.observations))
        self.posterior = self.solver.condition(
            self._noisy(state.observations.joined()), state.parameters.theta
        )

    def _solver_for(self, rows: int) -> Solver:
        parameters = self._state.parameters
        return solver_for(self._settings, parameters.kernel, rows, self._width, parameters.theta)

    def _noisy(self, rows: Observations) -> Observations:
        """Return the rows as the solver takes them, to which a noise that varies is known noise."""
        if (noise := self._state.noise_function) is None:
            return rows
        return rows.with_added_noise(noise.above(self._state.parameters.noise_variance(), rows.x))

    @property
    def moments(self) -> Moments:
        return self.posterior.moments

    def predict(self, points: Array, with_variance: bool, /) -> tuple[Array, Array]:
        return self.moments.predict(points, with_variance)

    def covariance(self, points: Array, /) -> Array:
        return self.moments.covariance(points)

    def likelihood(self, theta: Array, with_gradient: bool) -> tuple[float, Array]:
        rows = self._state.observations.joined()
        informative = rows.informative()
        as_fitted = informative is rows and theta is self._state.parameters.theta
        if as_fitted and not with_gradient and (known := self.posterior.log_likelihood()):
            return known, np.empty(0)
        return self.solver.likelihood(self._noisy(informative), theta, with_gradient)

    def update(
        self, X: Any, x: Array, y: Any, observation_variance: Any, gradients: Any = None
    ) -> None:
        """Add the rows of X, which ``x`` holds as numbers."""
        outputs, observations = self._state.outputs, self._state.observations
        observed = target_array(y, X, x, outputs.labels)
        values = observed[:, None] if observed.ndim == 1 else observed
        if values.shape[1] != len(outputs.scale):
            raise InputError(f"y has {values.shape[1]} outputs; the model has {len(outputs.scale)}")
        mean = self._state.mean_function
        means = None if mean is None else mean.at(X, x)
        gaps = values - (outputs.offset if means is None else means)
        targets = np.where(np.abs(gaps) > 1e-15 * np.abs(values), gaps, 0.0) / outputs.scale
        new_rows = Observations(
            x.copy(),
            targets,
            noise_array(observation_variance, X, x),
            row_labels(X),
            None if gradients is None else self._new_slopes(gradients, X, x),
            None if means is None else means / outputs.scale,
        )
        before = self.moments.jitter
        solver = self._solver_for(len(observations) + len(new_rows))
        if solver.name != self.solver.name or not self.posterior.extend(self._noisy(new_rows)):
            rows = self._noisy(Observations.joined([observations.joined(), new_rows]))
            self.posterior = solver.condition(rows, self._state.parameters.theta)
            self.solver = solver
        observations.append(new_rows)
        self.report_jitter(before)

    def _new_slopes(self, gradients: Any, X: Any, x: Array) -> Array | None:
        labels, scale = self._state.inputs.labels, self._state.outputs.scale
        if (slopes := slope_array(gradients, X, x, labels, len(scale))) is None:
            return None
        if (new := ~np.isnan(slopes).all(axis=(0, 2)) & ~self.sloped).any():
            raise InputError(
                f"the fit had no gradients along input {self._input_name(new)}, so it does not "
                "know their noise; fit again with all the rows"
            )
        return scaled_slopes(slopes, X, x, self._state.mean_function, scale)

    @property
    def sloped(self) -> Mask:
        """Mark the inputs along which the fit had slopes."""
        steps = self._settings.slope_steps
        return np.zeros(self._width, dtype=bool) if steps is None else steps > 0

    def split_theta(self) -> tuple[LogParameters, Array]:
        """Return the theta of the values alone, and the logarithms for the slopes' noise."""
        return LogParameters.of(self._state.parameters.theta).split_slope_noise(
            int(self.sloped.sum())
        )

    def _input_name(self, marked: Mask) -> Any:
        first, labels = int(marked.argmax()), self._state.inputs.labels
        return first if labels is None else labels[first]

    def report_jitter(self, before: float = 0.0) -> None:
        if (jitter := self.moments.jitter) > before:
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
        mean, variance = self.moments.slopes(points, variances is not None)
        require_no_overflow(mean, variance)

        def presented(values: Array) -> Any:
            values = values * outputs.scale
            return labelled(values[..., 0] if outputs.flat else values, rows, inputs.labels)

        mean = mean.reshape(len(points), len(outputs.scale), self._width).swapaxes(1, 2)
        if (function := self._state.mean_function) is not None:
            mean = mean + function.slopes(points, rows, range(self._width)) / outputs.scale
        gradient = presented(mean)
        if variances is None:
            return gradient
        return gradient, presented(np.sqrt(variance[..., None] * variances))

    def _require_smooth(self) -> None:
        values = self.split_theta()[0].kernel_values
        kernel = self._state.parameters.kernel._compile(self._width)
        rough = np.isinf(core.kernel_slope_variances(kernel, values, np.ones(self._width)))
        if rough.any():
            name = self._input_name(rough)
            raise InputError(
                f"along input {name} the kernel is too rough to have a slope, so its deviation is "
                "infinite; use a Matern with nu above 1, or leave out return_std"
            )
