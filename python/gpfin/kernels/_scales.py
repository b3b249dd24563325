"""The size of the data, from which kernels take their typical values."""

import math
from typing import NamedTuple

import numpy as np

from gpfin._base.checks import Array
from gpfin.kernels._statistics import DataStatistics


class Scales(NamedTuple):
    """Each input's spread and mean, and the variance left to explain."""

    inputs: Array
    centres: Array
    variance: float
    statistics: DataStatistics | None = None
    #: Which of the cycles that stand out a periodic kernel takes. By default, the strongest wave.
    cycle: int | None = None
    #: If not zero, a full metric follows the data's ridge, and has so many spreads across it.
    across_ridge: float = 0.0

    @classmethod
    def standard(cls, n_inputs: int) -> "Scales":
        return cls(np.ones(n_inputs), np.zeros(n_inputs), 1.0)

    @classmethod
    def of(cls, x: Array, y: Array, spreads: Array, variance: float) -> "Scales":
        return cls(spreads, x.mean(axis=0), variance, DataStatistics(x, y))

    def within_clusters(self) -> "Scales":
        """Return the scales of one cluster, if the rows lie in far ones; or else these same."""
        if self.statistics is None or self.statistics.cluster_spreads is None:
            return self
        return self._replace(inputs=np.minimum(self.inputs, self.statistics.cluster_spreads))

    def step(self, column: int) -> float:
        """Return an input's sampling step, or zero if that is not known."""
        return 0.0 if self.statistics is None else self.statistics.step(column)

    def step_variance(self) -> float:
        """Return the variance from one row of a rough series to the next, or else infinity."""
        return math.inf if self.statistics is None else self.statistics.step_variance

    def period(self, column: int) -> float:
        if self.statistics is None:
            return 4 * float(self.inputs[column])
        rank = self.cycle or 0
        return 1 / float(
            self.statistics.cycles(column, rank + 1, self.cycle is not None).frequencies[rank]
        )

    def waves(self, column: int, count: int) -> tuple[Array, Array]:
        """Return frequencies along an input, any trend's first, and shares that sum to 1."""
        slowest = 1 / (4 * self.inputs[column])
        if self.statistics is None:
            return slowest * np.arange(1, count + 1), np.full(count, 1 / count)
        frequencies, shares, trend = self.statistics.cycles(column, count, self.cycle is not None)
        if trend > shares.min() and count > 1:
            frequencies, shares = np.append(slowest / 8, frequencies), np.append(trend, shares)
        shares = shares[:count].clip(min=1e-4)
        return frequencies[:count], shares / shares.sum()
