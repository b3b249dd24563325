"""Zero rates, forward rates and discount factors from a curve of stated convention."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.checks import Array, choice
from gpfin._base.maturities import maturity_array
from gpfin.errors import InputError

# Periods in a year; none for continuous compounding.
_PERIODS = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12, "continuous": 0}
_UNITS = {"percent": 0.01, "decimal": 1.0}
# In years: the span over which an instantaneous rate is measured.
_INSTANT = 1e-6


def shaped_like(maturities: Any, values: Array) -> Any:
    """Return a float for one maturity, a Series for pandas, and else an array of their shape."""
    if isinstance(maturities, pd.Series):
        return pd.Series(values, maturities.index)
    if isinstance(maturities, pd.Index):
        return pd.Series(values, maturities)
    return values.reshape(np.shape(maturities)) if np.ndim(maturities) else float(values[0])


@dataclass(frozen=True, eq=False)
class TermStructure:
    """From `Curve.term_structure`. Rates have the curve's units and compounding.

    Maturities are years or labels, and results have their shape.
    """

    _curve: Callable[[Array], Array] = field(repr=False)
    quoted: str
    units: str
    compounding: str

    def __post_init__(self) -> None:
        choice("quoted", self.quoted, ("zero", "par"))
        choice("units", self.units, _UNITS)
        choice("compounding", self.compounding, _PERIODS)
        if self.quoted == "par" and self.compounding == "continuous":
            raise InputError("par yields pay coupons, so their compounding cannot be continuous")

    def discount_factors(self, maturities: Any) -> Any:
        """Return today's value of 1 paid at each maturity."""
        return shaped_like(
            maturities, np.exp(self._log_discount(maturity_array(maturities).ravel()))
        )

    def zero_rates(self, maturities: Any) -> Any:
        """Return the rate from today to each maturity."""
        return self.forward_rates(0.0, maturities)

    def forward_rates(self, start: Any, end: Any = None) -> Any:
        """Return the rate from ``start`` to ``end``; without ``end``, the instantaneous rate."""
        end = start if end is None else end
        try:
            first, last = np.broadcast_arrays(maturity_array(start), maturity_array(end))
        except InputError:
            raise
        except ValueError:
            raise InputError("start and end have shapes that do not go together") from None
        if (last < first).any():
            raise InputError("a forward rate's end cannot come before its start")
        like = next((at for at in (end, start) if np.shape(at) == first.shape), first)
        first, last = first.ravel(), np.maximum(last, first + _INSTANT).ravel()
        rate = (self._log_discount(first) - self._log_discount(last)) / (last - first)
        if periods := _PERIODS[self.compounding]:
            rate = periods * np.expm1(rate / periods)
        return shaped_like(like, rate / _UNITS[self.units])

    def _log_discount(self, years: Array) -> Array:
        periods = _PERIODS[self.compounding]
        with np.errstate(invalid="ignore", divide="ignore"):
            if self.quoted == "par":
                logs = self._bootstrap(years, periods)
            elif periods:
                logs = -periods * years * np.log1p(self._rates(years) / periods)
            else:
                logs = -years * self._rates(years)
        if not np.isfinite(logs).all():
            raise InputError(
                f"these {self.quoted} yields leave no positive discount factor at "
                f"{years[~np.isfinite(logs)].min():g} years; check that they are in {self.units}"
            )
        return logs

    def _rates(self, years: Array) -> Array:
        distinct, places = np.unique(years, return_inverse=True)
        return (self._curve(distinct) * _UNITS[self.units])[places].reshape(years.shape)

    def _bootstrap(self, years: Array, periods: int) -> Array:
        """Return the log discount factors at which a par bond of each maturity is worth 1.

        Coupons fall a period apart, back from maturity, and the first is in proportion to its
        period. Each earlier coupon date is itself a par bond's maturity, solved before.
        """
        steps = np.arange(int(np.ceil(years.max(initial=0) * periods)), -1, -1)
        dates = (years - steps[:, None] / periods).clip(min=0)
        annuity = np.zeros_like(years)
        for date, coupon in zip(dates, self._rates(dates), strict=True):
            accrual = np.minimum(date, 1 / periods)
            # 1 = coupon (annuity + accrual D) + D
            logs: Array = np.log1p(-coupon * annuity) - np.log1p(coupon * accrual)
            annuity += accrual * np.exp(logs)
        return logs
