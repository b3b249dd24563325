"""What all the regressors have in common: predictions and draws in the user's units and labels."""

import math
import warnings
from abc import abstractmethod
from typing import TYPE_CHECKING, Any, Generic, Protocol, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import MultiOutputMixin, RegressorMixin

from gpfin._base.checks import Array, RandomState, integer, require_no_overflow, seed_of
from gpfin._base.memory import require_bytes, require_memory
from gpfin.errors import GpfinWarning, InputError
from gpfin.gp.fitting.bound_warnings import warn_of_bounds
from gpfin.gp.fitting.hyperparameters import with_fixed_values
from gpfin.gp.fitting.problem import FittingProblem, kernel_or_default
from gpfin.gp.fitting.training_data import TrainingData
from gpfin.gp.models.estimator import Estimator
from gpfin.gp.noise import NoiseFunction
from gpfin.gp.solvers.choice import prior_deviations
from gpfin.gp.solvers.draws import Shape, covariance_draws
from gpfin.gp.state import FittedHyperparameters, ModelSpecific, ObservationBuffer, RegressorState
from gpfin.gp.tables import InputFormat, labelled, row_labels
from gpfin.gp.targets import new_noise_array, paired_by_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class PosteriorProcess(Protocol):
    """A posterior over the scaled outputs."""

    def predict(self, points: Array, with_variance: bool, /) -> tuple[Array, Array]:
        """Return the mean by output, and if asked a variance that they share or one each."""

    def covariance(self, points: Array, /) -> Array: ...


