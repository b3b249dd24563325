"""A regressor's training data, checked and scaled."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpfin._base.checks import Array
from gpfin.gp.fitting.hyperparameters import spread
from gpfin.gp.fitting.slope_noise import steps_of
from gpfin.gp.means import MeanFunction
from gpfin.gp.state import Observations, OutputFormat
from gpfin.gp.tables import InputFormat, column_labels, row_labels
from gpfin.gp.targets import noise_array, slope_array, target_array

# A constant output's spread is this share of its size, which is about its rounding error.
_ROUNDING = 1e-15


@dataclass(frozen=True)
class TrainingData:
    """The rows that a solver takes, with what turns its answers back into the user's form."""

    inputs: InputFormat
    outputs: OutputFormat
    rows: Observations
    #: The variance that the scaled outputs share.
    variance: float
    mean_function: MeanFunction | None = None
    #: See `SolverSettings.slope_steps`.
    slope_steps: Array | None = None

    @classmethod
    def read(
        cls,
        model: str,
        X: Any,
        y: Any,
        normalize: bool,
        noise: Any = None,
        *,
        gradients: Any = None,
        mean: Callable[[Any], Any] | None = None,
    ) -> "TrainingData":
        inputs, x = InputFormat.for_training(X, model)
        known = noise_array(noise, X, x)
        values, labels = target_array(y, X, x), column_labels(y)
        count, function, means = values.size // len(x), None, None
        if mean is not None:
            function = MeanFunction.of(mean, X, x, count, labels)
            means = function.at(X, x)
            values = values - means.reshape(values.shape)
        outputs, targets, variance = scaled_outputs(values, labels, normalize, centred=mean is None)
        slopes = slope_array(gradients, X, x, inputs.labels, count)
        slopes = scaled_slopes(slopes, X, x, function, outputs.scale)
        means = None if means is None else means / outputs.scale
        rows = Observations(x, targets, known, row_labels(X), slopes, means)
        if rows.slopes is None:
            return cls(inputs, outputs, rows, variance, function)
        informative = rows.slopes[..., rows.informative_outputs()]
        steps = steps_of(informative, spread("X", x), variance)
        return cls(inputs, outputs, rows, variance, function, steps)

    @property
    def n_sloped(self) -> int:
        """How many inputs have observed slopes."""
        return 0 if self.slope_steps is None else int(np.count_nonzero(self.slope_steps))


def scaled_slopes(
    slopes: Array | None, X: Any, x: Array, mean: MeanFunction | None, scale: Array
) -> Array | None:
    """Turn the slopes of y into those of the targets."""
    if slopes is not None and mean is not None:
        known = np.flatnonzero(~np.isnan(slopes).all(axis=(0, 2)))
        slopes = slopes - mean.slopes(x, row_labels(X), known)
    return None if slopes is None else slopes / scale


def scaled_outputs(
    y: Array, labels: Any, normalize: bool, *, centred: bool = True
) -> tuple[OutputFormat, Array, float]:
    """Return the outputs' format, the targets, and their variance. NaN cells stay so.

    Unless ``centred``, to normalize only brings the outputs to one size.
    """
    centred = centred and normalize
    values = y.reshape(len(y), -1)
    seen = [column[~np.isnan(column)] for column in values.T]
    spreads = np.array([spread("y", column[:, None], centred=centred)[0] for column in seen])
    offset, scale = np.zeros(len(seen)), np.ones(len(seen))
    variance = float(np.mean(spreads**2))
    if normalize:
        offset = np.array([column.mean() for column in seen]) if centred else offset
        sizes = np.array([column.std() if centred else np.abs(column).max() for column in seen])
        constant = sizes <= 1e-14 * np.abs(offset)
        if constant.any() and not constant.all():
            variance = float(np.mean(spreads[~constant] ** 2))
            spreads[constant] = _ROUNDING * np.maximum(np.abs(offset[constant]), variance**0.5)
            values = np.where(constant & ~np.isnan(values), offset, values)
        scale = spreads / np.sqrt(variance)
    return OutputFormat(offset, scale, y.ndim == 1, labels), (values - offset) / scale, variance
