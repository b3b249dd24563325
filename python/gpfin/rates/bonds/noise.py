"""How far quotes lie from the curve, judged by how well the other bonds predict each."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpfin._base.checks import Array
from gpfin._base.saveable import Saveable
from gpfin.rates.discount.quoting import Z_95

# The errors are Student-t, with these degrees of freedom.
_DOF = 4
# In years. An error in the price counts for more in the yield of a bond shorter than this.
_SHORT = np.array([0, 0.125, 0.25, 0.5, 1, 2, 4])
_ITERATIONS = 5
# The band reaches at least and at most so many scales. The least is right for normal errors.
_HALF_WIDTHS = (2.4, 4.5)


class LeaveOneOut(NamedTuple):
    """Each bond's error of yield against the curve of the others, and that curve's variance."""

    errors: Array
    variances: Array

    @classmethod
    def of(cls, errors: Array, variances: Array, noises: Array) -> "LeaveOneOut":
        """From the fit to all of them, in which the quotes had the variances ``noises``."""
        rest = (1 - variances / noises).clip(min=1e-9)
        return cls(errors / rest, variances / rest)


@dataclass(frozen=True)
class QuoteNoise(Saveable):
    """The squared scale of a yield's error is ``variance`` (1 + (``short`` / duration)^2)."""

    variance: float
    short: float

    @classmethod
    def likeliest(cls, left_out: LeaveOneOut, durations: Array, near: float) -> "QuoteNoise":
        """Where a few bonds tell little, priors keep the variance ``near`` and ``short`` small."""
        shapes, squares = 1 + (_SHORT[:, None] / durations) ** 2, left_out.errors**2
        variances = np.full(len(_SHORT), near)
        for _ in range(_ITERATIONS):  # The likelihood's slope is zero where this changes nothing.
            noises = variances[:, None] * shapes
            totals = noises + left_out.variances
            shares = noises / totals
            pulls = (_DOF + 1) * (shares * squares / (_DOF * totals + squares)).sum(axis=1)
            variances = (variances * pulls + near) / (shares.sum(axis=1) + 1)
        totals = variances[:, None] * shapes + left_out.variances
        costs = (_DOF + 1) * np.log(_DOF * totals + squares) - _DOF * np.log(totals)
        best = (costs.sum(axis=1) + np.log(variances) + near / variances + _SHORT / 4).argmin()
        return cls(float(variances[best]), float(_SHORT[best]))

    def shape(self, durations: Array) -> Array:
        return 1 + (self.short / durations) ** 2

    def __call__(self, durations: Array) -> Array:
        return self.variance * self.shape(durations)

    def scaled_errors(self, left_out: LeaveOneOut, durations: Array) -> Array:
        """Return the size of each error, in scales."""
        return np.asarray(np.abs(left_out.errors) / np.sqrt(self(durations) + left_out.variances))

    def weights(self, left_out: LeaveOneOut, durations: Array) -> Array:
        """Return weights of at most 1, with which no error is more than a few scales."""
        noises = self(durations)
        explained = (_DOF * (noises + left_out.variances) + left_out.errors**2) / (_DOF + 1)
        return np.asarray(noises / np.maximum(noises, explained - left_out.variances))


def widening(scaled_errors: Array) -> float:
    """Return the deviation, in scales, of a normal band that holds 95% of new quotes."""
    count = len(scaled_errors)
    half_width = np.sort(scaled_errors)[min(math.ceil(0.95 * (count + 1)), count) - 1]
    return float(np.clip(half_width, *_HALF_WIDTHS) / Z_95 * (1 + 2 / count))


Noise = QuoteNoise  # Curves that 0.2.0 pickled name it.