class Regressor(MultiOutputMixin, RegressorMixin, Estimator, Generic[ModelSpecific]):  # type: ignore[misc]
    """A regressor whose targets are centred and scaled on the way in, and back on the way out."""

    _state: RegressorState[ModelSpecific]
    noise_variance_: Any

    @abstractmethod
    def _build_posterior(self) -> PosteriorProcess:
        """Return the posterior of ``_state``, and set the attributes that only this model has."""

    def _problem(
        self, X: Any, y: Any, observation_variance: Any = None, **options: Any
    ) -> FittingProblem:
        data = TrainingData.read(type(self).__name__, X, y, self.normalize, observation_variance)
        return FittingProblem.of(
            data, self.kernel, self.noise_variance, self.random_state, **options
        )

    def _store_fit(
        self,
        problem: FittingProblem,
        parameters: FittedHyperparameters,
        model_specific: ModelSpecific,
        noise: NoiseFunction | None = None,
    ) -> Self:
        data = problem.data
        shared = data.inputs, data.outputs, ObservationBuffer(data.rows), parameters
        self._set_state(RegressorState(*shared, model_specific, data.mean_function, noise))
        if isinstance(self, MarginalLikelihoodMixin):
            warn_of_bounds(problem, parameters, lambda theta: self._likelihood(theta, True)[1])
        return self

    def _derive_attributes(self) -> None:
        parameters = self._state.parameters
        self.theta_ = parameters.theta[parameters.free]
        self.kernel_ = parameters.kernel_at(parameters.theta, self.n_features_in_)
        self.noise_variance_ = parameters.noise_variance()
        self._posterior = self._build_posterior()

    def predict(
        self,
        X: ArrayLike,
        *,
        return_std: bool = False,
        return_cov: bool = False,
        include_noise: bool = False,
        observation_variance: ArrayLike | None = None,
    ) -> Any:
        """Return the posterior mean at the m rows of X, labelled as X is.

        The mean is in the units of y. Its shape is (m,), or (m, outputs) if y had two dimensions.

        Parameters
        ----------
        X : array or DataFrame of shape (m, d)
            The inputs, in the form that `fit` was given.
        return_std : bool
            Also return the standard deviation, which has the mean's shape.
        return_cov : bool
            Also return the covariance: (m, m), or (m, m, outputs) if y had two dimensions.
        include_noise : bool
            Describe a new observation in place of the underlying function.
        observation_variance : float or array of shape (m,), optional
            With ``include_noise``, the known noise variance of each new observation, in the units
            that `fit` takes it in. It comes on top of the model's own noise.
        """
        if return_std and return_cov:
            raise InputError("ask for return_std or for return_cov, not both")
        points, rows, outputs = self._points(X), row_labels(X), self._state.outputs
        if observation_variance is not None and not include_noise:
            raise InputError(
                "observation_variance is the noise of new observations, so it needs "
                "include_noise=True; leave it out to describe the function itself"
            )
        known = new_noise_array(observation_variance, X, points)
        noisy = include_noise and (return_std or return_cov)
        if noisy and known is None and self._state.observations.has_known_noise:
            warnings.warn(
                "the model was fitted with observation_variance, and include_noise leaves that "
                "noise out; give predict the observation_variance of the new rows, even if it is 0",
                GpfinWarning,
                stacklevel=2,
            )
        latent, variance = self._posterior.predict(points, bool(return_std))
        require_no_overflow(latent, variance)
        latent = self._with_mean_function(latent, X, points)
        noise = self._noise_at(points) if noisy else 0.0
        if noisy and known is not None:
            noise = noise + known[:, None] / self._output_variances()
        if return_std:
            return self._moments(latent, _by_output(variance) + noise, rows)
        mean = outputs.presented(latent * outputs.scale + outputs.offset, rows)
        if not return_cov:
            return mean
        job = f"the covariance of {len(points):,} points"
        require_memory(job, len(points), 1 + len(outputs.scale), "ask for return_std")
        covariance = np.atleast_3d(self._posterior.covariance(points))
        require_no_overflow(covariance)
        units = self._output_variances() * outputs.scale**2
        covariance = covariance * units
        covariance[np.diag_indices(len(points))] += noise * units
        return mean, labelled(covariance[..., 0] if outputs.flat else covariance, rows, rows)

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the R^2 of the predictions. Labelled rows and outputs are paired as in `fit`."""
        from sklearn.metrics import r2_score

        x = self._points(X)
        y = paired_by_label("y", y, X, x, self._state.outputs.labels)
        weights = paired_by_label("sample_weight", sample_weight, X, x)
        return float(r2_score(y, np.asarray(self.predict(X)), sample_weight=weights))

    def sample(
        self,
        X: ArrayLike,
        *,
        n_samples: int = 1,
        prior: bool = False,
        random_state: RandomState = None,
    ) -> Any:
        """Draw functions at the m rows of X: (m, n_samples), or (m, outputs, n_samples).

        They come from the posterior, or with ``prior`` or before any fit from the prior.
        ``random_state`` is a seed or a generator. Without it the model's own is used, so that
        each call gives the same draws.
        """
        count = integer("n_samples", n_samples, at_least=1)
        seed = seed_of(self.random_state if random_state is None else random_state)
        generator, fitted = np.random.default_rng(seed), self.__sklearn_is_fitted__()
        points = self._points(X) if fitted else InputFormat.of(X).read(X, type(self).__name__)
        shape = len(points), len(self._state.outputs.scale) if fitted else 1, count
        require_bytes(f"{math.prod(shape):,} drawn values", 24 * math.prod(shape), "draw fewer")
        if not fitted:
            kernel = kernel_or_default(self.kernel, points.shape[1])
            draws = self._prior_draws(kernel, points, generator, shape)[:, 0]
            return labelled(draws + self._unfitted_mean(X, points), row_labels(X))
        if prior:
            latent = self._prior_draws(self.kernel_, points, generator, shape)
            latent += self._prior_mean(points)[:, :, None]
        else:
            latent = self._draws(points, generator, shape)
        outputs = self._state.outputs
        if (function := self._state.mean_function) is not None:
            latent += (function.at(X, points) / outputs.scale)[:, :, None]
        draws = latent * outputs.scale[:, None] + outputs.offset[:, None]
        return labelled(draws[:, 0] if outputs.flat else draws, row_labels(X))

    def plot(self, X: ArrayLike | None = None) -> "Figure":
        """Draw the posterior of a model with one input, at X or around the data."""
        from gpfin.gp.models.plots import plot_posterior

        self._require_fitted()
        if self.n_features_in_ != 1:
            raise InputError(f"only one input can be plotted, and there are {self.n_features_in_}")
        x = self._state.observations.joined().x[:, 0]
        reach = 0.1 * (np.ptp(x) or 1.0)
        grid = np.linspace(x.min() - reach, x.max() + reach, int(np.clip(2 * len(x), 400, 4000)))
        points = grid[:, None] if X is None else self._points(X)
        latent, variance = self._posterior.predict(points, True)
        latent, order = self._with_mean_function(latent, X, points), points[:, 0].argsort()
        mean, std = (part[order] for part in self._moments(latent, variance, None))
        noisy = None
        if self._state.noise_function is not None:
            noisy = self._moments(latent, _by_output(variance) + self._noise_at(points), None)[1][
                order
            ]
        return plot_posterior(self._state, points[order, 0], mean, std, noisy, type(self).__name__)

    def _with_mean_function(self, latent: Array, X: Any, points: Array) -> Array:
        function, scale = self._state.mean_function, self._state.outputs.scale
        return latent if function is None else latent + function.at(X, points) / scale

    def _unfitted_mean(self, X: Any, points: Array) -> Array:
        """Return the prior mean before any fit, as one column."""
        return np.zeros((len(points), 1))

    def _noise_at(self, points: Array) -> Any:
        """Return `_noise`; or if the noise varies, a column with a row for each point."""
        floor, function = self._noise(), self._state.noise_function
        return floor if function is None else floor + function.above(floor, points)[:, None]

    def _draws(self, points: Array, generator: np.random.Generator, shape: Shape) -> Array:
        """Return posterior draws of the scaled outputs."""
        deviations = covariance_draws(self._posterior.covariance, points, generator, shape)
        return np.asarray(deviations + self._posterior.predict(points, False)[0][:, :, None])

    def _prior_draws(
        self, kernel: Any, points: Array, generator: np.random.Generator, shape: Shape
    ) -> Array:
        return prior_deviations(kernel, points, generator, shape)

    def _prior_mean(self, points: Array) -> Array:
        return np.zeros((len(points), 1))

    def _noise(self) -> Any:
        """Return the noise variance of the scaled outputs: one, or one for each."""
        return self.noise_variance_

    def _output_variances(self) -> Array:
        """Return what the posterior's variance is multiplied by for each scaled output."""
        return np.ones(len(self._state.outputs.scale))

    def _moments(self, latent: Array, variance: Array, rows: pd.Index | None) -> tuple[Any, Any]:
        outputs = self._state.outputs
        std = np.sqrt(_by_output(variance) * self._output_variances()) * outputs.scale
        mean = latent * outputs.scale + outputs.offset
        return outputs.presented(mean, rows), outputs.presented(std, rows)


