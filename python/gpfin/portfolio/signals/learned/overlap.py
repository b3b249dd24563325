"""Which decisions' returns share rows of the prices."""

import math

import numpy as np

from gpfin._base.checks import Array, Rows


class Overlap:
    def __init__(self, rows: Rows, horizon: int) -> None:
        """``rows`` are those of the decisions, in order."""
        #: For each decision, the earliest one whose return it overlaps, or else itself.
        self.first = np.searchsorted(rows, rows - horizon, side="right")
        self._earlier = np.arange(len(rows)) - self.first
        totals = np.append(0, np.cumsum(rows))
        gaps = self._earlier * rows - (totals[:-1] - totals[self.first])
        self._shared = np.cumsum(self._earlier - gaps / horizon)

    def overlap_factor(self, end: int) -> float:
        """Return how many of the decisions before ``end`` amount to one independent period."""
        return 1 + 2 * float(self._shared[end - 1]) / end if end else 1.0

    def t_statistic(self, values: Array) -> float:
        """Return the mean of a value for each decision, over its standard error.

        That is Hansen and Hodrick's, but never less than independent values would give.
        """
        count, centred = len(values), values - values.mean()
        totals = np.append(0.0, np.cumsum(centred))
        lagged = centred @ (totals[:-1] - totals[self.first])
        # The share of all pairs that are summed, which is what taking off the mean hides.
        hidden = (count + 2 * self._earlier.sum()) / count**2
        if hidden >= 1:
            return math.nan
        squares = centred @ centred
        variance = max((squares + 2 * lagged) / (1 - hidden), squares * count / (count - 1))
        # The floor is for a perfect forecast, whose values never vary.
        return float(values.sum() / math.sqrt(max(variance, 1e-12)))
