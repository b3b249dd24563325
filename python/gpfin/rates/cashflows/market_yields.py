"""Yields as each market quotes them, which near maturity is not by compounding."""

import numpy as np

from gpfin._base.checks import Array, Mask
from gpfin._base.dates import Days, months_before
from gpfin.rates.cashflows.conventions import london_days_on
from gpfin.rates.cashflows.day_counts import ICMA
from gpfin.rates.cashflows.payments import Payments


def market_yields(payments: Payments, dirty: Array, ytm: Array) -> Array:
    """Return them in per cent. A bond in its last coupon period has simple interest."""
    terms, starts, paid_for = payments.terms, payments.starts, payments.paid_for
    gain = payments.amounts[starts] / dirty - 1
    last_period = (payments.counts == 1) & ((terms.coupon > 0) | (payments.periods[starts] <= 1))
    yields = np.where(last_period, 100 * gain * terms.frequency / payments.periods[starts], ytm)

    a_year_on = months_before(paid_for, -12)
    short = (terms.maturity <= a_year_on) & (terms.day_count == ICMA)
    bills, days = short & (terms.coupon == 0), _days(paid_for, terms.maturity)
    if terms.convention.country == "GB":
        return np.where(short, _sterling_money_market(payments, dirty, short), yields)
    if terms.convention.country == "US":
        within_half = terms.maturity <= months_before(paid_for, -6)
        rates = _investment_rate(gain, days / _days(paid_for, a_year_on), within_half)
        return np.where(bills, rates, yields)
    return np.where(bills, 100 * gain * terms.convention.money_market_days / days, yields)


def _days(start: Days, end: Days) -> Array:
    return (end - start).astype(np.float64)


def _investment_rate(gain: Array, years: Array, within_half: Mask) -> Array:
    """Return the US Treasury's rate for a bill, from 31 CFR 356, appendix B.

    Past half a year it is the i for which 1 + gain = (1 + i / 2) (1 + i (years - 1 / 2)).
    """
    square = np.where(within_half, 0, years / 2 - 0.25)
    return np.asarray(200 * gain / (years + np.sqrt((years**2 + 4 * square * gain).clip(min=0))))


def _sterling_money_market(payments: Payments, dirty: Array, short: Mask) -> Array:
    """Return the simple rate at which the price grows to what the payments do, by the last one.

    Each payment arrives on a business day.
    """
    rows, paid_for, arrival = short[payments.bond_of], payments.paid_for, payments.dates.copy()
    arrival[rows] = london_days_on(arrival[rows], 0, paid_for.min())
    last, basis = arrival[payments.starts], payments.terms.convention.money_market_days
    reinvested = payments.by_bond(payments.amounts * _days(arrival, last[payments.bond_of]))
    invested = (dirty * _days(paid_for, last) - reinvested).clip(min=1e-9)
    return np.asarray(100 * basis * (payments.by_bond(payments.amounts) - dirty) / invested)