def _by_output(variance: Array) -> Array:
    return variance[:, None] if variance.ndim == 1 else variance


class MarginalLikelihoodMixin:
    """Mixed into the regressors whose hyperparameters maximise a marginal likelihood."""

    _state: RegressorState[Any]
    theta_names_: list[str]

    @abstractmethod
    def _require_fitted(self) -> None: ...

    @abstractmethod
    def _likelihood(self, theta: Array, with_gradient: bool) -> tuple[float, Array]:
        """Return the log density of the informative scaled targets, and its gradient."""

    def log_marginal_likelihood(
        self, theta: ArrayLike | None = None, *, eval_gradient: bool = False
    ) -> Any:
        """Return the log density of y at ``theta``, or ``theta_``, and its gradient if asked."""
        self._require_fitted()
        parameters, scale = self._state.parameters, self._state.outputs.scale
        full_theta = with_fixed_values(parameters.theta, parameters.free, self.theta_names_, theta)
        value, gradient = self._likelihood(full_theta, bool(eval_gradient))
        if len(scale) > 1:  # A lone output is only centred.
            value -= float(self._cells() @ np.log(scale))
        return (value, gradient[parameters.free]) if eval_gradient else value

    def _cells(self) -> Array:
        """Return how many cells of each output the likelihood counts."""
        rows = self._state.observations.joined()
        return np.asarray(len(rows) * rows.informative_outputs(), dtype=float)
