"""The prices and tables as they were up to a row, and with other values after it.

A *reversal* turns every later move round, which changes whatever depends on a direction or an
order. A *shock* jumps at once, is noisy, and has no blanks, which changes whatever depends on a
size, a threshold or a gap. Both keep positive values positive, and within about twice the real
ones, and flags stay flags, so that a rule can still work on them.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gpfin._base.checks import Array, Mask

# A column of whole numbers with no more values than this holds flags or codes.
_MOST_CODES = 32


class Perturbation(NamedTuple):
    #: The last row that stays as it was.
    row: int
    #: 0 for a reversal; 1 or -1 for a shock, each column's one way or the opposite.
    shock: int


class PerturbableTable:
    """A table, whose later rows can be perturbed."""

    def __init__(self, values: NDArray[Any]) -> None:
        self._values = values

    def perturbed(self, perturbation: Perturbation) -> NDArray[Any]:
        values, after = self._values.copy(order="F"), perturbation.row + 1
        if values.dtype == bool:
            values[after:] = ~values[after:]
            return values
        later, (positive, sizes, codes) = values[after:], self._kinds
        real = self._without_blanks[after:] if perturbation.shock else self._values[after:]
        # The same for every row, so that a shock of -1 is the opposite of one of 1.
        fixed = np.random.default_rng(0).random((2, values.shape[1]))
        ways, spreads = np.where(fixed[0] < 0.5, -1.0, 1.0), 1 + fixed[1] / 2
        if perturbation.shock:
            noise = np.random.default_rng(perturbation.row).uniform(-0.1, 0.1, len(later))
            moves = np.multiply.outer(perturbation.shock * ways * spreads, 1 + noise).T
            np.multiply(real, 1 + 0.2 * positive * moves, out=later)
            if not positive.all():
                later += moves * (sizes * ~positive)
        else:
            with np.errstate(all="ignore"):
                ratio = self._without_blanks[perturbation.row] / real
                turned = np.fmax(np.fmin(ratio * ratio * ratio, 0.5 + spreads), 1 / (0.5 + spreads))
            turned[:, ~positive] = -spreads[~positive]
            np.multiply(real, turned, out=later)
            later *= 1 + 1e-4 * ways  # So that a value which would not have moved changes too.
        for column, distinct in codes.items():
            places = np.searchsorted(distinct, real[:, column]) + (perturbation.shock or 1)
            later[:, column] = np.where(
                np.isnan(real[:, column]), np.nan, distinct[places % len(distinct)]
            )
        return values

    @functools.cached_property
    def _without_blanks(self) -> Array:
        filled: Array = pd.DataFrame(self._values).ffill().bfill().to_numpy()
        return filled

    @functools.cached_property
    def _kinds(self) -> tuple[Mask, Array, dict[int, Array]]:
        """By column: whether it is never negative, its largest size, and any codes in it."""
        values = self._values
        lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
        codes = {}
        for column in np.flatnonzero((lowest % 1 == 0) & (highest % 1 == 0)).tolist():
            distinct = np.unique(values[~np.isnan(values[:, column]), column])
            if len(distinct) <= _MOST_CODES and (distinct % 1 == 0).all():
                codes[column] = distinct
        return lowest >= 0, np.fmax(-lowest, highest), codes
