"""What bonds promise and what they are quoted at, checked."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.bond_columns import look_like_fractions
from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import Array, Mask
from gpfin._base.dates import Days
from gpfin._base.maturities import CURVE_YEAR_DAYS, LONGEST_YEARS
from gpfin._base.text import counted, listed
from gpfin.errors import InputError
from gpfin.rates.cashflows.conventions import Convention
from gpfin.rates.cashflows.cycles import Counts, Cycles
from gpfin.rates.cashflows.day_counts import DAY_COUNTS, ICMA, day_count_named, frequency_named
from gpfin.rates.cashflows.table import BondTable

_MOST_PAYMENTS = 1_000_000
_MOST_PAYMENT_YEARS = 500_000

COUPONS_AS_FRACTIONS = CaveatKind(
    "coupons like fractions",
    "the column coupon is read in per cent, so none is over {largest:g}%; if it holds fractions, "
    "multiply it by 100",
)
NO_ISSUE_DATE = CaveatKind(
    "no issue date",
    "{assets} has a first coupon but no issue date, so it is taken to accrue from the regular "
    "coupon date before settlement",
)
LEFT_OUT = CaveatKind("bonds left out", "left out {count} {reason}, the first being {assets}")


@dataclass(frozen=True)
class Terms:
    """The coupon is in per cent a year, and an unknown date is NaT."""

    #: The argument that the bonds were given as.
    table: str
    convention: Convention
    labels: pd.Index
    maturity: Days
    coupon: Array
    #: The day from which the first coupon accrues. No bond is paid for before it.
    issue: Days
    first_coupon: Days
    #: Coupons a year, and the place in `DAY_COUNTS`.
    frequency: Counts
    day_count: Counts
    #: Whether it pays at the ends of months, if it matures at one.
    month_ends: Mask

    @classmethod
    def of(
        cls, table: BondTable, day: np.datetime64, convention: Convention
    ) -> tuple["Terms", list[Caveat]]:
        """Return the terms of bonds that settle on ``day``, and what had to be guessed."""
        table.required("maturity"), table.required("coupon")
        dated, coupon = table.days("dated"), table.numbers("coupon")
        frequency = table.codes("frequency", frequency_named, convention.coupons_a_year)
        terms = cls(
            table.name,
            convention,
            table.frame.index,
            table.days("maturity"),
            coupon,
            np.where(np.isnat(dated), table.days("issue"), dated),
            table.days("first_coupon"),
            # Publishers have many words for how often a bill pays.
            np.where((frequency < 0) & (coupon == 0), convention.coupons_a_year, frequency),
            table.codes("day_count", day_count_named, ICMA),
            np.full(len(coupon), convention.month_ends),
        )
        terms._check(day)
        terms, caveats = terms._on_their_cycles(day)
        if look_like_fractions(coupon):
            caveats.append(COUPONS_AS_FRACTIONS(largest=coupon.max()))
        return terms, caveats

    @classmethod
    def of_new_bonds(cls, maturity: Days, day: np.datetime64, convention: Convention) -> "Terms":
        """Return those of bonds with a coupon of 1%, issued on ``day``."""
        same = (1.0, day, np.datetime64("NaT", "D"), convention.coupons_a_year, ICMA)
        columns: Any = (np.full(len(maturity), value) for value in (*same, convention.month_ends))
        return cls("maturities", convention, pd.RangeIndex(len(maturity)), maturity, *columns)

    def __getitem__(self, rows: Mask) -> "Terms":
        table, convention, *columns = vars(self).values()
        return Terms(table, convention, *(column[rows] for column in columns))

    @property
    def cycles(self) -> Cycles:
        return Cycles.of(self.maturity, self.frequency, self.month_ends)

    def name(self, at: Any) -> str:
        return f"the {self.coupon[at]:g}% of {self.maturity[at]}"

    def refuse(self, wrong: Mask, fault: str) -> None:
        if wrong.any():
            at = int(wrong.argmax())
            raise InputError(f"{self.table}, row {self.labels[at]}: {self.name(at)} {fault}")

    def left_out(self, rows: Mask, reason: str) -> list[Caveat]:
        if not rows.any():
            return []
        count = counted(int(rows.sum()), "bond")
        return [LEFT_OUT(assets=[self.name(rows.argmax())], count=count, reason=reason)]

    def _check(self, day: np.datetime64) -> None:
        self.refuse(np.isnat(self.maturity), "has no maturity")
        self.refuse(np.isnan(self.coupon), "has no coupon; a bill's is 0")
        self.refuse(
            (self.coupon < 0) | (self.coupon > 50), "needs a coupon in per cent, from 0 to 50"
        )
        self.refuse(self.frequency < 0, "needs a frequency of 1, 2, 3, 4, 6 or 12 coupons a year")
        self.refuse(self.day_count < 0, f"needs a day_count among {listed(DAY_COUNTS, 9)}")
        years = (self.maturity - day).astype(np.int64).clip(min=0) / CURVE_YEAR_DAYS
        self.refuse(years > LONGEST_YEARS, f"has over {LONGEST_YEARS} years to run")
        if years.sum() > _MOST_PAYMENT_YEARS:
            raise InputError(f"the bonds' years to maturity add up to over {_MOST_PAYMENT_YEARS:,}")
        if years @ self.frequency > _MOST_PAYMENTS:
            raise InputError(f"the bonds' coupons number over {_MOST_PAYMENTS:,} in all")
        self.refuse(
            self.issue >= self.maturity, "has an issue date that is not before its maturity"
        )
        self.refuse(self.first_coupon > self.maturity, "has its first coupon after its maturity")
        self.refuse(self.first_coupon <= self.issue, "has its first coupon before its issue date")

    def _on_their_cycles(self, day: np.datetime64) -> tuple["Terms", list[Caveat]]:
        """A first coupon says whether a bond pays at month ends, and must lie on its cycle."""
        known = ~np.isnat(self.first_coupon) & (self.coupon > 0) & (self.maturity > day)
        if not known.any():
            return self, []
        first = np.where(known, self.first_coupon, self.maturity)
        off_cycle = self.cycles.periods_left(first) % 1 != 0
        terms = replace(self, month_ends=self.month_ends ^ off_cycle)
        cycles = terms.cycles
        terms.refuse(
            cycles.periods_left(first) % 1 != 0,
            "has a first_coupon that is no whole number of periods before its maturity; an odd "
            "last coupon cannot be priced, and dates are not moved for weekends",
        )
        if not (guessed := known & (first > day) & np.isnat(self.issue)).any():
            return terms, []
        earlier = cycles.dates(np.ceil(cycles.periods_left(np.full_like(first, day))).astype(int))
        terms = replace(terms, issue=np.where(guessed, earlier, self.issue))
        return terms, [NO_ISSUE_DATE(assets=[self.name(guessed.argmax())])]


@dataclass(frozen=True)
class Quotes:
    """Each bond's price, NaN if it has none, and whether that is its dirty price."""

    prices: Array
    are_dirty: Mask

    @classmethod
    def of(cls, table: BondTable, terms: Terms) -> "Quotes":
        clean, dirty = columns = [table.numbers(role) for role in ("price", "dirty_price")]
        for role, values in zip(("price", "dirty_price"), columns, strict=True):
            wrong = (values < 0) | np.isinf(values)
            terms.refuse(wrong, f"has a {role} that is negative or infinite")
            if (values > 0).any() and not 2.5 < (usual := np.median(values[values > 0])) < 400:
                raise InputError(
                    f"the column {role} must be per 100 of face value, but its median is {usual:g}"
                )
        prices = np.where(clean > 0, clean, dirty)
        return cls(np.where(prices > 0, prices, np.nan), ~(clean > 0))

    def __getitem__(self, rows: Mask) -> "Quotes":
        return Quotes(self.prices[rows], self.are_dirty[rows])

    def dirty(self, accrued: Array, terms: Terms) -> Array:
        dirty = np.where(self.are_dirty, self.prices, self.prices + accrued)
        terms.refuse((dirty < 1e-6) | (dirty > 1e6), "has a price that no yield can explain")
        return dirty

    def clean(self, accrued: Array) -> Array:
        return np.where(self.are_dirty, self.prices - accrued, self.prices)
