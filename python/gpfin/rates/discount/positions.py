"""A user's table of bonds, checked and set on a curve."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import Array, flag
from gpfin.rates.cashflows.conventions import Convention
from gpfin.rates.cashflows.payments import Payments
from gpfin.rates.cashflows.table import BondTable
from gpfin.rates.cashflows.terms import Quotes, Terms
from gpfin.rates.discount.quoting import BASIS_POINT
from gpfin.rates.discount.valuation import Valuation, ZeroCurve

_MOST_FACE = 1e18

NO_PRICE = CaveatKind("no price", "with no price there is no z-spread, so it is blank for {assets}")


@dataclass(frozen=True)
class Positions:
    table: BondTable
    today: pd.Timestamp
    on_curve: Valuation
    caveats: list[Caveat]

    @classmethod
    def of(
        cls,
        table: BondTable,
        today: pd.Timestamp,
        convention: Convention,
        curve: ZeroCurve,
        drop_matured: bool,
    ) -> "Positions":
        day = np.datetime64(today.date())
        terms, caveats = Terms.of(table, day, convention)
        matured = terms.maturity <= day
        if drop_matured and 0 < matured.sum() < len(matured):
            caveats += terms.left_out(matured, f"matured by {day}")
            table, terms = BondTable(table.name, table.frame[~matured]), terms[~matured]
        else:
            terms.refuse(matured, f"pays nothing after the settlement on {day}")
        return cls(table, today, Valuation.of(Payments.of(terms, day), curve), caveats)

    @property
    def terms(self) -> Terms:
        return self.on_curve.payments.terms

    @cached_property
    def quoted_dirty(self) -> Array:
        """NaN for a bond that has no price."""
        accrued = self.on_curve.payments.accrued
        return Quotes.of(self.table, self.terms).dirty(accrued, self.terms)

    @cached_property
    def at_prices(self) -> Valuation:
        """Each bond that has a price is at its spread, and the others are on the curve."""
        is_quoted = ~np.isnan(self.quoted_dirty)
        return self.on_curve.at_prices(self.quoted_dirty) if is_quoted.any() else self.on_curve

    def valued(self, hold_spreads: Any) -> Valuation:
        return self.at_prices if flag("hold_spreads", hold_spreads) else self.on_curve

    def z_spreads(self) -> Array:
        """Return basis points; NaN for a bond that has no price."""
        if (spreads := self.at_prices.spreads) is None:
            return self.quoted_dirty
        return np.where(np.isnan(self.quoted_dirty), np.nan, spreads / BASIS_POINT)

    def faces(self) -> Array:
        self.table.required("face")
        faces = self.table.numbers("face")
        self.terms.refuse(~(np.abs(faces) < _MOST_FACE), "needs a face that is a finite number")
        return faces

    def cash_flows(self) -> pd.DataFrame:
        payments = self.on_curve.payments
        mirrored = (2 * payments.starts + payments.counts - 1)[payments.bond_of]
        order = mirrored - np.arange(len(mirrored))
        order = order[payments.amounts[order] > 0]
        return pd.DataFrame(
            {
                "bond": self.terms.labels.to_flat_index()[payments.bond_of[order]],
                "date": payments.dates[order].astype("M8[us]"),
                "amount": payments.amounts[order],
            }
        )
