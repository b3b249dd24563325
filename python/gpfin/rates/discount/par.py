"""The coupons at which new bonds are worth 100."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.checks import Array
from gpfin._base.dates import Days
from gpfin._base.maturities import maturity_array, maturity_days
from gpfin.errors import InputError
from gpfin.rates.cashflows.conventions import CONVENTIONS, Convention
from gpfin.rates.cashflows.payments import Payments
from gpfin.rates.cashflows.terms import Terms
from gpfin.rates.discount.quoting import INSTANT, Compounding

# Maturities are taken so many at a time, so that their coupons fit in memory.
_AT_ONCE = 512


@dataclass(frozen=True)
class NewBonds:
    """Bonds that are issued today. Coupons run back from maturity, so the first may be short."""

    years: Array
    #: By bond and each of the ``years``: the years of coupon that it pays then.
    accruals: Any
    #: Which of the ``years`` each matures at.
    last: Any

    @classmethod
    def dated(cls, maturities: Days, today: np.datetime64, convention: Convention) -> "NewBonds":
        """Return those that pay on the convention's own dates."""
        terms = Terms.of_new_bonds(np.maximum(maturities, today + 1), today, convention)
        payments = Payments.of(terms, today)
        accruals = payments.amounts.copy()
        accruals[payments.starts] -= 100
        return cls(payments.years, payments.weighted(accruals), payments.when[payments.starts])

    @classmethod
    def undated(cls, maturities: Array, coupons_a_year: int) -> "NewBonds":
        """Return those whose periods are equal parts of a year."""
        from scipy import sparse

        period = 1 / coupons_a_year
        times = maturities[:, None] - period * np.arange(np.ceil(maturities.max() / period))
        bond, back = np.nonzero(times > 0)
        years, when = np.unique(times[bond, back], return_inverse=True)
        accruals = sparse.csr_array((np.minimum(times[bond, back], period), (bond, when)))
        return cls(years, accruals, when[back == 0])

    def par_yields(
        self, exponents: Array, errors: Callable[[Array], Array] | None
    ) -> tuple[Array, Array]:
        """Return the coupons as fractions, and their errors given those of the exponents."""
        factors = np.exp(-exponents)
        annuities = self.accruals @ factors
        coupons = -np.expm1(-exponents[self.last]) / annuities
        if errors is None:
            return coupons, np.empty((len(coupons), 0))
        moves = factors[:, None] * errors(self.years)
        moves = moves[self.last] + coupons[:, None] * (self.accruals @ moves)
        return coupons, moves / annuities[:, None]


def new_bonds(
    maturities: Any, today: pd.Timestamp | None, convention: str | None, compounding: Compounding
) -> Iterator[NewBonds]:
    """Yield them in the order of the maturities, some at a time."""
    if today is not None and convention is not None:
        days, start = maturity_days(maturities, today), np.datetime64(today.date())
        for at in range(0, len(days), _AT_ONCE):
            yield NewBonds.dated(days[at : at + _AT_ONCE], start, CONVENTIONS[convention])
    elif compounding.periods:
        years = maturity_array(maturities, today).ravel().clip(min=INSTANT)
        for at in range(0, len(years), _AT_ONCE):
            yield NewBonds.undated(years[at : at + _AT_ONCE], compounding.periods)
    else:
        raise InputError(
            "continuous rates do not say when coupons are paid; for par yields, give "
            "term_structure a settlement date and a convention"
        )
