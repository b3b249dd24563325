"""Near a given curve, each bond's yield is a weighted average of zero rates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpfin._base.checks import Array
from gpfin.rates.cashflows.payments import Payments


@dataclass(frozen=True)
class Linearisation:
    """Prices by a curve, and how they move with it. Yields here are continuous, and fractions."""

    dirty: Array
    durations: Array
    #: From minus the log discount factors at the payments' years, to the bonds' yields.
    jacobian: Any
    _yields: Array

    @classmethod
    def at(cls, payments: Payments, exponents: Array) -> "Linearisation":
        """``exponents`` are minus the log discount factors, payment by payment."""
        values, bond_of = payments.discounted(exponents), payments.bond_of
        dirty = payments.by_bond(values)
        shares = values / dirty[bond_of]
        durations = payments.by_bond(shares * payments.by_payment(payments.years))
        shares /= durations[bond_of]
        return cls(
            dirty, durations, payments.weighted(shares), payments.by_bond(shares * exponents)
        )

    def targets(self, quoted: Array) -> Array:
        """Return what ``jacobian`` must give for the dirty prices to be the quoted ones."""
        return np.asarray(self._yields + np.log(self.dirty / quoted) / self.durations)
