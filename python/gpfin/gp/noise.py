"""A noise variance that is a smooth function of the inputs."""

from dataclasses import dataclass

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.kernels import Constant, Kernel, Linear, LogNormal, Matern, Parameter

_QUANTILES = 17
# Points are taken so many at a time, which bounds the memory.
_BLOCK = 8192


def log_noise_kernel(n_inputs: int) -> Kernel:
    """The prior of the noise variance's logarithm, over `unit_inputs`."""
    reach = n_inputs**0.5
    length = Parameter(reach, bounds=(0.01, 100 * reach), prior=LogNormal(reach, 1.5))
    variance = Parameter(2.0, bounds=(1e-3, 100.0), prior=LogNormal(2.0, 1.5))
    level = Constant(Parameter(10.0, fixed=True))
    # Without a trend, the quietest and the loudest edge would both be pulled toward the average.
    trend = Linear(Parameter(10.0, bounds=(1e-3, 100.0), prior=LogNormal(10.0, 1.5)))
    return level + trend + Matern(nu=2.5, length_scale=[length] * n_inputs, variance=variance)


def knots_of(x: Array) -> list[Array]:
    """Return some distinct quantiles of each input."""
    return [np.unique(row) for row in np.quantile(x, np.linspace(0, 1, _QUANTILES), axis=0).T]


def unit_inputs(knots: list[Array], points: Array) -> Array:
    """Map each input to [0, 1], halfway between its value and its rank.

    Ranks keep a skewed input's bulk from being crowded. Beyond the knots the map is flat, so the
    noise there stays what it was at the edge of the data.
    """
    columns = []
    for column, places in zip(points.T, knots, strict=True):
        levels = (places - places[0]) / (np.ptp(places) or 1.0) + np.linspace(0, 1, len(places))
        columns.append(np.interp(column, places, levels / 2))
    return np.column_stack(columns)


@dataclass(frozen=True)
class NoiseFunction:
    """The variance is ``unit`` times exp(a weighted sum of the kernel at the centres)."""

    knots: list[Array]
    centres: Array
    #: The logarithms of the parameters of `log_noise_kernel`.
    theta: Array
    weights: Array
    unit: float

    def above(self, floor: float, points: Array) -> Array:
        """Return by how much the variance at each point exceeds ``floor``, or else zero."""
        width, logs = len(self.knots), np.empty(len(points))
        kernel, values = log_noise_kernel(width)._compile(width), np.exp(self.theta)
        for first in range(0, len(points), _BLOCK):
            block = unit_inputs(self.knots, points[first : first + _BLOCK])
            cross = core.kernel_matrix(kernel, values, block, self.centres)
            logs[first : first + _BLOCK] = cross @ self.weights
        return np.asarray(np.maximum(self.unit * np.exp(logs) - floor, 0.0))
