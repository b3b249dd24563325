"""What `fit_bonds` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from gpfin._base.checks import Array
from gpfin._base.maturities import CURVE_YEAR_DAYS
from gpfin._base.text import counted, listed
from gpfin.errors import InputError
from gpfin.rates.bonds.pricing import Pricer
from gpfin.rates.bonds.text import bond_summary
from gpfin.rates.cashflows.conventions import CONVENTIONS
from gpfin.rates.cashflows.payments import Payments
from gpfin.rates.cashflows.table import BondTable
from gpfin.rates.discount.curve import DiscountCurve
from gpfin.rates.discount.rate_curve import CurveFacts
from gpfin.rates.discount.shifts import KeyMaturities

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TERMS = ("maturity", "coupon", "dated", "issue", "first_coupon", "day_count", "frequency")


@dataclass(frozen=True, eq=False, repr=False)
class BondCurve(DiscountCurve):
    """A `DiscountCurve` fitted to the prices of bonds.

    Rates are in per cent, and compound as often as the convention's bonds pay coupons. A table
    that has an ``identifier`` and no ``maturity`` takes its terms and prices from the fitted bonds.

    Attributes
    ----------
    bonds : DataFrame
        The bonds that were fitted, with their columns and more. From each one's own price: the
        clean ``price``, ``accrued`` interest, the yield to maturity ``ytm``, the ``market_yield``
        by its market's own formula, the modified ``duration`` in years, ``convexity``, and
        ``dv01`` per 100 of face value. From the curve: ``fitted_price``, ``fitted_ytm``,
        ``z_spread_bp``, and ``error_bp``, which is the yield less the fitted yield, so that a rich
        bond's is negative. ``left_out_bp`` is that error against the curve of the other bonds, and
        ``z_score`` is that in standard deviations. ``weight`` is how much the bond counted, and
        ``outlier`` whether it is far off.
    settlement : Timestamp
        The day from which maturities are counted.
    convention, method : str
        As given to `fit_bonds`.
    parameters : dict
        Those of a Nelson-Siegel or Svensson curve of continuous zero rates; else empty.
    simulated : bool
        Whether the data was marked as simulated, by ``bonds.attrs["simulated"]``.
    """

    bonds: pd.DataFrame
    settlement: pd.Timestamp
    convention: str
    method: str
    parameters: dict[str, float]
    simulated: bool
    _pricer: Pricer

    @property
    def _facts(self) -> CurveFacts:
        pricer = self._pricer
        return CurveFacts(pricer.compounding, self.settlement, pricer.discounting.longest, True)

    def _exponents(self, years: Array) -> Array:
        return self._pricer.discounting(years)

    def _errors(self, years: Array) -> Array:
        return self._pricer.errors(years)

    def _quote_deviations(self, payments: Payments) -> Array:
        return self._pricer.quote_deviations(payments)

    def _settled_on(self, day: pd.Timestamp) -> Self:
        if day != self.settlement:
            raise InputError(
                f"this curve was fitted to prices that settle on {self.settlement.date()}, so it "
                f"cannot price for {day.date()}; carry gives the gain up to a later day"
            )
        return self

    @property
    def _sheet(self) -> BondTable:
        return BondTable("bonds", self.bonds)

    def _years(self) -> Array:
        days = self._sheet.days("maturity") - np.datetime64(self.settlement.date())
        return days.astype(np.float64) / CURVE_YEAR_DAYS

    def _completed(self, table: BondTable) -> BondTable:
        if table.column("maturity") is not None or (named := table.column("identifier")) is None:
            return table
        if (known := self._sheet.column("identifier")) is None:
            raise InputError(
                f"{table.name} needs the columns maturity and coupon, since the curve's own bonds "
                "have no identifier to look them up by"
            )
        places = {str(code).strip().upper(): at for at, code in enumerate(known)}
        rows = np.array([places.get(str(code).strip().upper(), -1) for code in named])
        if (rows < 0).any():
            raise InputError(
                f"{table.name} has {listed(named[rows < 0], 5)}, which the curve was not fitted "
                "to; give the columns maturity and coupon"
            )
        is_priced = any(table.column(role) is not None for role in ("price", "dirty_price"))
        columns = {role: self._sheet.column(role) for role in _TERMS + ("price",) * (not is_priced)}
        added = {
            role: column.array[rows]
            for role, column in columns.items()
            if column is not None and table.column(role) is None
        }
        return BondTable(table.name, table.frame.assign(**added))

    def _benchmarks(self, keys: KeyMaturities) -> pd.DataFrame:
        """Take the bond that matures nearest to each key. Of several, that nearest to par."""
        distances = np.abs(self._years() - keys.years[:, None])
        distances += 1e-6 * np.abs(self.bonds["price"].to_numpy() - 100)
        distances[:, self.bonds["outlier"].to_numpy()] += 1e6
        return self.bonds.take(pd.unique(distances.argmin(axis=1)))

    def _draw(self, picture: "Figure") -> None:
        from gpfin.rates.bonds.plots import draw_bond_curve
        from gpfin.rates.discount.plots import spread_maturities

        table = self.table(spread_maturities(self._facts.longest))
        draw_bond_curve(picture, table, self.bonds.assign(years=self._years()))

    def _heading(self) -> str:
        return (
            f"{'SIMULATED: ' * self.simulated}{counted(len(self.bonds), 'bond')} settled on "
            f"{self.settlement.date()}, {CONVENTIONS[self.convention].market} convention, "
            f"method {self.method}"
        )

    def _summary(self, table: pd.DataFrame) -> str:
        return f"{self._heading()}\n{bond_summary(table, self.bonds, self._sheet.titles())}"

    def _saved(self) -> dict[str, Any]:
        texts = {name: fact for name, fact in self.bonds.attrs.items() if type(fact) in (str, bool)}
        return vars(self) | {"attrs": texts}

    @classmethod
    def _restored(cls, parts: dict[str, Any]) -> Self:
        parts["bonds"].attrs = parts.pop("attrs")
        return cls(**parts)

    def __repr__(self) -> str:
        return self._summary(self.table())
