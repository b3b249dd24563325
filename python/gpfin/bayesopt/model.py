"""A Gaussian process for one measured quantity, refitted as its observations grow."""

import dataclasses
import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpfin._base import core
from gpfin._base.checks import Array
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
_NOISY_PRIORS = _PRIORS | {"noise": LogNormal(0.03, 2)}
# The warp's bend has a normal prior about 0, and is never negative.
_MOST_BEND, _BEND_DEVIATION = 20.0, 3.0
_UNIFORM_SPREAD = 12**-0.5
# In log posterior density. A rough fit is enough, as the next one starts where it ends.
_TOLERANCE = 0.02
# Hyperparameters are fitted to at most this many observations.
_MOST_FITTED = 200


class Belief(NamedTuple):
    """A posterior, the warp from losses to its values, and its observed values."""

    posterior: core.Posterior
    warp: core.Warp
    values: Array

    def band(self, inputs: Array, deviations: float) -> Array:
        """Return three rows of losses: the median, and so many deviations below and above it."""
        mean, variance = self.posterior.predict(inputs, True)
        edges = mean[:, 0] + np.multiply.outer([0, -deviations, deviations], np.sqrt(variance))
        return np.array([[self.warp.invert(value) for value in row] for row in edges.tolist()])


class Start(NamedTuple):
    """What one fit hands to the next."""

    theta: Array
    curvature: Array
    #: At this many observations the fit also starts afresh.
    next_restart: int


@dataclasses.dataclass(frozen=True)
class Model:
    """A kernel and its priors, on the unit cube. ``theta`` ends with the noise and the bend."""

    kernel: core.Kernel
    prior: core.Hyperprior
    median: Array
    first_start: Start

    def fit(self, inputs: Array, losses: Array, start: Start) -> Start:
        """Climb to the mode of the hyperparameters' posterior. The losses must differ."""
        theta, curvature, next_restart = start
        starts = theta[None]
        if len(losses) >= next_restart:
            # Warm starts can stay on a peak that early data raised, so start afresh now and then.
            starts, next_restart = np.array([theta, self.median]), math.ceil(1.25 * len(losses))
        if len(losses) > _MOST_FITTED:
            rows = thinned(losses, _MOST_FITTED)
            inputs, losses = inputs[rows], losses[rows]
        evidence = core.WarpedEvidence(self.kernel, inputs, losses)
        fit = core.fit_hyperparameters(
            evidence, starts, self.prior, _TOLERANCE, curvature=curvature
        )
        return Start(fit.theta, fit.curvature, next_restart)

    def condition(self, inputs: Array, losses: Array, theta: Array) -> Belief:
        warp = core.Warp(losses, theta[-1])
        values = warp.values()
        model = core.Model(self.kernel, inputs, values, serial=True)
        return Belief(core.Posterior(model, theta[:-1]), warp, values)


def model_for(kernel: Kernel | None, width: int, noisy: bool, warped: bool) -> Model:
    if kernel is None:
        return _default_model(width, noisy, warped)
    return _model(checked_kernel("kernel", kernel), width, noisy, warped, from_given=True)


@functools.lru_cache(maxsize=32)
def _default_model(width: int, noisy: bool, warped: bool) -> Model:
    return _model(Matern(length_scale=[1.0] * width), width, noisy, warped, from_given=False)


def _model(kernel: Kernel, width: int, noisy: bool, warped: bool, *, from_given: bool) -> Model:
    compiled = kernel._compile(width)
    scales = Scales(np.full(width, _UNIFORM_SPREAD), np.full(width, 0.5), 1.0)
    priors = _NOISY_PRIORS if noisy else _PRIORS
    box = Hyperparameters.of(kernel, scales, bounds=_BOUNDS, priors=priors)
    usual = np.vstack([box.lower, box.upper, box.densities, np.zeros_like(box.lower)])
    bend = [0, _MOST_BEND * warped, 0, _BEND_DEVIATION**-2, 0, 0, 0]
    median = np.append(box.centre, 0.0)
    theta = np.append(box.given[:-1], median[-2:]) if from_given else median
    prior = core.Hyperprior(*np.column_stack([usual, bend]))
    return Model(compiled, prior, median, Start(theta, np.empty((0, 0)), 0))


def thinned(losses: Array, most: int) -> NDArray[np.intp]:
    """Return so many of the rows, in order: half the best, and half spread over the others."""
    ranked = np.argsort(losses, kind="stable")
    spread = np.linspace(most // 2, len(losses) - 1, most - most // 2).astype(np.intp)
    return np.sort(np.append(ranked[: most // 2], ranked[spread]))
