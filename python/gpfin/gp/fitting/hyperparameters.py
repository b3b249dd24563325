"""Where a fit starts and how far it may go. Both follow the data, so units do not matter."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpfin._base import core
from gpfin._base.checks import Array, Mask, float_array, integer
from gpfin.errors import GpfinWarning, InputError
from gpfin.kernels import Gamma, Kernel, LogNormal, Parameter
from gpfin.kernels._base import Hyperparameter
from gpfin.kernels._scales import Scales

# All as multiples of the typical value. One start is a smooth function with much noise and the
# other a wiggly one with little, since those are the two peaks that a likelihood most often has.
_BOUNDS: dict[str, tuple[float, float]] = {
    "variance": (1e-8, 1e5),
    "length": (1e-5, 1e5),
    "shape": (1e-3, 1e5),
    "cycle": (1e-5, 1e5),
    "angle": (1e-9, 1e9),
    "noise": (1e-8, 1e2),
}
_STARTS = {"length": (1.0, 0.15), "noise": (0.1, 0.01)}
# It stands in for a noise variance of zero, which has no logarithm.
_TINY = 1e-300
# A fit ends when a step gains less log likelihood than this.
TOLERANCE = 1e-7


def spread(name: str, columns: Array, *, centred: bool = True) -> Array:
    """Return each column's standard deviation, or its root mean square if not ``centred``.

    A constant column gets its own size, and a column of zeros gets 1.
    """
    size = np.abs(columns).max(axis=0)
    if size.max() > 1e100 or ((size > 0) & (size < 1e-100)).any():
        raise InputError(f"{name} has a column whose size is outside 1e-100 to 1e100; rescale it")
    deviation = columns.std(axis=0) if centred else np.sqrt((columns**2).mean(axis=0))
    return np.where(deviation > 1e-14 * size, deviation, np.where(size > 0, size, 1.0))


@dataclass(frozen=True)
class HyperparameterSpace:
    """A kernel's parameters, then any noise variance, all as logarithms.

    A fixed one is here too, with equal bounds: the core always takes the whole vector.
    """

    names: list[str]
    #: The values that the kernel and the options hold.
    initial: Array
    free: Mask
    roles: NDArray[np.str_]
    #: Whether the bounds are the user's.
    user_bounded: Mask
    lower: Array
    upper: Array
    starts: Array
    #: The mode of each prior, or where there is none the typical value.
    centre: Array
    #: The precision with which a first fit on a sample holds each length scale near its centre.
    hold: Array
    #: The rows are a `Hyperprior`'s mean, precision, shape and rate.
    densities: Array
    #: Adding c times this to theta multiplies the whole covariance by exp(c).
    overall_scale: Array
    #: Whether that move is open: nothing that it touches is fixed, bounded or has a prior.
    scalable: bool
    #: The typical value of each of the kernel's free variances, and zero for the others.
    kernel_variances: Array

    @classmethod
    def of(
        cls,
        kernel: Kernel,
        scales: Scales,
        noise_variance: float | None = None,
        *,
        with_noise: bool = True,
        slope_noise: Sequence[Hyperparameter] = (),
        bounds: Mapping[str, tuple[float, float]] = _BOUNDS,
        priors: Mapping[str, LogNormal] | None = None,
    ) -> "HyperparameterSpace":
        """``bounds`` and ``priors`` are by role, in multiples of the typical value.

        They apply where a `Parameter` does not give its own.
        """

        def parameters_at(data_scales: Scales) -> list[Hyperparameter]:
            noise = (
                _STARTS["noise"][0] * data_scales.variance
                if noise_variance is None
                else noise_variance
            )
            noise_parameter = Hyperparameter(
                "noise_variance",
                "noise",
                noise,
                data_scales.variance,
                finest=data_scales.step_variance(),
            )
            return [*kernel._hyperparameters(data_scales), *slope_noise] + [
                noise_parameter
            ] * with_noise

        parameters = parameters_at(scales)
        initial = np.log([max(float(parameter.value), _TINY) for parameter in parameters])
        typical = np.log([parameter.typical for parameter in parameters])
        ranges = _BOUNDS | dict(bounds)
        lower, upper = np.log(
            [_range(parameter, *ranges[parameter.role]) for parameter in parameters]
        ).T
        # Among far clusters, a length scale may suit one of them or the distance between them.
        # So its prior moves to the first, and widens to reach the second.
        shift = np.zeros(len(parameters))
        if (cluster := scales.within_clusters()) is not scales:
            for index, parameter in enumerate(parameters_at(cluster)):
                if parameter.role == "length":
                    lower[index] = min(
                        lower[index], math.log(_range(parameter, *ranges["length"])[0])
                    )
                    shift[index] = math.log(parameter.typical) - typical[index]
        free, plain = np.ones((2, len(parameters)), dtype=bool)
        centre, densities = typical + shift, np.zeros((4, len(parameters)))
        for index, parameter in enumerate(parameters):
            prior: LogNormal | Gamma | None = None
            if priors is not None and parameter.role in priors:
                usual = priors[parameter.role]
                prior = LogNormal(
                    usual.median * parameter.typical * math.exp(shift[index]),
                    math.hypot(usual.sigma, shift[index] / 2),
                )
            if isinstance(value := parameter.value, Parameter):
                free[index], plain[index] = not value.fixed, not any(vars(value).values())
                prior = None if value.fixed else value.prior or prior
                if value.fixed or value.bounds:
                    lower[index], upper[index] = (
                        np.log(value.bounds) if value.bounds else (initial[index],) * 2
                    )
            if isinstance(prior, LogNormal):
                centre[index] = math.log(prior.median)
                densities[:2, index] = centre[index], prior.sigma**-2
            elif prior is not None:
                centre[index] = math.log(prior.shape / prior.rate)
                densities[2:, index] = prior.shape, prior.rate
            if isinstance(value, Parameter) and value.prior and not value.bounds:
                lower[index] = min(lower[index], centre[index] - 10)
                upper[index] = max(upper[index], centre[index] + 10)

        starts = (
            typical
            + np.log([_STARTS.get(parameter.role, (1.0, 1.0)) for parameter in parameters]).T
        )
        larger = parameters_at(scales._replace(variance=math.e * scales.variance))
        overall = np.log([parameter.typical for parameter in larger]) - typical
        return cls(
            names=[parameter.name for parameter in parameters],
            initial=initial,
            free=free,
            roles=np.array([parameter.role for parameter in parameters]),
            user_bounded=np.array(
                [bool(getattr(parameter.value, "bounds", None)) for parameter in parameters]
            ),
            lower=lower,
            upper=upper,
            starts=starts.clip(lower, upper),
            centre=centre.clip(lower, upper),
            hold=1 / (1 + (shift / 2) ** 2),
            densities=densities,
            overall_scale=overall,
            scalable=kernel._has_variance and bool(plain[overall > 1e-9].all()),
            kernel_variances=free
            * [parameter.typical * (parameter.role == "variance") for parameter in parameters],
        )

    @property
    def fits_noise(self) -> bool:
        return bool(self.free[self.roles == "noise"].any())

    def all_starts(
        self, first: Array, restarts: int = 0, seed: int = 0, informed: Sequence[Array] = ()
    ) -> Array:
        """Return ``first``, the usual two, ``informed``, and random ones about the usual two."""
        offsets = np.random.default_rng(seed).normal(0, 1.6, (restarts, len(first)))
        random = np.resize(self.starts, offsets.shape) + offsets
        starts = np.vstack([first, self.starts, *informed, random])
        starts = starts.clip(self.lower, self.upper)
        return starts[np.sort(np.unique(starts.round(12), axis=0, return_index=True)[1])]

    def stiffness(self, theta: Array, scales: Scales) -> Array | None:
        """Return a guess of the likelihood's curvatures near ``theta``, if one input has a cycle.

        A period is fixed the more sharply the more cycles the data holds. Unless it is told so, an
        optimiser takes the same tiny steps in everything else.
        """
        cyclic = self.roles == "cycle"
        if len(scales.inputs) > 1 or not cyclic.any():
            return None
        signs = np.array([1 if "frequencies" in name else -1 for name in self.names])
        radians = 2 * np.pi * scales.inputs[0] * np.exp(signs * theta * cyclic)
        return np.asarray(10 * (1 + cyclic * radians**2))

    def at_bounds(self, theta: Array) -> dict[str, str]:
        sides = {"lower": theta < self.lower + 1e-6, "upper": theta > self.upper - 1e-6}
        return {
            name: side
            for index, name in enumerate(self.names)
            for side, reached in sides.items()
            if reached[index] and self.free[index]
        }

    def prior(
        self, knee: float = 0.0, *, on_sample: bool = False, noise_knee: float = 0.0
    ) -> core.Hyperprior:
        """Return the core's prior. Below ``knee`` x typical, a variance moves linearly.

        So does the noise variance below ``noise_knee``.

        A first fit ``on_sample`` of the rows may miss that an input matters, and send its length
        scale where no slope leads back. So there, length scales are held near the typical.
        """
        mean, precision, shape, rate = self.densities
        if on_sample:
            held = (self.roles == "length") & ~self.densities.any(axis=0)
            mean, precision = np.where(held, self.centre, mean), precision + held * self.hold
        knees = knee * self.kernel_variances + noise_knee * (self.roles == "noise")
        return core.Hyperprior(self.lower, self.upper, mean, precision, shape, rate, knees)


def _range(parameter: Hyperparameter, lowest: float, highest: float) -> tuple[float, float]:
    """Return the bounds of a parameter whose role has these multiples."""
    lower = max(lowest * min(parameter.typical, parameter.finest), parameter.limits[0])
    return lower, max(min(highest * parameter.typical, parameter.limits[1]), lower)


def with_fixed_values(fitted: Array, free: Any, names: list[str], theta: ArrayLike | None) -> Array:
    """Return the core's vector: ``theta`` in the free places, and the fixed values in theirs."""
    if theta is None:
        return fitted
    free_theta = float_array("theta", theta)
    if free_theta.shape != (len(names),):
        raise InputError(f"theta must hold the logarithms of {', '.join(names) or 'nothing'}")
    if len(free_theta) == len(fitted):
        return free_theta
    full = fitted.copy()
    full[free] = free_theta
    return full


def checked_restarts(n_restarts: object) -> int:
    return integer("n_restarts", n_restarts, at_least=0, at_most=10_000)


def optimum_of(fit: core.Fit) -> Array:
    """Return where a fit ended, with a warning if it had not converged."""
    if not fit.converged:
        message = "the fit stopped at its iteration limit; a simpler kernel may fit better"
        warnings.warn(message, GpfinWarning, stacklevel=5)
    return fit.theta
