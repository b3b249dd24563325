"""Regression on correlated outputs, some of whose cells are missing."""

import warnings
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gpfin._base import core
from gpfin._base.checks import Array, RandomState, integer
from gpfin._base.memory import require_bytes
from gpfin._base.public import public
from gpfin.errors import GpfinWarning, InputError, NumericalError
from gpfin.gp.fitting.problem import FittingProblem
from gpfin.gp.fitting.training_data import TrainingData, scaled_outputs
from gpfin.gp.log_parameters import LogParameters
from gpfin.gp.models.base_regressor import MarginalLikelihoodMixin, PosteriorProcess, Regressor
from gpfin.gp.models.coregional_fit import (
    factorize,
    fit_coregional,
    likelihood,
    with_noise_per_output,
)
from gpfin.gp.models.coregional_likelihood import CoregionalFactor, method_for
from gpfin.gp.solvers.draws import Shape, require_room_to_draw, root_of
from gpfin.gp.state import Coregionalization, FittedHyperparameters, Observations
from gpfin.gp.tables import InputFormat, column_labels, row_labels
from gpfin.gp.targets import gappy_targets, paired_by_label, partial_targets
from gpfin.kernels import Kernel

_NUMBERS_AT_ONCE = 4_000_000


@public("gpfin")
class CoregionalRegressor(Regressor[Coregionalization], MarginalLikelihoodMixin):
    """Regression on correlated outputs, in which what is seen of one informs the others.

    Outputs i and j at points x and z have the covariance ``output_covariance_[i, j]`` times the
    kernel's. Each output has its own independent noise. Any cell of y may be NaN.

    Parameters
    ----------
    kernel : Kernel, optional
        As for `GPRegressor`.
    rank : int, optional
        The outputs then share so many factors, and each has a part of its own. That takes fewer
        rows to learn. By default their covariance is free.
    normalize, random_state
        As for `GPRegressor`.

    Attributes
    ----------
    kernel_, theta_, theta_names_, at_bounds_
        As for `GPRegressor`, with a noise variance for each output.
    output_covariance_ : ndarray of shape (outputs, outputs)
    noise_variance_ : ndarray of shape (outputs,)
        In the squared units of each output.
    """

    _MODEL_SPECIFIC = Coregionalization

    def __init__(
        self,
        kernel: Kernel | None = None,
        rank: int | None = None,
        *,
        normalize: bool = True,
        random_state: RandomState = 0,
    ) -> None:
        self.kernel = kernel
        self.rank = rank
        self.normalize = normalize
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit to inputs X of shape (n, d) and targets y of shape (n, outputs), NaN where missing.

        A column of dates counts in days.
        """
        data = self._read(X, y)
        outputs = len(data.outputs.scale)
        rank = (
            outputs if self.rank is None else min(integer("rank", self.rank, at_least=1), outputs)
        )
        method_for(~np.isnan(data.rows.targets))  # It refuses what is too large.
        problem = FittingProblem.of(data, self.kernel, None, self.random_state)
        space = with_noise_per_output(problem.space, outputs, data.variance)
        theta, output_covariance = fit_coregional(problem, space, rank)
        at_bounds = space.at_bounds(theta)
        # Only the product of B and the kernel matters, so B's diagonal is made to average 1.
        average = np.mean(output_covariance.diagonal() * data.outputs.scale**2)
        if space.scalable and average > 0:
            theta += np.log(average) * space.overall_scale * (space.roles != "noise")
            output_covariance /= average
        parameters = FittedHyperparameters(
            problem.kernel, theta, space.names, space.free, at_bounds
        )
        return self._store_fit(problem, parameters, Coregionalization(output_covariance))

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the average over the outputs of R^2, on the cells of y that are not missing."""
        from sklearn.metrics import r2_score

        x, outputs = self._points(X), self._state.outputs
        y, weights = paired_by_label("y", y, X, x, outputs.labels), np.ones(len(x))
        cells = partial_targets("y", y, x, x, outputs.labels, len(outputs.scale))
        predicted = np.asarray(self.predict(X)).reshape(cells.shape)
        if sample_weight is not None:
            paired_weights = paired_by_label("sample_weight", sample_weight, X, x)
            weights = gappy_targets("sample_weight", paired_weights, x, x)
        scores = [
            r2_score(actual[seen], prediction[seen], sample_weight=weights[seen])
            for actual, prediction, seen in zip(
                cells.T, predicted.T, ~np.isnan(cells.T), strict=True
            )
            if seen.sum() > 1
        ]
        if not scores:
            raise InputError("a score needs two cells of some output")
        return float(np.mean(scores))

    def _read(self, X: Any, y: Any) -> TrainingData:
        inputs, x = InputFormat.for_training(X, type(self).__name__)
        values, labels, rows = gappy_targets("y", y, X, x), column_labels(y), row_labels(X)
        seen = ~np.isnan(values.reshape(len(x), -1))
        _check_counts(seen.sum(axis=0), labels)
        kept = np.flatnonzero(seen.any(axis=1))
        inputs, x = inputs.rebased(x[kept])
        outputs, targets, variance = scaled_outputs(values[kept], labels, self.normalize)
        observed = Observations(x, targets, None, None if rows is None else rows[kept])
        return TrainingData(inputs, outputs, observed, variance)

    def _build_posterior(self) -> PosteriorProcess:
        state, scale = self._state, self._state.outputs.scale
        theta, output_covariance = state.parameters.theta, state.model_specific.output_covariance
        kernel = state.parameters.kernel._compile(self.n_features_in_)
        rows = state.observations.joined()
        self.noise_variance_ = self._noise() * scale**2
        self.output_covariance_ = output_covariance * np.outer(scale, scale)
        values = LogParameters.of(theta, len(scale)).kernel_values
        self._table = _CoregionalPosterior(
            kernel,
            values,
            rows.x,
            output_covariance,
            factorize(kernel, rows, theta, output_covariance),
        )
        return self._table

    def _noise(self) -> Array:
        theta = LogParameters.of(self._state.parameters.theta, len(self._state.outputs.scale))
        return np.asarray(np.exp(theta.noise))

    def _draws(self, points: Array, generator: np.random.Generator, shape: Shape) -> Array:
        require_room_to_draw(cells := shape[0] * shape[1])
        root = root_of(self._table.joint_covariance(points))
        deviations = (root @ generator.standard_normal((cells, shape[2]))).reshape(shape)
        return np.asarray(deviations + self._table.predict(points, False)[0][:, :, None])

    def _prior_draws(
        self, kernel: Kernel, points: Array, generator: np.random.Generator, shape: Shape
    ) -> Array:
        draws = super()._prior_draws(kernel, points, generator, shape)
        return (
            root_of(self._state.model_specific.output_covariance) @ draws
            if self.__sklearn_is_fitted__()
            else draws
        )

    def _likelihood(self, theta: Array, with_gradient: bool) -> tuple[float, Array]:
        table = self._table
        if theta is self._state.parameters.theta and not with_gradient:
            return table.model.log_likelihood, np.empty(0)
        if not (np.abs(theta) < 700).all():
            raise InputError("theta holds logarithms, which must lie between -700 and 700")
        try:
            return likelihood(
                table.kernel, self._state.observations.joined(), theta, table.output_covariance
            )[:2]
        except np.linalg.LinAlgError:
            raise NumericalError("the covariance is singular at this theta") from None

    def _cells(self) -> Array:
        return np.asarray(
            np.sum(~np.isnan(self._state.observations.joined().targets), axis=0), float
        )


