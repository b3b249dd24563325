"""A curve through one day's quotes, from those quotes alone."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Protocol, Self

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array, require_no_overflow
from gpfin._base.saveable import Saveable
from gpfin.gp.fitting.hyperparameters import TOLERANCE, HyperparameterSpace, optimum_of, spread
from gpfin.gp.log_parameters import LogParameters
from gpfin.kernels import Kernel, Matern, Parameter
from gpfin.kernels._scales import Scales

_RESTARTS = 10
# Length scales, as multiples of the span of the warped maturities.
_LENGTHS = np.geomspace(0.125, 4, 11)
# In years. The smaller the offset of `warped`, the more sharply the short end may bend.
_OFFSETS = np.geomspace(0.125, 2, 5)
# A noise variance, as a share of the signal's, that does no more than steady the algebra.
NO_NOISE = 1e-12
# A part of an average is dropped if its log weight is this far below the best.
_NEGLIGIBLE = 30


class Estimate(NamedTuple):
    """The curve's mean and variance at some maturities, and the variance of a quote around it."""

    mean: Array
    variance: Array
    noise: float | Array


class CurveModel(Protocol):
    def __call__(self, years: Array) -> Estimate: ...


def warped(years: Array, offset: float = 1.0) -> Array:
    """Return log(1 + maturity / offset), as a column. Curves bend about equally all along it."""
    return np.log1p(years / offset)[:, None]


def normalised(log_weights: Array) -> Array:
    weights = np.exp(log_weights - log_weights.max(axis=0))
    return np.asarray(weights / weights.sum(axis=0))


def mixed(weights: Array, means: Array, variances: Array, noises: Array) -> Estimate:
    """Return the moments of a mixture whose components lie along the first axis."""
    shares = weights[:, None]
    mean = (shares * means).sum(axis=0)
    variance = (shares * (variances + (means - mean) ** 2)).sum(axis=0)
    return Estimate(mean, variance, (weights * noises).sum(axis=0))


class _Rebuilt:
    """It holds a factorisation in the core, so it is pickled and saved as what that is made of."""

    _arguments: tuple[Any, ...]

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), self._arguments

    def _saved(self) -> dict[str, Any]:
        return {"arguments": self._arguments}

    @classmethod
    def _restored(cls, parts: dict[str, Any]) -> Self:
        return cls(*parts["arguments"])


class Kriging(_Rebuilt, Saveable):
    """A Matern 3/2 process of unit variance on the warped scale, around an unknown level.

    It interpolates each column of ``values``. The level has a flat prior, so a parallel shift of
    the quotes shifts the whole curve.
    """

    _KERNEL = Matern(1.5)._compile(1)

    def __init__(
        self, years: Array, values: Array, length_scale: float, noise: float, offset: float = 1.0
    ) -> None:
        self._arguments, self._offset = (years, values, length_scale, noise, offset), offset
        with_ones = np.column_stack([values, np.ones(len(years))])
        theta = np.log([1.0, length_scale, noise])
        self._posterior = core.Posterior(
            core.Model(self._KERNEL, warped(years, offset), with_ones, serial=True), theta
        )
        gram = self._posterior.scatter()
        self._level_precision = gram[-1, -1]
        self._levels = gram[-1, :-1] / self._level_precision
        #: Each column's squared distance from its level, in the metric of the covariance.
        self.roughness: Array = gram.diagonal()[:-1] - self._levels * gram[-1, :-1]
        self.log_determinant = self._posterior.log_determinant() + np.log(self._level_precision)

    def predict(self, years: Array) -> tuple[Array, Array]:
        """Return the mean, with a column for each of ``values``, and the variance."""
        mean, variance = self._posterior.predict(warped(years, self._offset), True)
        unexplained = 1 - mean[:, -1]
        return (
            mean[:, :-1] + np.outer(unexplained, self._levels),
            variance + unexplained**2 / self._level_precision,
        )

    def covariance(self, years: Array) -> Array:
        places = warped(years, self._offset)
        unexplained = 1 - self._posterior.predict(places, False)[0][:, -1]
        level = np.outer(unexplained, unexplained) / self._level_precision
        return np.asarray(self._posterior.covariance(places) + level)


