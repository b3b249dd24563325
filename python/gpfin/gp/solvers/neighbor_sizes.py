"""How many neighbours a prediction is worth, and whether a low-rank part should stand by them.

The model's own variances at left-out rows decide, as their errors would be far noisier.
"""

from typing import NamedTuple

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.gp.solvers.neighbor_fit import FEW_NEIGHBORS
from gpfin.gp.state import Observations
from gpfin.gp.theta import Theta

# A fit learns enough from few neighbours, but a prediction can gain from many.
_COUNTS = (FEW_NEIGHBORS, 60, 120, 240)
# Doubling them goes on while it lowers a prediction's variance by this share.
_WORTHWHILE, _PROBES = 0.03, 256
# A low-rank part grows until it leaves this share of the variance that few neighbours leave.
_RANK_AIM, _MOST_RANK = 0.02, 256


class Sizes(NamedTuple):
    neighbors: int
    rank: int = 0
    #: The logarithm of what the covariance should be multiplied by, to suit so many neighbours.
    log_scale: float = 0.0


def sizes_for(model: core.NeighborModel, rows: Observations, theta: Array) -> Sizes:
    """The model has no trend."""

    def probe(count: int) -> tuple[Array, Array]:
        return core.NeighborPosterior(model, theta, count, 1, rows.x[:0]).probe(_PROBES)

    doubts, errors = probe(FEW_NEIGHBORS)
    doubt = float(doubts.mean())
    points, residual = model.inducing_points(theta, _MOST_RANK, _RANK_AIM * doubt)
    if residual < doubt and len(points):
        return Sizes(_COUNTS[residual > 0.1 * doubt], len(points))
    noise = Theta.of(theta).noise_variance + (0.0 if rows.noise is None else rows.noise.mean())
    for count in _COUNTS[1:]:
        before, (doubts, errors) = doubts, probe(count)
        if np.mean(np.log((before + noise + 1e-300) / (doubts + noise + 1e-300))) < _WORTHWHILE:
            break
    return Sizes(count, 0, _sure_scale(errors))


def _sure_scale(errors: Array) -> float:
    """Return the logarithm of the errors' variance, as far as it is beyond chance.

    A kernel that is rougher than the truth was fitted to explain the errors of few neighbours, and
    overstates those of many.
    """
    squares = (errors**2).mean(axis=1)
    if not squares.mean() > 0:
        return 0.0
    log, variance = np.log(squares.mean()), squares.var() / squares.mean() ** 2 / len(squares)
    return float(log - 4 * variance / log) if log**2 > 4 * variance else 0.0
