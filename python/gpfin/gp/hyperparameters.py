"""Where a fit starts and how far it may go. Both follow the data, so units do not matter."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpfin._base import core
from gpfin._base.checks import Array, integer
from gpfin.errors import GpfinWarning, InputError
from gpfin.kernels import Gamma, Kernel, LogNormal, Parameter
from gpfin.kernels._base import Slot
from gpfin.kernels._scales import Scales

# All as multiples of the typical value. One start is a smooth function with much noise and the
# other a wiggly one with little, since those are the two peaks that a likelihood most often has.
_BOUNDS: Mapping[str, tuple[float, float]] = {
    "variance": (1e-8, 1e5),
    "length": (1e-5, 1e5),
    "shape": (1e-3, 1e5),
    "cycle": (1e-5, 1e5),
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
class Hyperparameters:
    """A kernel's parameters, then any noise variance, all as logarithms.

    A fixed one is here too, with equal bounds: the core always takes the whole vector.
    """

    names: list[str]
    given: Array
    free: NDArray[np.bool_]
    roles: NDArray[np.str_]
    lower: Array
    upper: Array
    starts: Array
    #: The mode of each prior, or where there is none the typical value.
    centre: Array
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
        bounds: Mapping[str, tuple[float, float]] = _BOUNDS,
        priors: Mapping[str, LogNormal] | None = None,
    ) -> "Hyperparameters":
        """``bounds`` and ``priors`` are by role, in multiples of the typical value.

        They apply where a `Parameter` does not give its own.
        """

        def slots_at(at: Scales) -> list[Slot]:
            noise = _STARTS["noise"][0] * at.variance if noise_variance is None else noise_variance
            return (
                kernel._slots(at)
                + [Slot("noise_variance", "noise", noise, at.variance)] * with_noise
            )

        slots = slots_at(scales)
        given = np.log([max(float(slot.value), _TINY) for slot in slots])
        typical = np.log([slot.typical for slot in slots])
        lower, upper = typical + np.log([bounds[slot.role] for slot in slots]).T
        free, plain = np.ones((2, len(slots)), dtype=bool)
        centre, densities = typical.copy(), np.zeros((4, len(slots)))
        for at, slot in enumerate(slots):
            prior: LogNormal | Gamma | None = None
            if priors is not None:
                usual = priors[slot.role]
                prior = LogNormal(usual.median * slot.typical, usual.sigma)
            if isinstance(own := slot.value, Parameter):
                free[at], plain[at] = not own.fixed, not any(vars(own).values())
                prior = None if own.fixed else own.prior or prior
                if own.fixed or own.bounds:
                    lower[at], upper[at] = np.log(own.bounds) if own.bounds else (given[at],) * 2
            if isinstance(prior, LogNormal):
                centre[at] = math.log(prior.median)
                densities[:2, at] = centre[at], prior.sigma**-2
            elif prior is not None:
                centre[at] = math.log(prior.shape / prior.rate)
                densities[2:, at] = prior.shape, prior.rate
            if isinstance(own, Parameter) and own.prior and not own.bounds:
                lower[at], upper[at] = (
                    min(lower[at], centre[at] - 10),
                    max(upper[at], centre[at] + 10),
                )

        starts = typical + np.log([_STARTS.get(slot.role, (1.0, 1.0)) for slot in slots]).T
        larger = slots_at(scales._replace(variance=math.e * scales.variance))
        overall = np.log([slot.typical for slot in larger]) - typical
        return cls(
            names=[slot.name for slot in slots],
            given=given,
            free=free,
            roles=np.array([slot.role for slot in slots]),
            lower=lower,
            upper=upper,
            starts=starts.clip(lower, upper),
            centre=centre.clip(lower, upper),
            densities=densities,
            overall_scale=overall,
            scalable=bool(plain[overall > 1e-9].all()),
            kernel_variances=free * [slot.typical * (slot.role == "variance") for slot in slots],
        )

    def all_starts(self, first: Array, restarts: int = 0, seed: int = 0) -> Array:
        """Return ``first``, the usual two, and random ones about a factor of five from those."""
        offsets = np.random.default_rng(seed).normal(0, 1.6, (restarts, len(first)))
        starts = np.vstack([first, self.starts, np.resize(self.starts, offsets.shape) + offsets])
        return np.array(list(dict.fromkeys(map(tuple, starts.clip(self.lower, self.upper)))))

    def prior(self, knee: float = 0.0, *, on_sample: bool = False) -> core.Hyperprior:
        """Return the core's prior. Below ``knee`` x typical, a variance moves linearly.

        A first fit ``on_sample`` of the rows may miss that an input matters, and send its length
        scale where no slope leads back. So there, length scales are held near the typical.
        """
        mean, precision, shape, rate = self.densities
        if on_sample:
            held = (self.roles == "length") & ~self.densities.any(axis=0)
            mean, precision = np.where(held, self.centre, mean), precision + held
        knees = knee * self.kernel_variances
        return core.Hyperprior(self.lower, self.upper, mean, precision, shape, rate, knees)


def checked_restarts(n_restarts: object) -> int:
    return integer("n_restarts", n_restarts, at_least=0, at_most=10_000)


def settled(fit: core.Fit) -> Array:
    """Return where a fit ended, with a warning if it had not converged."""
    if not fit.converged:
        message = "the fit stopped at its iteration limit; a simpler kernel may fit better"
        warnings.warn(message, GpfinWarning, stacklevel=4)
    return fit.theta
