"""From a regressor's options and data to what its fit works on."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array, RandomState, seed_of
from gpfin.errors import InputError
from gpfin.gp.fitting.hyperparameters import Hyperparameters, checked_restarts, spread
from gpfin.gp.fitting.slope_noise import slope_noise_slots, steps_of
from gpfin.gp.fitting.starts import informed_starts
from gpfin.gp.means import MeanFunction
from gpfin.gp.state import Observations, OutputFormat, Parameters
from gpfin.gp.tables import InputFormat, column_labels, row_labels
from gpfin.gp.targets import noise_array, slope_array, target_array
from gpfin.gp.theta import Theta
from gpfin.kernels import Kernel, LogNormal, Matern
from gpfin.kernels._converted import checked_kernel
from gpfin.kernels._parameter import checked_value
from gpfin.kernels._scales import Scales

# With no noise given and none fitted, it is this share of the kernel's variance.
_NEGLIGIBLE_NOISE = 1e-10
# A constant output's spread is this share of its size, which is about its rounding error.
_ROUNDING = 1e-15


@dataclass(frozen=True)
class Data:
    """A regressor's training data, checked and scaled."""

    inputs: InputFormat
    outputs: OutputFormat
    rows: Observations
    #: The variance that the scaled outputs share.
    variance: float
    mean_function: MeanFunction | None = None
    #: See `Exact.slope_steps`.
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
    ) -> "Data":
        inputs, x = InputFormat.for_training(X, model)
        known = noise_array(noise, X, x)
        given, labels = target_array(y, X, x), column_labels(y)
        count, function, means = given.size // len(x), None, None
        if mean is not None:
            function = MeanFunction.of(mean, X, x, count, labels)
            means = function.at(X, x)
            given = given - means.reshape(given.shape)
        outputs, targets, variance = scaled(given, labels, normalize, centred=mean is None)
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


def scaled(
    given: Array, labels: Any, normalize: bool, *, centred: bool = True
) -> tuple[OutputFormat, Array, float]:
    """Return the outputs' format, the targets, and their variance. NaN cells stay so.

    Unless ``centred``, to normalize only brings the outputs to one size.
    """
    centred = centred and normalize
    values = given.reshape(len(given), -1)
    seen = [column[~np.isnan(column)] for column in values.T]
    spreads = np.array([spread("y", own[:, None], centred=centred)[0] for own in seen])
    offset, scale = np.zeros(len(seen)), np.ones(len(seen))
    variance = float(np.mean(spreads**2))
    if normalize:
        offset = np.array([own.mean() for own in seen]) if centred else offset
        sizes = np.array([own.std() if centred else np.abs(own).max() for own in seen])
        constant = sizes <= 1e-14 * np.abs(offset)
        if constant.any() and not constant.all():
            variance = float(np.mean(spreads[~constant] ** 2))
            spreads[constant] = _ROUNDING * np.maximum(np.abs(offset[constant]), variance**0.5)
            values = np.where(constant & ~np.isnan(values), offset, values)
        scale = spreads / np.sqrt(variance)
    return OutputFormat(offset, scale, given.ndim == 1, labels), (values - offset) / scale, variance


def kernel_or_default(kernel: Any, n_inputs: int) -> Kernel:
    if kernel is None:
        return Matern(length_scale=[1.0] * n_inputs)
    return checked_kernel("kernel", kernel, n_inputs)


@dataclass(frozen=True)
class Problem:
    """The data, the kernel, and where the hyperparameters may go."""

    data: Data
    kernel: Kernel
    compiled: core.Kernel
    given_noise: float | None
    scales: Scales
    box: Hyperparameters
    #: The values given, or else the defaults.
    theta: Array
    seed: int

    @classmethod
    def of(
        cls,
        data: Data,
        given_kernel: Any,
        noise: Any,
        random_state: RandomState,
        *,
        fits_noise: bool = True,
        priors: Mapping[str, LogNormal] | None = None,
        slope_noise: Any = None,
    ) -> "Problem":
        x = data.rows.x
        kernel = kernel_or_default(given_kernel, x.shape[1])
        compiled = kernel._compile(x.shape[1])
        if np.ndim(noise):
            raise InputError(
                "noise_variance must be one number; for one per row, give GPRegressor's fit an "
                "observation_variance"
            )
        if noise is not None:
            noise = checked_value("noise_variance", noise, at_least=0)
        first = data.rows.informative().targets[:, 0]
        seen = ~gaps if (gaps := np.isnan(first)).any() else slice(None)
        scales = Scales.of(x[seen], first[seen], spread("X", x), data.variance)
        steps, labels = data.slope_steps, data.inputs.labels
        more = [] if steps is None else slope_noise_slots(slope_noise, steps, data.variance, labels)
        box = Hyperparameters.of(kernel, scales, noise, slope_noise=more, priors=priors)
        given, slope_logs = Theta.of(box.given).split_slope_noise(len(more))
        usual = Theta.of(box.starts[0]).split_slope_noise(len(more))[0]
        start = Theta((usual if given_kernel is None else given).kernel, given.noise)
        if noise is None and not fits_noise:
            prior = core.kernel_diagonal(compiled, start.kernel_values, x[:1000])
            start = Theta(start.kernel, np.log(_NEGLIGIBLE_NOISE * (prior.mean() or data.variance)))
        if steps is not None and slope_noise is None and not fits_noise:
            slope_logs = np.log([_NEGLIGIBLE_NOISE * slot.typical for slot in more])
        theta = start.with_slope_noise(slope_logs).vector()
        return cls(data, kernel, compiled, noise, scales, box, theta, seed_of(random_state))

    @property
    def can_fit(self) -> bool:
        """One observation would be fitted by a variance of zero, and so a false certainty."""
        return len(self.data.rows) > 1

    def starts(self, n_restarts: object = 0) -> Array:
        informed = informed_starts(self.kernel, self.scales, self.box)
        if count := self.data.n_sloped:
            logs = Theta.of(self.box.starts[1]).split_slope_noise(count)[1]
            informed = [Theta.of(start).with_slope_noise(logs).vector() for start in informed]
        return self.box.all_starts(self.theta, checked_restarts(n_restarts), self.seed, informed)

    def resumed(self, rows: Observations, theta: Array) -> "Problem":
        """Return the problem for other rows, which starts only at ``theta`` and keeps its noise."""
        box, noise = self.box, Theta.of(theta).noise
        lower, upper = (Theta.of(end).with_noise(noise) for end in (box.lower, box.upper))
        starts, free = np.array([theta] * len(box.starts)), box.free & (lower < upper)
        box = replace(box, lower=lower, upper=upper, starts=starts, free=free)
        # Without clues, no start comes from a look at the data.
        data, scales = replace(self.data, rows=rows), self.scales._replace(clues=None)
        return replace(self, data=data, scales=scales, box=box, theta=theta)

    def unfitted(self) -> Parameters:
        box = self.box
        return Parameters(self.kernel, self.theta, box.names, box.free, {}, self.given_noise)

    def fitted(self, theta: Array, rescaled: Array | None = None) -> Parameters:
        """``theta`` is where the fit ended. If ``rescaled`` is given, that is kept instead."""
        box, kept = self.box, theta if rescaled is None else rescaled
        ends = box.at_bounds(theta)
        return Parameters(self.kernel, kept, box.names, box.free, ends, self.given_noise)
