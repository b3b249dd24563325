"""Statistics of the data that guide a fit: sampling steps, cycles, variograms and ridges."""

import functools
import math

import numpy as np

from gpfin._base.checks import Array
from gpfin.kernels._clusters import spreads_within_clusters
from gpfin.kernels._spectrum import Cycles, find_cycles

# The latest rows along an input keep the short periods that thinning would lose.
_MOST_FOR_CYCLES, _MOST_FOR_RIDGE = 20_000, 400
_CYCLES_REMOVED = 4


class DataStatistics:
    """Nothing is worked out until a kernel asks."""

    def __init__(self, x: Array, y: Array) -> None:
        self.x, self.y = x, y
        self._sorted: dict[int, tuple[Array, Array, Array]] = {}
        self._cycles: dict[tuple[int, int, bool], tuple[Cycles, Array]] = {}
        self._ridges: dict[tuple[int, ...], Array] = {}

    def _along(self, column: int) -> tuple[Array, Array, Array]:
        """Return the input and y in its order, and a short gap and the median one."""
        if column not in self._sorted:
            order = np.argsort(self.x[:, column], kind="stable")
            times = self.x[order, column]
            gaps = np.diff(times)
            steps = np.quantile(gaps[gaps > 0], [0.1, 0.5]) if gaps.any() else np.zeros(2)
            self._sorted[column] = times, self.y[order], steps
        return self._sorted[column]

    def step(self, column: int) -> float:
        """On a grid, this is the grid's step. Uneven times show detail finer than most gaps."""
        return float(self._along(column)[2][0])

    @functools.cached_property
    def step_variance(self) -> float:
        if self.x.shape[1] > 1 or len(self.y) < 16:
            return math.inf
        changes = np.diff(self._along(0)[1])
        size = float(np.mean(changes**2))
        return size / 2 if np.mean(np.diff(changes) ** 2) > size else math.inf

    @functools.cached_property
    def cluster_spreads(self) -> Array | None:
        return spreads_within_clusters(self.x, self.y)

    def cycles(self, column: int, count: int, standing_out: bool = True) -> Cycles:
        return self._cycles_and_waves(column, count, standing_out)[0]

    def _cycles_and_waves(
        self, column: int, count: int, standing_out: bool
    ) -> tuple[Cycles, Array]:
        if (key := (column, count, standing_out)) not in self._cycles:
            times, y, (_, usual_gap) = self._along(column)
            latest = times[-_MOST_FOR_CYCLES:], y[-_MOST_FOR_CYCLES:]
            self._cycles[key] = find_cycles(*latest, usual_gap, count, standing_out)
        return self._cycles[key]

    def variogram(self, without_cycles: bool) -> tuple[Array, Array]:
        """Return `_variogram` along the first input."""
        times, y, _ = self._along(0)
        if without_cycles:
            waves = self._cycles_and_waves(0, _CYCLES_REMOVED, True)[1]
            times, y = times[-len(waves) :], y[-len(waves) :] - waves
        return _variogram(times, y)

    def ridge(self, columns: list[int]) -> Array:
        """Return w such that y is nearest to a function of w'x, with a length scale of about 1."""
        if (key := tuple(columns)) not in self._ridges:
            rows = np.random.default_rng(0).permutation(len(self.y))[:_MOST_FOR_RIDGE]
            x, y = self.x[rows][:, columns], self.y[rows]
            spreads = np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), np.inf)
            direction = _smoothest_direction((x - x.mean(axis=0)) / spreads, y) / spreads
            order = np.argsort(places := x @ direction)
            lags, variances = _variogram(places[order], y[order])
            if len(lags):
                rising = np.maximum.accumulate(variances)
                direction /= np.interp((rising[0] + rising[-1]) / 2, rising, lags)
            self._ridges[key] = direction
        return self._ridges[key]


def _variogram(times: Array, y: Array) -> tuple[Array, Array]:
    """For rows 1, 2, 4, ... apart, return their distance and half their mean squared change."""
    apart = 2 ** np.arange(max(len(y) // 2, 1).bit_length() - (len(y) < 2))
    lags = np.array(
        [(times[-rows:].sum() - times[:rows].sum()) / (len(y) - rows) for rows in apart]
    )
    # A sample of the pairs will do.
    every = len(y) // 50_000 + 1
    halves = np.array([np.mean((y[rows::every] - y[:-rows:every]) ** 2) / 2 for rows in apart])
    return lags[lags > 0], halves[lags > 0]


def _smoothest_direction(x: Array, y: Array) -> Array:
    """Try many directions, and then ever nearer to the best, for that along which y varies least.

    A likelihood gives no lead toward a ridge that oscillates until it is nearly in line with it.
    """
    generator, width = np.random.default_rng(0), x.shape[1]

    def best_of(directions: Array, count: int) -> Array:
        directions = directions / np.linalg.norm(directions, axis=1, keepdims=True).clip(min=1e-300)
        roughness = [
            (np.diff(y[np.argsort(part @ x.T)]) ** 2).sum(axis=1)
            for part in np.array_split(directions, len(directions) // 500 + 1)
        ]
        return np.asarray(directions[np.argsort(np.concatenate(roughness))[:count]])

    # Half of the tries leave out some inputs, which is what finds a ridge among many idle ones.
    tries = generator.normal(size=(min(4**width * 40, 12_000), width))
    tries[::2] *= generator.random(tries[::2].shape) < min(3 / width, 1)
    best = best_of(np.vstack([np.eye(width), y @ x, tries]), 12)
    for reach in 0.3 * 0.7 ** np.arange(10) / np.sqrt(width):
        near = best[:, None] + reach * generator.normal(size=(len(best), 25, width))
        best = best_of(np.vstack([best, *near]), 12)
    return np.asarray(best[0])
