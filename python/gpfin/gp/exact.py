"""What the regressors that factor the whole covariance have in common."""

import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn import exceptions
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin

from gpfin import _core
from gpfin._checks import Array, RandomState, float_array, integer, number, seed_of
from gpfin._lapack import install_lapack
from gpfin.errors import GpfinWarning, InputError
from gpfin.gp.hyperparameters import Hyperparameters, spread
from gpfin.gp.tables import input_matrix, labelled, target_array
from gpfin.kernels import Kernel, Matern
from gpfin.kernels._base import Scales, checked_kernel

# A fit ends when a step gains less log likelihood than this.
_TOLERANCE = 1e-7
# With no noise given and none fitted, it is this share of the kernel's variance.
_NEGLIGIBLE_NOISE = 1e-10


@dataclass(frozen=True)
class Problem:
    """What a fit works on. ``theta`` holds the values given, or else the defaults."""

    kernel: _core.Kernel
    x: Array
    targets: Array
    box: Hyperparameters
    theta: Array
    restarts: Array

    def best_theta(self, targets: Array, *, pooled: bool = False) -> Array:
        box, starts = self.box, np.vstack([self.box.starts, self.restarts])
        if not np.array_equal(self.theta, starts[0]):
            starts = np.vstack([self.theta.clip(box.lower, box.upper), starts])
        fit = _core.fit_hyperparameters(
            self.kernel,
            self.x,
            targets,
            starts,
            box.flat_prior(),
            _TOLERANCE,
            serial=False,
            pooled=pooled,
        )
        if not fit.converged:
            message = "the fit stopped at its iteration limit; a simpler kernel may fit better"
            warnings.warn(message, GpfinWarning, stacklevel=4)
        return fit.theta

    def posterior(self, theta: Array) -> _core.Posterior:
        return _core.Posterior(self.kernel, self.x, self.targets, theta, False)


class NotFittedError(InputError, exceptions.NotFittedError):  # type: ignore[misc]
    """A model was used before it was fitted."""


