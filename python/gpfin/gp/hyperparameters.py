"""Where a fit starts and how far it may go. Both follow the data, so units do not matter."""

from dataclasses import dataclass

import numpy as np

from gpfin import _core
from gpfin._checks import Array
from gpfin.errors import InputError
from gpfin.kernels._base import Kernel, Scales

# For each role, as multiples of the typical value: the lower bound, the upper bound, and the two
# starts. One start is a smooth function with much noise and the other a wiggly one with little,
# since those are the two peaks that a likelihood most often has.
_MULTIPLES = {
    "variance": (1e-8, 1e5, 1.0, 1.0),
    "length": (1e-5, 1e5, 1.0, 0.15),
    "shape": (1e-3, 1e5, 1.0, 1.0),
    "noise": (1e-8, 1e2, 0.1, 0.01),
}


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
    """A kernel's parameters, then the noise variance, all as logarithms."""

    names: list[str]
    given: Array
    lower: Array
    upper: Array
    starts: Array
    # Adding c times this to theta multiplies the whole covariance by exp(c).
    overall_scale: Array
    # The typical value of each of the kernel's variances, and zero for the others.
    kernel_variances: Array

    @classmethod
    def of(cls, kernel: Kernel, scales: Scales, noise_variance: float | None) -> "Hyperparameters":
        parameters = kernel._parameters(scales)
        typical = np.log([p.typical for p in parameters] + [scales.variance])
        multiples = [_MULTIPLES[p.role] for p in parameters] + [_MULTIPLES["noise"]]
        lower, upper, *starts = typical + np.log(multiples).T
        with np.errstate(divide="ignore"):  # No noise at all is a logarithm of minus infinity.
            noise = starts[0][-1] if noise_variance is None else np.log(noise_variance)
        given = np.append(np.log([p.value for p in parameters]), noise)
        names = [p.name for p in parameters] + ["noise_variance"]
        larger = kernel._parameters(scales._replace(variance=np.e * scales.variance))
        overall = np.append(np.log([p.typical for p in larger]) - typical[:-1], 1.0)
        variances = np.array([p.typical * (p.role == "variance") for p in parameters] + [0.0])
        return cls(names, given, lower, upper, np.array(starts), overall, variances)

    def random_starts(self, count: int, seed: int) -> Array:
        """Return starts that lie around the usual two, a factor of five off as a rule."""
        offsets = np.random.default_rng(seed).normal(0, 1.6, (count, len(self.lower)))
        return np.asarray(np.resize(self.starts, offsets.shape) + offsets).clip(
            self.lower, self.upper
        )

    def flat_prior(self, knee: float = 0.0) -> _core.Hyperprior:
        """Return the box. Below ``knee`` x its typical value, a variance is searched linearly."""
        zeros = np.zeros_like(self.lower)
        return _core.Hyperprior(self.lower, self.upper, zeros, zeros, knee * self.kernel_variances)
