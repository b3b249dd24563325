"""The one kind of discount curve, and what it says about bonds."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from gpfin._base.caveats import warn_of
from gpfin._base.checks import Array
from gpfin._base.dates import DateLike
from gpfin._base.saveable import Saveable
from gpfin._base.text import aligned
from gpfin.errors import InputError
from gpfin.rates.cashflows.conventions import convention_named, settlement_day
from gpfin.rates.cashflows.payments import Payments
from gpfin.rates.cashflows.table import BondTable
from gpfin.rates.discount.book import BookRisk, book_risk
from gpfin.rates.discount.carry import Horizon, carry_and_roll_down
from gpfin.rates.discount.hedge import Hedge
from gpfin.rates.discount.positions import NO_PRICE, Positions
from gpfin.rates.discount.rate_curve import CurveFacts, RateCurve
from gpfin.rates.discount.shifts import KeyMaturities, Shift
from gpfin.rates.discount.text import rate_rows
from gpfin.rates.discount.valuation import ZeroCurve

Labelled = TypeVar("Labelled", pd.DataFrame, pd.Series)


class DiscountCurve(RateCurve, Saveable):
    """What `fit_bonds`, `Curve.term_structure` and `shifted` give.

    A maturity is a date, a label such as "6M", or a number of years of 365 days from settlement.
    Results have the shape of the maturities. With ``return_std=True``, a curve from `fit_bonds`
    also returns the standard deviation of its own error.

    ``bonds`` is any table with a ``maturity`` and a ``coupon``, as for `fit_bonds`. Results have
    its index. The methods that take one also take ``settlement`` and ``convention``, for a curve
    through yields that was not given them.
    """

    def shifted(self, shift: float | Mapping[Any, float]) -> "DiscountCurve":
        """Return the curve with basis points added to its zero rates, as it compounds them.

        ``shift`` is one number, or one for each of some maturities, as ``{2: 10, 10: -5}``. It
        runs straight between those, and flat beyond the ends.
        """
        return ShiftedCurve(self, Shift.of("shift", shift, self._facts.today))

    def price(
        self, bonds: pd.DataFrame, *, settlement: DateLike = None, convention: str | None = None
    ) -> pd.DataFrame:
        """Price any bonds by the curve.

        Returns
        -------
        DataFrame
            The clean ``price``, ``accrued`` and ``ytm``. From a curve of bonds also ``ytm_std``,
            which is the standard deviation of a new quote's yield, its noise included.
        """
        valuation = self._positions("bonds", bonds, settlement, convention).on_curve
        payments, yields = valuation.payments, valuation.payments.yields(valuation.dirty)
        columns = {"price": valuation.dirty - payments.accrued, "accrued": payments.accrued}
        columns["ytm"] = yields.ytm
        if self._facts.has_errors:
            columns["ytm_std"] = self._quote_deviations(payments)
        return self._labelled(pd.DataFrame(columns, payments.terms.labels))

    def cash_flows(
        self, bonds: pd.DataFrame, *, settlement: DateLike = None, convention: str | None = None
    ) -> pd.DataFrame:
        """Return a row for each payment: the ``bond``'s label, ``date``, and ``amount`` per 100.

        A bond's last row has its coupon and its principal together.
        """
        return self._labelled(self._positions("bonds", bonds, settlement, convention).cash_flows())

    def z_spread(
        self, bonds: pd.DataFrame, *, settlement: DateLike = None, convention: str | None = None
    ) -> pd.Series:
        """Return the bp by which the curve must be `shifted` to give each bond's price."""
        positions = self._positions("bonds", bonds, settlement, convention)
        positions.table.require_price()
        spreads, terms = positions.z_spreads(), positions.terms
        if (unpriced := np.isnan(spreads)).any():
            warn_of([NO_PRICE(assets=map(terms.name, np.flatnonzero(unpriced)))])
        return self._labelled(pd.Series(spreads, terms.labels, name="z_spread_bp"))

    def key_rates(
        self,
        bonds: pd.DataFrame,
        keys: Any = (2, 5, 10, 30),
        *,
        hold_spreads: bool = False,
        settlement: DateLike = None,
        convention: str | None = None,
    ) -> pd.DataFrame:
        """Return durations in years, by bond and key. They sum to that for a parallel shift.

        Each is the share of its dirty price that a bond loses as the curve is `shifted` at one
        key alone. Bonds are priced by the curve; with ``hold_spreads``, any that has a price is
        priced at its `z_spread`, as suits corporate bonds.
        """
        positions = self._positions("bonds", bonds, settlement, convention)
        chosen = KeyMaturities.of("keys", keys, positions.today)
        durations = positions.valued(hold_spreads).key_rates(chosen)
        return self._labelled(pd.DataFrame(durations, positions.terms.labels, chosen.labels))

    def carry(
        self,
        bonds: pd.DataFrame,
        months: int = 3,
        funding: float | None = None,
        *,
        settlement: DateLike = None,
        convention: str | None = None,
    ) -> pd.DataFrame:
        """Return what each bond earns over so many months, per 100, from its price or the curve's.

        ``funding`` is the cost of money in per cent a year; by default the curve's own rate.

        Returns
        -------
        DataFrame
            ``carry`` is the gain at an unchanged yield, coupons included, less simple interest
            on the dirty price. ``roll_down`` is the further gain if the curve and the bond's
            spread stay as they are.
        """
        valuation = self._positions("bonds", bonds, settlement, convention).at_prices
        horizon, caveats = Horizon.of(months, funding, valuation)
        warn_of(caveats)
        carry, roll_down = carry_and_roll_down(valuation, horizon)
        columns = {"carry": carry, "roll_down": roll_down}
        return self._labelled(pd.DataFrame(columns, valuation.payments.terms.labels))

    def hedge(
        self,
        book: pd.DataFrame,
        using: pd.DataFrame,
        keys: Any = (2, 5, 10, 30),
        *,
        hold_spreads: bool = False,
        settlement: DateLike = None,
        convention: str | None = None,
    ) -> pd.Series:
        """Return the face of each bond in ``using`` that offsets the `key_rates` of ``book``.

        ``book`` has a column ``face``. A negative face is a sale. Where several hedges would do,
        this has the smallest faces. Where none is exact, it warns, and leaves the least sum of
        squares. ``attrs["risk_left"]`` has, by key, the loss that is left for a rise of 1 bp.
        """
        held = self._positions("book", book, settlement, convention)
        offered = self._positions("using", using, settlement, convention)
        chosen = KeyMaturities.of("keys", keys, held.today)
        losses = held.faces()[:, None] * held.valued(hold_spreads).key_dv01(chosen)
        hedge = Hedge.of(losses, offered.valued(hold_spreads).key_dv01(chosen), chosen)
        warn_of(hedge.caveats)
        faces = pd.Series(hedge.faces, offered.terms.labels, name="face")
        faces.attrs["risk_left"] = dict(zip(chosen.labels, hedge.left.tolist(), strict=True))
        return self._labelled(faces)

    def risk(
        self,
        book: pd.DataFrame,
        keys: Any = (2, 5, 10, 30),
        *,
        months: int = 3,
        funding: float | None = None,
        using: pd.DataFrame | None = None,
        scenarios: Mapping[str, Any] | None = None,
        settlement: DateLike = None,
        convention: str | None = None,
    ) -> BookRisk:
        """Return a book's value, risk, carry, scenarios and hedge, by bond and in total.

        A bond that has a price keeps its `z_spread` throughout. One that has matured is left
        out, with a warning.

        Parameters
        ----------
        book : DataFrame
            Bonds with a column ``face``, which is negative for a short position. Without it,
            each is held at a face of 100.
        keys, months, funding
            As for `key_rates` and `carry`.
        using : DataFrame, optional
            The bonds to `hedge` with. A curve of bonds takes its own, one near each key.
        scenarios : dict, optional
            By name, shifts as `shifted` takes them, in place of the standard ones.
        """
        held = self._positions("book", book, settlement, convention, drop_matured=True)
        chosen = KeyMaturities.of("keys", keys, held.today)
        using = self._benchmarks(chosen) if using is None else using
        offered = None if using is None else self._positions("using", using, settlement, convention)
        result = book_risk(held, offered, chosen, (months, funding), scenarios, self.simulated)
        warn_of(result._caveats[len(held.caveats) :])
        return result

    @abstractmethod
    def _settled_on(self, day: pd.Timestamp) -> "DiscountCurve": ...

    def _quote_deviations(self, payments: Payments) -> Array:
        """Return the standard deviation of a new quote of each bond's yield, in per cent."""
        raise NotImplementedError

    def _completed(self, table: BondTable) -> BondTable:
        """Return the table with what the curve knows of bonds that it only names."""
        return table

    def _benchmarks(self, keys: KeyMaturities) -> pd.DataFrame | None:
        """Return bonds to hedge with, if the curve has any."""
        return None

    def _positions(
        self, name: str, bonds: Any, settlement: Any, convention: Any, *, drop_matured: bool = False
    ) -> Positions:
        curve = self if settlement is None else self._settled_on(settlement_day(settlement))
        convention = self.convention if convention is None else convention
        if curve.settlement is None or convention is None:
            raise InputError(
                "to price bonds, a curve through yields needs their settlement date and "
                "convention: give term_structure settlement='2024-02-15', convention='us', say"
            )
        zero_curve = ZeroCurve(curve._exponents, curve._facts.compounding)
        table, rules = self._completed(BondTable(name, bonds)), convention_named(convention)
        positions = Positions.of(table, curve.settlement, rules, zero_curve, drop_matured)
        warn_of(positions.caveats, 1)
        return positions

    def _labelled(self, result: Labelled) -> Labelled:
        result.attrs["simulated"] = self.simulated
        return result


