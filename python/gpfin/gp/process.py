"""What all the regressors have in common."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import MultiOutputMixin, RegressorMixin

from gpfin._base import core
from gpfin._base.checks import Array, integer, require_no_overflow, seed_of
from gpfin._base.memory import require_memory
from gpfin.errors import InputError
from gpfin.gp.estimator import Estimator
from gpfin.gp.hyperparameters import Hyperparameters, spread
from gpfin.gp.tables import InputFormat, labelled, row_labels, target_array
from gpfin.kernels import Kernel, LogNormal, Matern
from gpfin.kernels._base import checked_kernel
from gpfin.kernels._parameter import checked_value
from gpfin.kernels._scales import Scales, spectrum_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# With no noise given and none fitted, it is this share of the kernel's variance.
_NEGLIGIBLE_NOISE = 1e-10


class Belief(Protocol):
    """A posterior over the scaled outputs."""

    def predict(self, points: Array, with_variance: bool, /) -> tuple[Array, Array]:
        """Return the mean by output, and if asked a variance that they share or one each."""

    def covariance(self, points: Array, /) -> Array: ...


@dataclass(frozen=True)
class Problem:
    """What a fit works on. ``theta`` holds the values given, or else the defaults."""

    kernel: core.Kernel
    box: Hyperparameters
    theta: Array
    seed: int


class Process(MultiOutputMixin, RegressorMixin, Estimator):  # type: ignore[misc]
    """A regressor whose targets are centred and scaled on the way in, and back on the way out."""

    noise_variance: float | None
    normalize: bool
    #: By role, the priors of hyperparameters that have none of their own.
    _PRIORS: ClassVar[Mapping[str, LogNormal] | None] = None

    # What `_derive` sets.
    _belief: Belief
    noise_variance_: float

    @abstractmethod
    def _learn(self, state: dict[str, Any], problem: Problem) -> dict[str, Any]:
        """Return the state's other entries, ``theta`` among them."""

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit to inputs X of shape (n, d) and targets y of shape (n,) or (n, outputs).

        A column of dates counts in days.
        """
        return self._fit(self._read_training_inputs(X), X, y)

    def _fit(self, state: dict[str, Any], X: Any, y: Any) -> Self:
        x = state["x"]
        given = target_array(y, X, len(x))
        outputs = given.reshape(len(x), -1)
        spreads = spread("y", outputs, centred=self.normalize)
        variance = float(np.mean(spreads**2))
        offset = outputs.mean(axis=0) if self.normalize else np.zeros_like(spreads)
        scale = spreads / np.sqrt(variance) if self.normalize else np.ones_like(spreads)
        targets = (outputs - offset) / scale

        kernel, noise = self._kernel_for(x.shape[1]), self.noise_variance
        compiled = kernel._compile(x.shape[1])
        if np.ndim(noise):  # type: ignore[arg-type]
            raise InputError(
                "noise_variance must be one number; for one per row, give GPRegressor's fit an "
                "observation_variance"
            )
        if noise is not None:
            noise = checked_value("noise_variance", noise, at_least=0)
        scales = Scales(spread("X", x), x.mean(axis=0), variance, spectrum_of(x, targets[:, 0]))
        box = Hyperparameters.of(kernel, scales, noise, priors=self._PRIORS)
        theta = np.append((box.starts[0] if self.kernel is None else box.given)[:-1], box.given[-1])
        if noise is None and not getattr(self, "optimize", True):
            prior = core.kernel_diagonal(compiled, np.exp(theta[:-1]), x[:1000])
            theta[-1] = np.log(_NEGLIGIBLE_NOISE * (prior.mean() or variance))

        state = state | {
            "row_labels": row_labels(X),
            "targets": targets,
            "offset": offset,
            "scale": scale,
            "flat": given.ndim == 1,
            "output_labels": y.columns if isinstance(y, pd.DataFrame) else None,
            "kernel": kernel,
            "noise_variance": noise,
            "names": box.names,
            "free": box.free,
        }
        problem = Problem(compiled, box, theta, seed_of(self.random_state))
        return self._adopt(state | self._learn(state, problem))

    def _kernel_for(self, n_inputs: int) -> Kernel:
        if self.kernel is None:
            return Matern(length_scale=[1.0] * n_inputs)
        return checked_kernel("kernel", self.kernel)

    def _derive(self) -> None:
        state = self._state
        self._compiled = state["kernel"]._compile(self.n_features_in_)
        self.theta_ = state["theta"][state["free"]]
        self.theta_names_ = np.array(state["names"])[state["free"]].tolist()
        self.kernel_ = kernel_at(state["kernel"], state["theta"][:-1], self.n_features_in_)
        given, fitted = state["noise_variance"], float(np.exp(state["theta"][-1]))
        unmoved = given is not None and np.isclose(fitted, given, rtol=1e-13, atol=1e-299)
        self.noise_variance_ = float(given) if unmoved else fitted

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
        points, rows = self._points(X), row_labels(X)
        noise = self._noise() if include_noise else 0.0
        latent, variance = self._belief.predict(points, bool(return_std))
        require_no_overflow(latent, variance)
        if return_std:
            return self._moments(latent, variance + noise, rows)
        mean = self._presented(latent * self._state["scale"] + self._state["offset"], rows)
        if not return_cov:
            return mean
        covariance = self._covariance(points)
        covariance[np.diag_indices(len(points))] += noise
        covariance = covariance * (self._output_variances() * self._state["scale"] ** 2)
        return mean, labelled(covariance[..., 0] if self._state["flat"] else covariance, rows, rows)

    def sample(self, X: ArrayLike, *, n_samples: int = 1, prior: bool = False) -> Any:
        """Draw functions at the m rows of X: (m, n_samples), or (m, outputs, n_samples).

        They come from the posterior, or with ``prior`` or before any fit from the prior.
        """
        count = integer("n_samples", n_samples, at_least=1)
        generator = np.random.default_rng(seed_of(self.random_state))
        if not self.__sklearn_is_fitted__():
            points = InputFormat.of(X).read(X, type(self).__name__)
            require_memory(f"sampling at {len(points):,} points", len(points), 4, "use fewer")
            root = root_of(self._kernel_for(points.shape[1])(points))
            latent = np.tensordot(root, self._shocks(generator, (len(points), 1, count), True), 1)
            return labelled(latent[:, 0], row_labels(X))
        points, state = self._points(X), self._state
        require_memory(f"sampling at {len(points):,} points", len(points), 4, "use fewer")
        latent = self._draws(points, generator, (len(points), len(state["scale"]), count), prior)
        draws = latent * state["scale"][:, None] + state["offset"][:, None]
        return labelled(draws[:, 0] if state["flat"] else draws, row_labels(X))

    def plot(self, X: ArrayLike | None = None) -> "Figure":
        """Draw the posterior of a model with one input, at X or around the data."""
        from gpfin.gp.plots import plot_posterior

        self._require_fitted()
        if self.n_features_in_ != 1:
            raise InputError(f"only one input can be plotted, and there are {self.n_features_in_}")
        x = self._state["x"][:, 0]
        reach = 0.1 * (np.ptp(x) or 1.0)
        grid = np.linspace(x.min() - reach, x.max() + reach, 400)
        grid = grid if X is None else np.sort(self._points(X)[:, 0])
        mean, std = self._moments(*self._belief.predict(grid[:, None], True), None)
        return plot_posterior(self._state, grid, mean, std, type(self).__name__)

    def _draws(
        self,
        points: Array,
        generator: np.random.Generator,
        shape: tuple[int, int, int],
        prior: bool,
    ) -> Array:
        covariance = self.kernel_(points) if prior else self._belief.covariance(points)
        latent = np.tensordot(root_of(covariance), self._shocks(generator, shape, prior), axes=1)
        mean = self._prior_mean(points) if prior else self._belief.predict(points, False)[0]
        return np.asarray(latent + mean[:, :, None])

    def _prior_mean(self, points: Array) -> Array:
        return np.zeros((len(points), 1))

    def _shocks(
        self, generator: np.random.Generator, shape: tuple[int, int, int], prior: bool
    ) -> Array:
        """Return draws, (points, outputs, samples), that are uncorrelated between points."""
        return generator.standard_normal(shape)

    def _noise(self) -> float:
        return self.noise_variance_

    def _output_variances(self) -> Array:
        """Return what the belief's variance is multiplied by for each scaled output."""
        return np.ones(len(self._state["scale"]))

    def _covariance(self, points: Array) -> Array:
        job, outputs = f"the covariance of {len(points):,} points", len(self._state["scale"])
        require_memory(job, len(points), 1 + outputs, "ask for return_std")
        covariance = np.atleast_3d(self._belief.covariance(points))
        require_no_overflow(covariance)
        return covariance

    def _moments(self, latent: Array, variance: Array, rows: pd.Index | None) -> tuple[Any, Any]:
        scale = self._state["scale"]
        by_output = variance[:, None] if variance.ndim == 1 else variance
        std = np.sqrt(by_output * self._output_variances()) * scale
        return self._presented(latent * scale + self._state["offset"], rows), self._presented(
            std, rows
        )

    def _presented(self, by_output: Array, rows: pd.Index | None) -> Any:
        values = by_output[:, 0] if self._state["flat"] else by_output
        return labelled(values, rows, self._state["output_labels"])


def kernel_at(kernel: Kernel, logs: Array, n_inputs: int) -> Kernel:
    """Return the kernel with these values. One that has not moved keeps its exact digits."""
    given = np.array([float(slot.value) for slot in kernel._slots(Scales.standard(n_inputs))])
    values = np.where(logs == np.log(given), given, np.exp(logs))
    return kernel._with_values(iter(values.tolist()), n_inputs)


def root_of(covariance: Array) -> Array:
    """Return R with R R' = covariance. It is often singular, so R comes from eigenvalues."""
    require_no_overflow(covariance)
    variances, directions = np.linalg.eigh(covariance)
    return np.asarray(directions * np.sqrt(variances.clip(min=0)))
