"""How rates are quoted: their compounding, their units and their bands."""

from typing import NamedTuple

import numpy as np

from gpfin._base.checks import Array

#: Periods in a year; none for continuous compounding.
PERIODS = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12, "continuous": 0}
#: Standard deviations to each side of a normal 95% band.
Z_95 = 1.959963984540054
BASIS_POINT = 1e-4
#: In years: the span over which an instantaneous rate is measured.
INSTANT = 1e-6


class Compounding(NamedTuple):
    """How a curve quotes its rates. An *exponent* is minus the log of a discount factor."""

    #: In a year; none for continuous compounding.
    periods: int
    #: The fraction that a rate of 1 stands for.
    unit: float

    def quoted(self, continuous: Array) -> tuple[Array, Array]:
        """Return continuous rates as the curve quotes them, and the slope of that."""
        if not self.periods:
            return continuous / self.unit, np.full_like(continuous, 1 / self.unit)
        growth = np.expm1(continuous / self.periods)
        return self.periods * growth / self.unit, (1 + growth) / self.unit

    def period_discounts(self, exponents: Array, years: Array) -> Array:
        """Return 1 / (1 + zero rate / periods). Times the years, it is an exponent's slope."""
        if not self.periods:
            return np.ones_like(years)
        return np.asarray(np.exp(-exponents / (self.periods * np.where(years > 0, years, 1))))

    def moved(self, exponents: Array, years: Array, spreads: Array) -> Array:
        """Return the exponents after the spreads, as fractions, are added to the zero rates."""
        if not self.periods:
            return exponents + spreads * years
        growth = spreads / self.periods * self.period_discounts(exponents, years)
        return np.asarray(exponents + self.periods * years * np.log1p(growth.clip(min=-1 + 1e-15)))
