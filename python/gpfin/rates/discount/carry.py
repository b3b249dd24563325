"""What bonds earn over some months if nothing moves."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import Array, integer, number
from gpfin._base.dates import months_before
from gpfin._base.maturities import CURVE_YEAR_DAYS
from gpfin.rates.cashflows.payments import Payments
from gpfin.rates.discount.valuation import Valuation

FUNDING_AS_FRACTION = CaveatKind(
    "funding like a fraction",
    "funding is in per cent, so it is {funding:g}%, where the curve's rate is {rate:.2f}%; if it "
    "is a fraction, multiply it by 100",
)


@dataclass(frozen=True)
class Horizon:
    months: int
    day: np.datetime64
    #: Simple interest, in per cent a year.
    funding: float

    @classmethod
    def of(cls, months: Any, funding: Any, now: Valuation) -> tuple["Horizon", list[Caveat]]:
        """With no ``funding``, money costs the curve's own rate to the horizon."""
        today, rules = now.payments.settlement, now.payments.terms.convention
        months = integer("months", months, at_least=1, at_most=1200)
        day = months_before(np.array([today]), -months)[0]
        days = float((day - today).astype(np.int64))
        growth = np.expm1(now.curve.exponents(np.array([days / CURVE_YEAR_DAYS])))[0]
        rate = float(100 * growth * rules.money_market_days / days)
        if funding is None:
            return cls(months, day, rate), []
        funding = number("funding", funding, at_least=-20, at_most=200)
        like_a_fraction = rate > 1 and 0 < funding < min(0.03 * rate, 0.5)
        caveats = [FUNDING_AS_FRACTION(funding=funding, rate=rate)] if like_a_fraction else []
        return cls(months, day, funding), caveats


def carry_and_roll_down(now: Valuation, horizon: Horizon) -> tuple[Array, Array]:
    """Return both per 100. A bond is funded from when it is paid for until it is repaid."""
    payments, terms = now.payments, now.payments.terms
    received = payments.by_bond(payments.amounts)
    at_same_yield, on_same_curve = np.zeros((2, len(received)))
    if (alive := terms.maturity > horizon.day).any():
        later = Payments.of(terms[alive], horizon.day)
        received[alive] -= later.by_bond(later.amounts)
        at_same_yield[alive] = later.at_yields(payments.yields(now.dirty).ytm[alive])
        spreads = None if now.spreads is None else now.spreads[alive]
        on_same_curve[alive] = Valuation.of(later, now.curve, spreads).dirty
    days = (np.minimum(terms.maturity, horizon.day) - payments.paid_for).astype(np.int64)
    years = days.clip(min=0) / terms.convention.money_market_days
    interest = now.dirty * horizon.funding / 100 * years
    return at_same_yield + received - now.dirty - interest, on_same_curve - at_same_yield
