"""How far quotes lie from the curve in each sector, as their left-out errors show.

The fit's `QuoteNoise` has one shape for all maturities. Here its scale is multiplied by a smooth
function of maturity, whose logarithm is a Gaussian process. Bills have one more of their own.
"""

from dataclasses import dataclass

import numpy as np

from gpfin._base.checks import Array
from gpfin._base.saveable import Saveable
from gpfin.rates.bonds.noise import LeaveOneOut, QuoteNoise
from gpfin.rates.cashflows.payments import Payments
from gpfin.rates.discount.quoting import Z_95

# The process has a broad part and a local one: for each, its length in log maturity and its size.
_BROAD, _LOCAL = (1.0, 0.5), (1 / 3, 0.3)
_SHORTEST_LOG, _LONGEST_LOG = -6, 4
# The errors are taken as Student-t, so that a misprint widens its sector only a little.
_DOF, _ITERATIONS = 8, 12
# The band reaches at least and at most so many scales. The least is right for normal errors.
_HALF_WIDTHS = (2.2, 4.5)
# A bill is quoted as a rate, so a tick in its price does not grow in yield as maturity nears.
_SHORTEST_BILL = 0.25
# No yield is known better than its price's rounding allows.
_ROUNDING = 0.05e-4


@dataclass(frozen=True)
class SectorNoise(Saveable):
    coefficients: Array
    #: The deviation, in scales, of a normal band that holds 95% of new quotes.
    widening: float

    @classmethod
    def of(
        cls, left_out: LeaveOneOut, noise: QuoteNoise, payments: Payments, durations: Array
    ) -> tuple["SectorNoise", Array]:
        """Return it, and each bond's z-score by the scatter of the others."""
        variances = _noise(noise, payments, durations) + left_out.variances
        squares, rows = (left_out.errors**2 + _ROUNDING**2) / variances, _rows(payments)
        information = 2 * _DOF / (_DOF + 3)
        covariance = np.linalg.inv(information * rows.T @ rows + np.eye(rows.shape[1]))
        coefficients = np.zeros(rows.shape[1])
        for _ in range(_ITERATIONS):  # Fisher's scoring.
            slopes = _DOF - (_DOF + 1) / (1 + squares * np.exp(-2 * rows @ coefficients) / _DOF)
            coefficients += covariance @ (slopes @ rows - coefficients)
        leverages = information * (rows @ covariance * rows).sum(axis=1)
        logs = rows @ coefficients - leverages / (1 - leverages) * slopes / information
        scaled_errors = left_out.errors / np.sqrt(variances) / np.exp(logs)
        sector_noise = cls(coefficients, _widening(np.abs(scaled_errors)))
        return sector_noise, scaled_errors / sector_noise.widening

    def variances(
        self, curve: Array, noise: QuoteNoise, payments: Payments, durations: Array
    ) -> Array:
        """Return those of new quotes' yields, given the variances of the ``curve``'s own."""
        scales = self.widening * np.exp(_rows(payments) @ self.coefficients)
        return np.asarray(scales**2 * (curve + _noise(noise, payments, durations)))


def _widening(scaled_errors: Array) -> float:
    """A new quote is as likely to take any rank among these. Under 19 cannot mark off 5%."""
    half_width = np.quantile(scaled_errors, 0.95, method="weibull").clip(*_HALF_WIDTHS)
    return float(half_width / Z_95 * (1 + max(2 / len(scaled_errors) - 2 / 19, 0)))


def _noise(noise: QuoteNoise, payments: Payments, durations: Array) -> Array:
    return noise(
        np.where(payments.terms.coupon == 0, durations.clip(min=_SHORTEST_BILL), durations)
    )


def _rows(payments: Payments) -> Array:
    places = np.log(payments.maturities).clip(_SHORTEST_LOG, _LONGEST_LOG)
    broad = np.column_stack([np.full(len(places), _BROAD[1]), _bumps(places, *_BROAD)])
    return np.hstack(
        [broad, (payments.terms.coupon == 0)[:, None] * broad, _bumps(places, *_LOCAL)]
    )


def _bumps(places: Array, length: float, size: float) -> Array:
    centres = np.arange(_SHORTEST_LOG / length, _LONGEST_LOG / length + 0.5)
    bumps = np.exp(-np.minimum((places[:, None] / length - centres) ** 2, 50))
    return np.asarray(size * bumps / np.linalg.norm(bumps, axis=1)[:, None])
