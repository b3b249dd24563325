"""Bonds on a curve: their prices, their spreads over it, and how they move with it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpfin._base.checks import Array
from gpfin.errors import NumericalError
from gpfin.rates.cashflows.payments import Payments, Places
from gpfin.rates.discount.quoting import BASIS_POINT, Compounding
from gpfin.rates.discount.shifts import KeyMaturities, Shift

# The bounds of the log of what a spread does to a period's growth. Only a misprint reaches them.
_LEAST_GROWTH, _MOST_GROWTH = -30.0, 300.0


class ZeroCurve(NamedTuple):
    #: It maps years to minus the log discount factors.
    exponents: Callable[[Array], Array]
    compounding: Compounding


class _Legs(NamedTuple):
    """A time in years and its exponent, for each payment."""

    years: Array
    exponents: Array


@dataclass(frozen=True)
class Valuation:
    """Each bond is discounted at the zero rates plus its spread. Prices are dirty, and per 100.

    A bond that is not yet issued has its forward price, for the day on which it is paid for.
    """

    payments: Payments
    curve: ZeroCurve
    #: At the payments' distinct years.
    exponents: Array
    #: As fractions; None for no spread.
    spreads: Array | None = None

    @classmethod
    def of(cls, payments: Payments, curve: ZeroCurve, spreads: Array | None = None) -> "Valuation":
        return cls(payments, curve, curve.exponents(payments.years), spreads)

    @cached_property
    def values(self) -> Array:
        """Of each payment."""
        if self.spreads is None and self.payments.when_paid_for is None:
            values: Array = np.exp(-self.exponents.clip(-600, 600))[self.payments.when]
            values *= self.payments.amounts
            return values
        return self.payments.discounted(self._net(lambda legs: legs.exponents))

    @cached_property
    def dirty(self) -> Array:
        return self.payments.by_bond(self.values)

    def shifted(self, shift: Shift) -> "Valuation":
        years = self.payments.years
        return replace(
            self, exponents=self.curve.compounding.moved(self.exponents, years, shift(years))
        )

    def at_prices(self, dirty: Array) -> "Valuation":
        """Return it at the spreads that give these prices. Where one is NaN there is no spread."""
        return replace(self, spreads=self.spreads_for(np.where(np.isnan(dirty), self.dirty, dirty)))

    def key_rates(self, keys: KeyMaturities) -> Array:
        """Return the durations by bond and key."""
        payments, shares = self.payments, keys.shares(self.payments.years)
        if self.spreads is None:
            slopes = self._slopes(_Legs(payments.years, self.exponents))
            moves = payments.weighted(self.values) @ (slopes[:, None] * shares)
        else:
            paid = replace(payments, when_paid_for=None)
            moves = paid.weighted(self.values * self._slopes(self._legs(payments.when))) @ shares
            if (start := payments.when_paid_for) is not None:
                slopes = self._slopes(self._legs(start[payments.bond_of]))[payments.starts]
                moves -= (self.dirty * slopes)[:, None] * shares[start]
        return np.asarray(moves / self.dirty[:, None])

    def key_dv01(self, keys: KeyMaturities) -> Array:
        """Return by bond and key the loss on a face of 1, for a rise of 1 bp."""
        return self.key_rates(keys) * (BASIS_POINT * self.dirty / 100)[:, None]

    def convexities(self) -> Array:
        """Return the second derivative of each price in a parallel shift, over the price."""
        periods = self.curve.compounding.periods

        def second_derivative(legs: _Legs) -> Array:
            discounts = self.curve.compounding.period_discounts(legs.exponents, legs.years)
            return legs.years * discounts**2 / periods if periods else 0 * legs.years

        curvature = self._net(self._slopes) ** 2 + self._net(second_derivative)
        return self.payments.by_bond(self.values * curvature) / self.dirty

    def _slopes(self, legs: _Legs) -> Array:
        """Return each exponent's derivative in its zero rate."""
        return legs.years * self.curve.compounding.period_discounts(legs.exponents, legs.years)

    def _legs(self, when: Places) -> _Legs:
        years, exponents = self.payments.years[when], self.exponents[when]
        if self.spreads is not None:
            spreads = self.spreads[self.payments.bond_of]
            exponents = self.curve.compounding.moved(exponents, years, spreads)
        return _Legs(years, exponents)

    def _net(self, figure: Callable[[_Legs], Array]) -> Array:
        """Return a figure at each payment, less that on the day when its bond is paid for."""
        payments, at_payment = self.payments, figure(self._legs(self.payments.when))
        if payments.when_paid_for is None:
            return at_payment
        return at_payment - figure(self._legs(payments.when_paid_for[payments.bond_of]))

    def spreads_for(self, dirty: Array) -> Array:
        """Return the spreads that give these prices.

        It is Newton's method, in a variable g in which the log price is all but straight.
        With m periods a year and d the bond's largest period discount, the spread is
        m expm1(g) / d. So no g makes a discount factor negative.
        """
        payments, periods = self.payments, self.curve.compounding.periods
        discounts = self.curve.compounding.period_discounts(self.exponents, payments.years)
        legs = [(1, payments.when)]
        if payments.when_paid_for is not None:
            legs.append((-1, payments.when_paid_for[payments.bond_of]))
        paying = np.where(payments.amounts > 0, discounts[payments.when], 0)
        largest = np.maximum.reduceat(paying, payments.starts)
        parts = [
            (sign * payments.years[when], (discounts[when] / largest[payments.bond_of]).clip(max=2))
            for sign, when in legs
        ]
        with np.errstate(divide="ignore"):
            logs = np.log(payments.amounts) - payments.by_payment(self.exponents)

        growth = np.zeros(len(dirty))
        for _ in range(100):
            added, slopes = _added(parts, growth[payments.bond_of], periods)
            log_prices, shares = payments.log_sums(logs - added)
            excess = log_prices - np.log(dirty)
            steps = excess / payments.by_bond(shares * slopes)
            before, growth = growth, (growth + steps).clip(_LEAST_GROWTH, _MOST_GROWTH)
            if ((np.abs(excess) < 1e-9) | (growth == before)).all():
                return periods * np.expm1(growth) / largest if periods else growth
        raise NumericalError("no spread gives some bond's price")


def _added(parts: list[tuple[Array, Array]], growth: Array, periods: int) -> tuple[Array, Array]:
    """Return what a spread adds to each payment's exponent, and the slope of that in g."""
    added, slopes, rise = np.zeros(len(growth)), np.zeros(len(growth)), np.expm1(growth)
    for years, ratios in parts:
        if periods:
            gain = (ratios * rise).clip(min=-1 + 1e-15)
            added += periods * years * np.log1p(gain)
            slopes += periods * years * (ratios + gain) / (1 + gain)
        else:
            added += years * growth
            slopes += years
    return added, slopes