class ExactProcess(MultiOutputMixin, RegressorMixin, BaseEstimator, ABC):  # type: ignore[misc]
    """A process whose covariance is the kernel's between points times another between outputs."""

    kernel: Kernel | None
    noise_variance: float | None
    optimize: bool
    n_restarts: int
    normalize: bool
    random_state: RandomState

    @abstractmethod
    def _fit_posterior(self, problem: Problem, scale: Array) -> _core.Posterior:
        """Return the posterior of the scaled targets, with hyperparameters fitted if asked."""

    @abstractmethod
    def _output_variances(self) -> Array:
        """Return what the posterior's variance is multiplied by for each scaled output."""

    @abstractmethod
    def _mix_outputs(self, normal: Array, generator: np.random.Generator) -> Array:
        """Turn independent normal draws, (m, outputs, samples), into the outputs' own law."""

    @abstractmethod
    def _likelihood(self, theta: Array, with_gradient: bool) -> tuple[float, Array]:
        """Return the log density of the scaled targets, and its gradient."""

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit to inputs X of shape (n, d) and targets y of shape (n,) or (n, outputs)."""
        x = np.array(input_matrix(X))
        if len(x) == 0:
            raise InputError("X has no rows: a fit needs at least one observation")
        given = target_array(y, X, len(x))
        outputs = given.reshape(len(x), -1)
        spreads = spread("y", outputs, centred=self.normalize)
        variance = float(np.mean(spreads**2))
        offset = outputs.mean(axis=0) if self.normalize else np.zeros_like(spreads)
        scale = spreads / np.sqrt(variance) if self.normalize else np.ones_like(spreads)
        targets = (outputs - offset) / scale

        kernel = Matern(length_scale=[1.0] * x.shape[1]) if self.kernel is None else self.kernel
        compiled = checked_kernel("kernel", kernel)._compile(x.shape[1])
        noise = self.noise_variance
        if noise is not None:
            noise = number("noise_variance", noise, at_least=0)
        scales = Scales(spread("X", x), x.mean(axis=0), variance)
        box = Hyperparameters.of(kernel, scales, noise)
        theta = box.given
        if self.kernel is None:
            theta = np.append(box.starts[0, :-1], theta[-1])
        if noise is None and not self.optimize:
            prior = _core.kernel_matrix(compiled, np.exp(theta[:-1]), x[:100], None)
            theta[-1] = np.log(_NEGLIGIBLE_NOISE * (prior.diagonal().mean() or variance))

        install_lapack()
        n_restarts = integer("n_restarts", self.n_restarts, at_least=0, at_most=10_000)
        restarts = box.random_starts(n_restarts, seed_of(self.random_state))
        posterior = self._fit_posterior(Problem(compiled, x, targets, box, theta, restarts), scale)
        self.theta_, self.theta_names_ = posterior.theta, box.names
        *values, fitted_noise = np.exp(self.theta_).tolist()
        as_given = not self.optimize and self.kernel is not None
        self.kernel_ = kernel if as_given else kernel._with_values(iter(values))
        self.noise_variance_ = fitted_noise if self.optimize or noise is None else noise
        self.n_features_in_ = x.shape[1]
        self._offset, self._scale, self._flat = offset, scale, given.ndim == 1
        self._input_labels = X.columns if isinstance(X, pd.DataFrame) else None
        self._output_labels = y.columns if isinstance(y, pd.DataFrame) else None
        self.jitter_ = 0.0
        self._adopt(posterior, x, targets)
        return self

    def update(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Add observations in O(n^2) each, keeping the hyperparameters and the prior mean."""
        x = self._points(X)
        given = target_array(y, X, len(x), self._output_labels)
        outputs = given[:, None] if given.ndim == 1 else given
        if outputs.shape[1] != len(self._scale):
            raise InputError(f"y has {outputs.shape[1]} outputs; the model has {len(self._scale)}")
        targets = (outputs - self._offset) / self._scale
        posterior = self._posterior.extended(x, targets)
        self._adopt(posterior, np.vstack([self._x, x]), np.vstack([self._targets, targets]))
        return self

    def predict(
        self,
        X: ArrayLike,
        *,
        return_std: bool = False,
        return_cov: bool = False,
        include_noise: bool = False,
    ) -> Any:
        """Return the posterior mean at the m rows of X, labelled as X is.

        Parameters
        ----------
        return_std : bool
            Also return the standard deviation, which has the mean's shape.
        return_cov : bool
            Also return the covariance: (m, m), or (m, m, outputs) if y had two dimensions.
        include_noise : bool
            Describe a new observation in place of the underlying function.
        """
        if return_std and return_cov:
            raise InputError("ask for return_std or for return_cov, not both")
        points = self._points(X)
        noise = self.noise_variance_ if include_noise else 0.0
        latent, variance = self._posterior.predict(points, bool(return_std))
        mean = labelled(self._shaped(latent * self._scale + self._offset), X, self._output_labels)
        if return_std:
            std = np.sqrt(np.outer(variance + noise, self._output_variances())) * self._scale
            return mean, labelled(self._shaped(std), X, self._output_labels)
        if return_cov:
            covariance = self._posterior.covariance(points)
            covariance[np.diag_indices(len(points))] += noise
            covariance = self._shaped(
                covariance[:, :, None] * (self._output_variances() * self._scale**2)
            )
            return mean, labelled(covariance, X, X.index if isinstance(X, pd.DataFrame) else None)
        return mean

    def sample(self, X: ArrayLike, *, n_samples: int = 1) -> Any:
        """Draw functions from the posterior: (m, n_samples), or (m, outputs, n_samples)."""
        points = self._points(X)
        shape = (len(points), len(self._scale), integer("n_samples", n_samples, at_least=1))
        # A posterior covariance is often singular, so its root comes from eigenvalues.
        variances, directions = np.linalg.eigh(self._posterior.covariance(points))
        generator = np.random.default_rng(seed_of(self.random_state))
        normal = self._mix_outputs(generator.standard_normal(shape), generator)
        latent = np.tensordot(directions * np.sqrt(variances.clip(min=0)), normal, axes=1)
        latent += self._posterior.predict(points, False)[0][:, :, None]
        draws = latent * self._scale[:, None] + self._offset[:, None]
        return labelled(draws[:, 0] if self._flat else draws, X)

    def log_marginal_likelihood(
        self, theta: ArrayLike | None = None, *, eval_gradient: bool = False
    ) -> Any:
        """Return the log density of y at ``theta``, or ``theta_``, and its gradient if asked."""
        self._require_fitted()
        rescaling = len(self._x) * float(np.log(self._scale).sum())
        at = self.theta_ if theta is None else float_array("theta", theta)
        if at.shape != self.theta_.shape:
            raise InputError(f"theta must hold the logarithms of {', '.join(self.theta_names_)}")
        value, gradient = self._likelihood(at, bool(eval_gradient))
        return (value - rescaling, gradient) if eval_gradient else value - rescaling

    def _adopt(self, posterior: _core.Posterior, x: Array, targets: Array) -> None:
        more_jitter = posterior.jitter > self.jitter_
        self._posterior, self._x, self._targets = posterior, x, targets
        self.jitter_ = posterior.jitter
        if more_jitter:
            warnings.warn(
                f"the covariance is nearly singular, so {self.jitter_:.3g} was added to the noise "
                "variance; repeated or very close inputs need some noise",
                GpfinWarning,
                stacklevel=3,
            )

    def _require_fitted(self) -> None:
        if not hasattr(self, "_posterior"):
            raise NotFittedError(f"this {type(self).__name__} is not fitted yet; call fit first")

    def _points(self, X: ArrayLike) -> Array:
        self._require_fitted()
        points = input_matrix(X, self._input_labels)
        if points.shape[1] != self.n_features_in_:
            raise InputError(
                f"X has {points.shape[1]} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input"
            )
        return points

    def _shaped(self, by_output: Array) -> Array:
        return by_output[..., 0] if self._flat else by_output

    def __getstate__(self) -> dict[str, Any]:
        # The factor is n^2 numbers and belongs to one build of the core, so it is made again.
        return {key: item for key, item in super().__getstate__().items() if key != "_posterior"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if hasattr(self, "_x"):
            install_lapack()
            compiled = self.kernel_._compile(self.n_features_in_)
            self._posterior = _core.Posterior(compiled, self._x, self._targets, self.theta_, False)
