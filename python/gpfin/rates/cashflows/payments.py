"""What bonds pay after settlement, and the yields that go with their prices."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpfin._base.checks import Array
from gpfin._base.dates import Days
from gpfin._base.maturities import CURVE_YEAR_DAYS
from gpfin.errors import NumericalError
from gpfin.rates.cashflows.cycles import Counts, Cycles
from gpfin.rates.cashflows.day_counts import ICMA, YEARS_A_DAY, years_between
from gpfin.rates.cashflows.terms import Terms

Places = NDArray[np.intp]


class Yields(NamedTuple):
    """To maturity, in per cent; the modified duration in years; and the convexity in years^2."""

    ytm: Array
    duration: Array
    convexity: Array


@dataclass(frozen=True)
class Payments:
    """Every payment per 100 of face value, bond after bond, each from its last to its first."""

    terms: Terms
    settlement: np.datetime64
    #: The day on which each bond is paid for: at settlement, or at its issue if that is later.
    paid_for: Days
    accrued: Array
    amounts: Array
    dates: Days
    #: In coupon periods: how long each payment accrues, and how long each bond's next one has.
    lengths: Array
    passed: Array
    #: How many payments each bond has, and where they begin.
    counts: Counts
    starts: Places
    #: The distinct times from settlement in years, and which of them each payment falls on.
    years: Array
    when: Places
    #: Which of them each bond is paid for on; None if all are paid for at settlement.
    when_paid_for: Places | None

    @classmethod
    def of(cls, terms: Terms, settlement: np.datetime64) -> "Payments":
        """All the bonds mature after settlement."""
        paid_for, cycles = np.fmax(terms.issue, settlement), terms.cycles
        left = cycles.periods_left(paid_for)
        current = _Period.at(terms, cycles, left, paid_for)
        lost = terms.convention.ex_dividend(cycles.dates(current.end), paid_for)
        lost &= terms.issue != paid_for  # A new bond has no seller to keep its coupon.
        counts = np.where(terms.coupon > 0, current.end + 1, 1)
        nearest, dates = np.cumsum(counts) - 1, cycles.last_dates(counts)
        starts = nearest - counts + 1

        lengths, passed, to_run = np.ones(len(dates)), current.start - left, left - current.end
        lengths[nearest] = current.start - (counts - 1)
        if len(by_years := np.flatnonzero(terms.day_count != ICMA)):
            since, day, due = (
                current.first_day[by_years],
                paid_for[by_years],
                dates[nearest[by_years]],
            )
            _count_regular_periods(lengths, terms, cycles, dates, counts, nearest)
            lengths[nearest[by_years]] = _periods(terms, by_years, since, due)
            passed[by_years] = _periods(terms, by_years, since, day)
            to_run[by_years] = _periods(terms, by_years, day, due)

        coupon = terms.coupon / terms.frequency
        accrued = coupon * np.where(lost, -to_run, passed) + 0.0
        amounts = np.repeat(coupon, counts)
        amounts *= lengths
        amounts[nearest[lost]] = 0
        amounts[starts] += 100

        days = dates.view(np.int64) - settlement.astype(np.int64)
        delays = (paid_for - settlement).view(np.int64)
        used = np.zeros(days.max() + 1, dtype=bool)
        used[days] = True
        used[delays] |= delays.any()
        places, years = np.cumsum(used) - 1, np.flatnonzero(used) / CURVE_YEAR_DAYS
        timing = years, places[days], places[delays] if delays.any() else None
        flows = amounts, dates, lengths, passed, counts, starts
        return cls(terms, settlement, paid_for, accrued, *flows, *timing)

    @property
    def maturities(self) -> Array:
        return self.years[self.when[self.starts]]

    @cached_property
    def bond_of(self) -> Places:
        """The position of each payment's bond."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @cached_property
    def periods(self) -> Array:
        """The time to each payment from `paid_for`, in coupon periods, as a yield counts it."""
        nearest = self.starts + self.counts - 1
        # Whole periods are counted apart, so that the sum over all bonds loses no digits.
        odd = self.lengths - 1
        odd[nearest] = 0
        odd = np.cumsum(odd[::-1])[::-1]
        first = self.lengths[nearest] - self.passed - odd[nearest]
        periods = first[self.bond_of] + odd + (nearest[self.bond_of] - np.arange(len(odd)))
        # From a 30th to a 31st can count as no time, in which there could be no yield.
        periods[self.starts] = periods[self.starts].clip(min=1e-3)
        return np.asarray(periods)

    def by_bond(self, values: Array) -> Array:
        return np.add.reduceat(values, self.starts)

    def by_payment(self, values: Array) -> Array:
        """Return, of values at `years`, each payment's less that where its bond is paid for."""
        if self.when_paid_for is None:
            return values[self.when]
        return values[self.when] - values[self.when_paid_for][self.bond_of]

    def weighted(self, weights: Array) -> Any:
        """Return the sparse matrix that takes x to ``by_bond(weights * by_payment(x))``."""
        from scipy import sparse

        shape = (len(self.starts), len(self.years))
        matrix = sparse.csr_array((weights, self.when, np.append(self.starts, len(weights))), shape)
        if self.when_paid_for is None:
            return matrix
        layout = (self.by_bond(weights), self.when_paid_for, np.arange(shape[0] + 1))
        return matrix - sparse.csr_array(layout, shape)

    def discounted(self, exponents: Array) -> Array:
        """``exponents`` are minus the log discount factors, payment by payment."""
        return np.asarray(self.amounts * np.exp(-exponents.clip(-600, 600)))

    def yields(self, dirty: Array, near: Array | None = None) -> Yields:
        """Return those at these prices. The search is quicker from yields ``near`` them."""
        # The log price is convex in the log growth a period, so Newton's method cannot fail.
        with np.errstate(divide="ignore"):
            logs = np.log(self.amounts)
        growth, target = self._growth(self.terms.coupon if near is None else near), np.log(dirty)
        for _ in range(100):
            excess, shares = self.log_sums(logs - self.periods * growth[self.bond_of])
            excess -= target
            shares *= self.periods
            mean_periods = self.by_bond(shares)
            growth += excess / mean_periods
            if np.abs(excess).max() < 1e-11:
                growth = growth.clip(-300, 300)  # A misprint a day from maturity can overflow.
                years = np.exp(-growth) / self.terms.frequency
                return Yields(
                    100 * np.expm1(growth) * self.terms.frequency,
                    mean_periods * years,
                    self.by_bond(shares * (self.periods + 1)) * years**2,
                )
        raise NumericalError("no yield gives some bond's price")

    def at_yields(self, ytm: Array) -> Array:
        """Return the dirty prices at these yields, which are in per cent."""
        return self.by_bond(self.discounted(self.periods * self._growth(ytm)[self.bond_of]))

    def _growth(self, ytm: Array) -> Array:
        return np.asarray(np.log1p((ytm / 100 / self.terms.frequency).clip(min=-1 + 1e-15)))

    def log_sums(self, logs: Array) -> tuple[Array, Array]:
        """Return the log of each bond's sum of exp(``logs``), and each payment's share of that."""
        largest = np.maximum.reduceat(logs, self.starts)
        shares = np.exp(logs - largest[self.bond_of])
        totals = self.by_bond(shares)
        return largest + np.log(totals), shares / totals[self.bond_of]


