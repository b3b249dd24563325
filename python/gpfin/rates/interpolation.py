"""A curve through one day's quotes, from those quotes alone."""

from collections.abc import Callable
from typing import Literal, NamedTuple, Protocol

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array, require_no_overflow
from gpfin.gp.hyperparameters import TOLERANCE, Hyperparameters, settled, spread
from gpfin.kernels import Kernel, Matern
from gpfin.kernels._scales import Scales

_RESTARTS = 10


class Estimate(NamedTuple):
    """The curve's mean and variance at some maturities, and the variance of a quote around it."""

    mean: Array
    variance: Array
    noise: float


class CurveModel(Protocol):
    def __call__(self, years: Array) -> Estimate: ...


def warped(years: Array) -> Array:
    """Return log(1 + maturity), as a column. Curves bend about equally all along that scale."""
    return np.log1p(years)[:, None]


def normalised(log_weights: Array) -> Array:
    weights = np.exp(log_weights - log_weights.max())
    return np.asarray(weights / weights.sum())


def mixed(weights: Array, means: Array, variances: Array, noises: Array) -> Estimate:
    """Return the moments of a mixture whose components are the rows."""
    mean = weights @ means
    return Estimate(mean, weights @ (variances + (means - mean) ** 2), float(weights @ noises))


class Kriging:
    """A Matern 3/2 process of unit variance on the warped scale, around an unknown level.

    It interpolates each column of ``values``. The level has a flat prior, so a parallel shift of
    the quotes shifts the whole curve.
    """

    _KERNEL = Matern(1.5)._compile(1)

    def __init__(self, years: Array, values: Array, length_scale: float, noise: float) -> None:
        self._arguments = (years, values, length_scale, noise)
        with_ones = np.column_stack([values, np.ones(len(years))])
        theta = np.log([1.0, length_scale, noise])
        self._posterior = core.Posterior(
            core.Model(self._KERNEL, warped(years), with_ones, serial=True), theta
        )
        scatter = self._posterior.scatter()
        self._level_precision = scatter[-1, -1]
        self._levels = scatter[-1, :-1] / self._level_precision
        #: Each column's squared distance from its level, in the metric of the covariance.
        self.roughness: Array = scatter.diagonal()[:-1] - self._levels * scatter[-1, :-1]
        self.log_determinant = self._posterior.log_determinant() + np.log(self._level_precision)

    def __reduce__(self) -> tuple[object, ...]:
        return Kriging, self._arguments

    def predict(self, years: Array) -> tuple[Array, Array]:
        """Return the mean, with a column for each of ``values``, and the variance."""
        mean, variance = self._posterior.predict(warped(years), True)
        unexplained = 1 - mean[:, -1]
        return (
            mean[:, :-1] + np.outer(unexplained, self._levels),
            variance + unexplained**2 / self._level_precision,
        )

    def covariance(self, years: Array) -> Array:
        unexplained = 1 - self._posterior.predict(warped(years), False)[0][:, -1]
        level = np.outer(unexplained, unexplained) / self._level_precision
        return np.asarray(self._posterior.covariance(warped(years)) + level)


class AveragedProcess:
    """Matern 3/2 on the warped scale, averaged over its hyperparameters.

    A dozen quotes cannot fix a length scale and a noise level, and a band drawn from their best
    values is too narrow. Here they have flat priors on a logarithmic grid, and the level and the
    variance are integrated out in closed form.
    """

    def __init__(self, years: Array, quotes: Array) -> None:
        span = float(np.ptp(warped(years)))
        grid = [
            (length, noise)
            for length in span * np.geomspace(0.125, 4, 11)
            for noise in np.geomspace(1e-7, 1e-1, 13)
        ]
        self._centre = quotes.mean()
        parts = [Kriging(years, quotes - self._centre, *point) for point in grid]
        roughness = np.maximum([part.roughness[0] for part in parts], 1e-300)
        determinants = np.array([part.log_determinant for part in parts])
        self._parts = parts
        self._weights = normalised(-0.5 * (determinants + (len(years) - 1) * np.log(roughness)))
        self._variances = roughness / max(len(years) - 3, 1)
        self._noises = self._variances * [noise for _, noise in grid]

    def __call__(self, years: Array) -> Estimate:
        means, variances = zip(*(part.predict(years) for part in self._parts), strict=True)
        return mixed(
            self._weights,
            self._centre + np.array(means)[:, :, 0],
            self._variances[:, None] * np.array(variances),
            self._noises,
        )


class _Fit:
    """What a `GPRegressor` with restarts finds for centred targets, without scikit-learn.

    It answers as that does, since curves that 0.1.0 pickled hold one in its place.
    """

    def __init__(self, kernel: Kernel, x: Array, y: Array, theta: Array | None = None) -> None:
        model = core.Model(kernel._compile(1), x, y, serial=False)
        if theta is None:
            variance = float(spread("y", y)[0] ** 2)
            scales = Scales.of(x, y[:, 0], spread("X", x), variance)
            box = Hyperparameters.of(kernel, scales)
            starts, evidence = box.all_starts(box.given, _RESTARTS), core.ExactEvidence([model])
            theta = settled(core.fit_hyperparameters(evidence, starts, box.prior(), TOLERANCE))
        self._arguments, self._posterior = (kernel, x, y, theta), core.Posterior(model, theta)
        self.noise_variance_ = float(np.exp(theta[-1]))

    def __reduce__(self) -> tuple[object, ...]:
        return _Fit, self._arguments

    def predict(self, x: Array, *, return_std: Literal[True]) -> tuple[Array, Array]:
        mean, variance = self._posterior.predict(x, return_std)
        require_no_overflow(mean, variance)
        return mean[:, 0], np.sqrt(variance)


class FittedProcess:
    """Any kernel, on any scale of maturity, with hyperparameters fitted by marginal likelihood."""

    def __init__(
        self, years: Array, quotes: Array, kernel: Kernel, scale: Callable[[Array], Array]
    ) -> None:
        # In standard units, the kernel's starting values suit per cent and decimals alike.
        self._scale, self._centre, self._size = scale, quotes.mean(), float(quotes.std())
        standard = (quotes - self._centre) / (self._size or 1.0)
        self._model = _Fit(kernel, scale(years), standard[:, None])

    def __call__(self, years: Array) -> Estimate:
        mean, std = self._model.predict(self._scale(years), return_std=True)
        noise = self._model.noise_variance_ * self._size**2
        return Estimate(self._centre + self._size * mean, (self._size * std) ** 2, noise)


def unwarped(years: Array) -> Array:
    return years[:, None]