class AveragedProcess(Saveable):
    """Matern 3/2 on the warped scale, averaged over its hyperparameters.

    A dozen quotes cannot fix a length scale, and a band drawn from its best value is too narrow.
    Here the hyperparameters have flat priors on a logarithmic grid, and the level is integrated
    out in closed form. So is the variance, unless ``quote_error`` ties it to the noise.

    ``quotes`` is one day's, or has a column for each of several days, which share the factors.
    A ``quote_error`` of None is learned from them.
    """

    def __init__(self, years: Array, quotes: Array, quote_error: float | None) -> None:
        self._centre, count = quotes.mean(axis=0), len(years)
        centred = (quotes - self._centre).reshape(count, -1)
        kept: list[tuple[Array, Kriging, Array, Array]] = []
        best = np.full(centred.shape[1], -np.inf)
        for length, noise, offset in _grid(years, quote_error):
            part = Kriging(years, centred, length, noise, offset)
            roughness = np.maximum(part.roughness, 1e-300)
            variance = roughness / max(count - 3, 1)
            misfit = (count - 1) * np.log(roughness)
            if quote_error:
                variance = np.maximum(quote_error**2 / noise, variance * (noise == NO_NOISE))
                misfit = (count - 1) * np.log(variance) + roughness / variance
            log_weight = -0.5 * (part.log_determinant + misfit)
            best = np.maximum(best, log_weight)
            kept.append((log_weight, part, variance, variance * noise))
            if count > 100:  # Each part holds a factor of count x count.
                kept = [entry for entry in kept if (entry[0] > best - _NEGLIGIBLE).any()]
        log_weights, self._parts, variances, noises = zip(*kept, strict=True)
        shape = (len(kept), *quotes.shape[1:])
        self._weights = normalised(np.reshape(log_weights, shape))
        self._variances, self._noises = np.reshape(variances, shape), np.reshape(noises, shape)

    def __call__(self, years: Array) -> Estimate:
        means, variances = zip(*(part.predict(years) for part in self._parts), strict=True)
        shape, days = (len(self._parts), len(years)), np.shape(self._centre)
        return mixed(
            self._weights,
            self._centre + np.reshape(means, shape + days),
            self._variances[:, None] * np.reshape(variances, shape + (1,) * len(days)),
            self._noises,
        )


def _grid(years: Array, quote_error: float | None) -> list[tuple[float, float, float]]:
    """Return length scales, each with a ratio of noise to signal and an offset."""
    # With little noise to absorb a sharp bend among the bills, the scale itself must allow it.
    lengths, noises, offsets = _LENGTHS, np.array([NO_NOISE]), _OFFSETS
    if quote_error is None:
        noises, offsets = np.geomspace(1e-7, 1e-1, 13), np.ones(1)
    elif quote_error:
        lengths, noises, offsets = _LENGTHS[::2], np.geomspace(NO_NOISE, 1e2, 29), _OFFSETS[::2]
    return [
        (length, noise, offset)
        for offset in offsets
        for length in np.ptp(warped(years, offset)) * lengths
        for noise in noises
    ]


class KernelFit(_Rebuilt, Saveable):
    """What a `GPRegressor` with restarts finds for centred targets, without scikit-learn.

    It answers as that does, since curves that 0.1.0 pickled hold one in its place.
    """

    def __init__(
        self,
        kernel: Kernel,
        x: Array,
        y: Array,
        theta: Array | None = None,
        noise: Parameter | None = None,
    ) -> None:
        model = core.Model(kernel._compile(1), x, y, serial=False)
        if theta is None:
            variance = float(spread("y", y)[0] ** 2)
            scales = Scales.of(x, y[:, 0], spread("X", x), variance)
            space = HyperparameterSpace.of(kernel, scales, noise)
            starts, evidence = (
                space.all_starts(space.initial, _RESTARTS),
                core.ExactEvidence([model]),
            )
            theta = optimum_of(core.fit_hyperparameters(evidence, starts, space.prior(), TOLERANCE))
        self._arguments, self._posterior = (kernel, x, y, theta), core.Posterior(model, theta)
        self.noise_variance_ = LogParameters.of(theta).noise_variance

    def predict(self, x: Array, *, return_std: Literal[True]) -> tuple[Array, Array]:
        mean, variance = self._posterior.predict(x, return_std)
        require_no_overflow(mean, variance)
        return mean[:, 0], np.sqrt(variance)


class FittedProcess(Saveable):
    """Any kernel, on any scale of maturity, with hyperparameters fitted by marginal likelihood."""

    def __init__(
        self,
        years: Array,
        quotes: Array,
        kernel: Kernel,
        scale: Callable[[Array], Array],
        quote_error: float | None,
    ) -> None:
        # In standard units, the kernel's starting values suit per cent and decimals alike.
        self._scale, self._centre, self._size = scale, quotes.mean(), float(quotes.std())
        standard = (quotes - self._centre) / (self._size or 1.0)
        noise = None
        if quote_error is not None:
            noise = Parameter(max((quote_error / (self._size or 1.0)) ** 2, 1e-10), fixed=True)
        self._model = KernelFit(kernel, scale(years), standard[:, None], noise=noise)

    def __call__(self, years: Array) -> Estimate:
        mean, std = self._model.predict(self._scale(years), return_std=True)
        noise = self._model.noise_variance_ * self._size**2
        return Estimate(self._centre + self._size * mean, (self._size * std) ** 2, noise)

    def _saved(self) -> dict[str, Any]:
        # A curve that 0.1.0 pickled holds a regressor, which is saved by its state.
        model = self._model if isinstance(self._model, Saveable) else self._model.__getstate__()
        return vars(self) | {"_scale": self._scale is warped, "_model": model}

    @classmethod
    def _restored(cls, parts: dict[str, Any]) -> Self:
        if isinstance(state := parts["_model"], dict):
            from gpfin.gp.models.regressor import GPRegressor

            parts["_model"] = GPRegressor.__new__(GPRegressor)
            parts["_model"].__setstate__(state)
        return super()._restored(parts | {"_scale": warped if parts["_scale"] else unwarped})


def unwarped(years: Array) -> Array:
    return years[:, None]


_Fit = KernelFit  # Curves that 0.2.0 pickled name it.