class _Period(NamedTuple):
    """The coupon period in which each bond is paid for. Its ends are in periods to maturity."""

    start: Array
    end: Counts
    first_day: Days

    @classmethod
    def at(cls, terms: Terms, cycles: Cycles, left: Array, day: Days) -> "_Period":
        end = np.ceil(left).astype(np.int64) - 1
        regular = cls(np.ceil(left), end, cycles.dates(end + 1))
        announced = (terms.first_coupon > day) & (terms.coupon > 0)
        # Without a date for it, the first coupon is the first regular one after the issue.
        young = announced | ((terms.issue > regular.first_day) & np.isnat(terms.first_coupon))
        if not young.any():
            return regular
        first_day = np.where(young, terms.issue, regular.first_day)
        first = cycles.periods_left(np.where(announced, terms.first_coupon, day))
        end = np.where(announced, first, end).astype(np.int64)
        return cls(cycles.periods_left(first_day), end, first_day)


def _count_regular_periods(
    lengths: Array, terms: Terms, cycles: Cycles, dates: Days, counts: Counts, nearest: Places
) -> None:
    """Set the ``lengths`` of coupons after the next, where they are not one period."""
    periods_a_day = terms.frequency * YEARS_A_DAY[terms.day_count]
    # By 30/360 a period is regular, unless the end of some month cuts it short.
    is_cut = (terms.day_count != ICMA) & (periods_a_day == 0) & (cycles.day >= 27)
    actual, cut = np.repeat(periods_a_day, counts), np.repeat(is_cut, counts)
    actual[nearest], cut[nearest] = 0, False
    actual[:-1] *= dates.view(np.int64)[:-1] - dates.view(np.int64)[1:]
    np.copyto(lengths, actual, where=actual > 0)
    rows, bonds = np.flatnonzero(cut), np.repeat(np.flatnonzero(is_cut), counts[is_cut] - 1)
    lengths[rows] = _periods(terms, bonds, dates[rows + 1], dates[rows])


def _periods(terms: Terms, bonds: Any, start: Days, end: Days) -> Array:
    return np.asarray(terms.frequency[bonds] * years_between(terms.day_count[bonds], start, end))
