"""The optimiser's model: a Gaussian process on the unit cube, fitted to standardised losses."""

import math
from typing import Any

import numpy as np

from gpfin import _core
from gpfin._checks import Array
from gpfin.bayesopt.designs import sobol_points
from gpfin.bayesopt.space import Space
from gpfin.gp.hyperparameters import Hyperparameters
from gpfin.kernels import Kernel, LogNormal, Matern
from gpfin.kernels._base import checked_kernel
from gpfin.kernels._scales import Scales

# For each role, as multiples of the typical value: the bounds, and a log-normal prior.
_BOUNDS = {"variance": (1e-3, 1e4), "noise": (1e-8, 2.0)} | dict.fromkeys(
    ["length", "shape", "cycle"], (1e-2, 1e2)
)
_PRIORS = {"variance": LogNormal(1, 1.5), "noise": LogNormal(1e-4, 3)} | dict.fromkeys(
    ["length", "shape", "cycle"], LogNormal(1, 1)
)
_UNIFORM_SPREAD = 12**-0.5
# In log posterior density. A rough fit is enough, as the next one starts where it ends.
_TOLERANCE = 0.02
_LOCAL_SEARCHES = 4


def standardised(losses: Array) -> Array:
    """Return the losses with mean 0 and deviation 1. A failure (NaN) counts as the worst seen."""
    values = np.fmin(losses, np.fmax.reduce(losses))
    values /= np.abs(values).max()  # So that squares neither overflow nor vanish.
    values -= values.sum() / len(values)
    values /= math.sqrt(np.square(values).sum() / len(values))
    return values


class Surrogate:
    """Fits the model and proposes the point of highest expected improvement."""

    def __init__(self, space: Space, kernel: Kernel | None) -> None:
        dimensions = len(space.names)
        self._arguments = (space, kernel)
        form = Matern(length_scale=[1.0] * dimensions) if kernel is None else kernel
        self._compiled = checked_kernel("kernel", form)._compile(dimensions)
        scales = Scales(np.full(dimensions, _UNIFORM_SPREAD), np.full(dimensions, 0.5), 1.0)
        box = Hyperparameters.of(form, scales, bounds=_BOUNDS, priors=_PRIORS)
        self._prior, self._median = box.prior(), box.centre
        count = min(2048, 128 << math.ceil(math.log2(dimensions)))
        candidates = sobol_points(dimensions, count)
        self._domain = _core.SearchDomain(space.levels, candidates, _LOCAL_SEARCHES)

        self._theta = self._median.copy()
        if kernel is not None:
            self._theta[:-1] = box.given[:-1]
        self._next_restart = 0

    def propose(self, points: Array, losses: Array, pending: Array, seed: int) -> Array | None:
        """Return a new point, or None if the search met none. The losses must not all be equal."""
        values = standardised(losses)
        starts = self._theta[None]
        if len(points) >= self._next_restart:
            # Warm starts can stay on a peak that early data raised, so start afresh now and then.
            starts = np.array([self._theta, self._median])
            self._next_restart = math.ceil(1.25 * len(points))
        model = _core.Model(self._compiled, points, values, serial=True)
        evidence = _core.ExactEvidence([model])
        self._theta = _core.fit_hyperparameters(evidence, starts, self._prior, _TOLERANCE).theta
        posterior = _core.Posterior(model, self._theta)

        incumbent = int(values.argmin())
        best = float(values[incumbent])
        if len(pending):
            # Taking the model's word for points still under way leaves nothing to gain near them.
            believed, _ = posterior.predict(pending, False)
            posterior = posterior.extended(pending, believed)
            best = min(best, float(believed.min()))
        return _core.LogExpectedImprovement(posterior, best).maximize(self._domain, incumbent, seed)

    def __reduce__(self) -> tuple[Any, ...]:
        return (
            Surrogate,
            self._arguments,
            {"_theta": self._theta, "_next_restart": self._next_restart},
        )