@dataclass(frozen=True, eq=False, repr=False)
class ShiftedCurve(DiscountCurve):
    _base: DiscountCurve
    _shift: Shift

    @property
    def settlement(self) -> pd.Timestamp | None:
        return self._base.settlement

    @property
    def convention(self) -> str | None:
        return self._base.convention

    @property
    def simulated(self) -> bool:
        return self._base.simulated

    @property
    def _facts(self) -> CurveFacts:
        return self._base._facts

    def _exponents(self, years: Array) -> Array:
        return self._facts.compounding.moved(
            self._base._exponents(years), years, self._shift(years)
        )

    def _errors(self, years: Array) -> Array:
        """The zero rates err as they did before."""
        before, after = (
            self._facts.compounding.period_discounts(curve._exponents(years), years)
            for curve in (self._base, self)
        )
        return (after / before)[:, None] * self._base._errors(years)

    def _quote_deviations(self, payments: Payments) -> Array:
        return self._base._quote_deviations(payments)

    def _settled_on(self, day: pd.Timestamp) -> DiscountCurve:
        return replace(self, _base=self._base._settled_on(day))

    def _completed(self, table: BondTable) -> BondTable:
        return self._base._completed(table)

    def _heading(self) -> str:
        return f"{self._base._heading()}, shifted by {self._shift}"

    def __repr__(self) -> str:
        return f"{self._heading()}\n\n{aligned(rate_rows(self.table()))}"