def _check_counts(counts: Any, labels: pd.Index | None) -> None:
    name, fewest = counts.argmin() if labels is None else labels[counts.argmin()], counts.min()
    if fewest < 2:
        state = "every cell missing" if fewest == 0 else "only one cell (n_samples=1)"
        raise InputError(f"output {name} of y has {state}, and a fit needs two or more; drop it")
    if fewest <= len(counts):
        warnings.warn(
            f"output {name} of y has only {fewest} cells, too few to learn how it moves with "
            f"{len(counts) - 1} others, so its bands may be too narrow",
            GpfinWarning,
            stacklevel=4,
        )


@dataclass(frozen=True)
class _CoregionalPosterior:
    """The posterior over all outputs."""

    kernel: core.Kernel
    values: Array
    x: Array
    output_covariance: Array
    model: CoregionalFactor

    def _matrix(self, points: Array, others: Array | None = None) -> Array:
        return core.kernel_matrix(self.kernel, self.values, points, others)

    def predict(self, points: Array, with_variance: bool, /) -> tuple[Array, Array]:
        mean = np.empty((len(points), len(self.output_covariance)))
        prior = core.kernel_diagonal(self.kernel, self.values, points)
        variance = np.outer(prior, self.output_covariance.diagonal())
        weights = self.model.solved @ self.output_covariance
        height = _NUMBERS_AT_ONCE // (len(self.output_covariance) * weights.size) + 1
        for first in range(0, len(points), height):
            block = slice(first, first + height)
            cross = self._matrix(points[block], self.x)
            mean[block] = cross @ weights
            if with_variance:
                variance[block] -= self.model.explained(cross)
        return mean, variance.clip(min=0)

    def _roots(self, points: Array) -> tuple[Array, Array]:
        numbers = 2 * len(points) * len(self.output_covariance) * self.model.solved.size
        require_bytes(f"the covariance of {len(points):,} points", 8 * numbers, "use fewer")
        return self.model.roots(self._matrix(points, self.x))

    def covariance(self, points: Array, /) -> Array:
        plus, minus = (root.transpose(1, 0, 2) for root in self._roots(points))
        explained = plus @ plus.transpose(0, 2, 1) - minus @ minus.transpose(0, 2, 1)
        out = self._matrix(points)[:, :, None] * self.output_covariance.diagonal() - explained.T
        out[np.diag_indices(len(points))] = self.predict(points, True)[1]
        return np.asarray(out)

    def joint_covariance(self, points: Array) -> Array:
        """Return it between all cells, point by point."""
        cells = len(points) * len(self.output_covariance)
        plus, minus = (root.reshape(cells, root.shape[2]) for root in self._roots(points))
        prior = np.kron(self._matrix(points), self.output_covariance)
        return np.asarray(prior - plus @ plus.T + minus @ minus.T)
