"""Zero rates, forward rates and discount factors from a curve of stated convention."""

from dataclasses import dataclass, field, replace
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd

from gpfin._base.checks import Array, choice
from gpfin._base.dates import months_before
from gpfin._base.maturities import CURVE_YEAR_DAYS
from gpfin.errors import InputError
from gpfin.rates.discount.curve import DiscountCurve
from gpfin.rates.discount.quoting import PERIODS, Compounding
from gpfin.rates.discount.rate_curve import CurveFacts

_UNITS = {"percent": 0.01, "decimal": 1.0}


class _Yields(Protocol):
    """A `Curve`."""

    @property
    def quotes(self) -> pd.Series: ...
    @property
    def date(self) -> pd.Timestamp | None: ...
    @property
    def simulated(self) -> bool: ...
    def __call__(self, maturities: Any) -> Any: ...
    def _heading(self) -> str: ...


@dataclass(frozen=True, eq=False)
class TermStructure(DiscountCurve):
    """The `DiscountCurve` of `Curve.term_structure`. Rates have its units and compounding.

    Without a ``settlement``, a date is counted from the day of the quotes.
    """

    _curve: _Yields = field(repr=False)
    quoted: str
    units: str
    compounding: str
    settlement: pd.Timestamp | None = None
    convention: str | None = None

    def __post_init__(self) -> None:
        choice("quoted", self.quoted, ("zero", "par"))
        choice("units", self.units, _UNITS)
        choice("compounding", self.compounding, PERIODS)
        if self.quoted == "par" and self.compounding == "continuous":
            raise InputError("par yields pay coupons, so their compounding cannot be continuous")

    @property
    def simulated(self) -> bool:
        """Whether the yields were marked as simulated."""
        return self._curve.simulated

    @property
    def _facts(self) -> CurveFacts:
        compounding = Compounding(PERIODS[self.compounding], _UNITS[self.units])
        today = self.settlement or self._curve.date
        return CurveFacts(compounding, today, float(self._curve.quotes.index.max()), False)

    def _settled_on(self, day: pd.Timestamp) -> Self:
        return replace(self, settlement=day)

    def _heading(self) -> str:
        return self._curve._heading()

    def _exponents(self, years: Array) -> Array:
        periods = PERIODS[self.compounding]
        with np.errstate(invalid="ignore", divide="ignore"):
            if self.quoted == "par":
                logs = self._from_par(self._by_coupon_dates(years, periods), periods)
            elif periods:
                logs = -periods * years * np.log1p(self._rates(years) / periods)
            else:
                logs = -years * self._rates(years)
        if not np.isfinite(logs).all():
            raise InputError(
                f"these {self.quoted} yields leave no positive discount factor at "
                f"{years[~np.isfinite(logs)].min():g} years; check that they are in {self.units}"
            )
        return -logs

    def _rates(self, years: Array) -> Array:
        distinct, places = np.unique(years, return_inverse=True)
        return np.asarray(self._curve(distinct) * _UNITS[self.units])[places].reshape(years.shape)

    def _by_coupon_dates(self, years: Array, periods: int) -> Array:
        """Return the years as a par bond counts them, whose periods differ in days."""
        if self.settlement is None:
            return years
        start = np.array([self.settlement.date()], "M8[D]")
        counts = np.arange(int(periods * years.max(initial=0)) + 3)
        days = (months_before(start, -(12 // periods) * counts) - start).astype(np.float64)
        return np.asarray(np.interp(years, days / CURVE_YEAR_DAYS, counts / periods))

    def _from_par(self, years: Array, periods: int) -> Array:
        """Return log discount factors. Within the first period a yield is simple interest.

        Later, the zero rate is the par yield plus a spread. That is exact at whole periods, and
        follows a cubic between them whose slope has no jump, so that forward rates have none.
        """
        par, place = self._rates(years), years * periods
        spreads = self._spreads(int(place.max(initial=0)) + 2, periods)
        at = place.astype(int)
        share, slopes = place - at, np.gradient(spreads)
        rise = spreads[at + 1] - spreads[at]
        bend = (1 - share) * (slopes[at] - rise) - share * (slopes[at + 1] - rise)
        zero = par + spreads[at] + np.where(share > 0, share * (rise + (1 - share) * bend), 0)
        return -np.where(place <= 1, np.log1p(par * years), place * np.log1p(zero / periods))

    def _spreads(self, count: int, periods: int) -> Array:
        """Return the zero rate less the par yield, at 0 to ``count`` whole periods."""
        steps = np.arange(1, count + 1)
        par, factors, annuity = self._rates(steps / periods), np.empty(count), 0.0
        for at, coupon in enumerate(par / periods):
            factors[at] = (1 - coupon * annuity) / (1 + coupon)  # 1 = coupon (annuity + D) + D
            annuity += factors[at]
        return np.append(0.0, periods * np.expm1(-np.log(factors) / steps) - par)
