"""A fitted discount function, with how far it and new quotes may be off."""

from dataclasses import dataclass

import numpy as np

from gpfin._base.checks import Array
from gpfin._base.saveable import Saveable
from gpfin.rates.bonds.discounting import Discounting
from gpfin.rates.bonds.linearisation import Linearisation
from gpfin.rates.bonds.noise import QuoteNoise
from gpfin.rates.bonds.sector_noise import SectorNoise
from gpfin.rates.cashflows.payments import Payments
from gpfin.rates.discount.quoting import Compounding


@dataclass(frozen=True)
class Pricer(Saveable):
    """Deviations are to first order. The curve's own are times the fitted ``widening``."""

    discounting: Discounting
    noise: QuoteNoise
    widening: float
    coupons_a_year: int
    #: None in a curve that 0.2.0 pickled.
    sector_noise: SectorNoise | None = None

    @property
    def compounding(self) -> Compounding:
        return Compounding(self.coupons_a_year, 0.01)

    def errors(self, years: Array) -> Array:
        return self.widening * np.hstack(self.discounting.errors(years))

    def quote_deviations(self, payments: Payments) -> Array:
        """Return the standard deviation of a new quote of each bond's yield, in per cent."""
        linear = Linearisation.at(payments, payments.by_payment(self.discounting(payments.years)))
        fitted, unseen = (
            ((linear.jacobian @ factors) ** 2).sum(axis=1)
            for factors in self.discounting.errors(payments.years)
        )
        if self.sector_noise is None:
            variances = self.widening**2 * (fitted + self.noise(linear.durations))
        else:
            variances = self.sector_noise.variances(fitted, self.noise, payments, linear.durations)
        per_yield = linear.durations / payments.yields(linear.dirty).duration
        return np.asarray(100 * per_yield * np.sqrt(variances + self.widening**2 * unseen))
