"""The distance by which neighbours are found. It is read off the kernel, whatever its kind."""

import itertools

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.gp.fitting.hyperparameters import spread

# In spreads of the inputs: the steps that are tried, and how far the data is taken to reach.
_STEPS, _REACH = np.geomspace(1e-12, 1e4, 129), 4.0
# A unit of distance is where the function has changed by this share of what it does over that
# reach. It is small, since neighbours are near, and there a faint short term can matter most.
_LEVEL = 0.02
# An axis along which the data is thinner than this, in that unit, changes no neighbour.
_THIN = 0.01


def metric_of(kernel: core.Kernel, values: Array, x: Array, rotated: bool) -> Array:
    """Return M, such that the rows of x M are the nearer, the more alike the kernel finds them.

    It only scales the inputs, unless the kernel may be ``rotated``.
    """
    sample = x[:: len(x) // 5000 + 1]
    centre, spreads, axes = sample.mean(axis=0), spread("X", sample), np.eye(x.shape[1])
    changes = np.array([_variogram(kernel, values, centre, axis * spreads) for axis in axes])
    level = _LEVEL * changes[:, _STEPS <= _REACH].max()
    if not level > 0:
        return np.diag(1 / spreads)
    squares = np.diag([_step_to(level, along) ** -2 for along in changes])
    for one, other in itertools.combinations(np.flatnonzero(squares.diagonal() * rotated), 2):
        ends = axes[[one, other]] * spreads / np.sqrt(squares.diagonal()[[one, other], None])
        plus, minus = (
            _step_to(level, _variogram(kernel, values, centre, ends[0] + sign * ends[1])) ** -2
            for sign in (1, -1)
        )
        product = (plus - minus) / 4 * np.sqrt(squares[one, one] * squares[other, other])
        squares[one, other] = squares[other, one] = product
    strengths, axes = np.linalg.eigh(squares) if rotated else (squares.diagonal(), axes)
    extents = np.sqrt(strengths.clip(min=0))
    kept = extents >= _THIN * min(extents.max(), 1.0)
    metric: Array = (axes * extents)[:, kept] / spreads[:, None]
    return metric


def _variogram(kernel: core.Kernel, values: Array, centre: Array, direction: Array) -> Array:
    """Return the most by which the function has changed, in variance, at each step or before."""
    points = centre + np.outer(np.append(0.0, _STEPS), direction)
    changes = core.kernel_diagonal(kernel, values, points)
    changes = changes - 2 * core.kernel_matrix(kernel, values, points, points[:1])[:, 0]
    # What is left at no distance is white noise.
    rising: Array = np.fmax.accumulate(changes - changes[0])[1:]
    return rising


def _step_to(level: float, changes: Array) -> float:
    if changes[-1] < level:
        return np.inf
    past = max(int(np.searchsorted(changes, level)), 1)
    around = np.log(changes[past - 1 : past + 1].clip(min=1e-6 * level))
    return float(np.exp(np.interp(np.log(level), around, np.log(_STEPS[past - 1 : past + 1]))))
