"""The rates that follow from discount factors."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from gpfin._base.checks import Array, flag
from gpfin._base.maturities import maturity_array, maturity_labels, shaped_like
from gpfin.errors import InputError
from gpfin.rates.discount.par import new_bonds
from gpfin.rates.discount.quoting import INSTANT, Z_95, Compounding

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_USUAL_YEARS = np.array([1 / 12, 0.25, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 50, 100])


class CurveFacts(NamedTuple):
    compounding: Compounding
    #: The day from which a date is counted, and the years to the longest quote.
    today: pd.Timestamp | None
    longest: float
    #: Whether the curve knows its own errors.
    has_errors: bool


class _Spans(NamedTuple):
    """The years at which forward rates start and end, and what the answer is `shaped_like`."""

    first: Array
    last: Array
    like: Any

    @classmethod
    def of(cls, start: Any, end: Any, today: pd.Timestamp | None) -> "_Spans":
        end = start if end is None else end
        ends = maturity_array(start, today), maturity_array(end, today)
        try:
            first, last = np.broadcast_arrays(*ends)
        except ValueError:
            raise InputError("start and end have shapes that do not go together") from None
        if (last < first).any():
            raise InputError("a forward rate's end cannot come before its start")
        like = next((at for at in (end, start) if np.shape(at) == first.shape), first)
        return cls(first.ravel(), np.maximum(last, first + INSTANT).ravel(), like)


class RateCurve(ABC):
    """The half of a `DiscountCurve` that takes maturities."""

    if TYPE_CHECKING:

        @property
        def settlement(self) -> pd.Timestamp | None: ...
        @property
        def convention(self) -> str | None: ...
        @property
        def simulated(self) -> bool: ...

    def discount_factors(self, maturities: Any, *, return_std: bool = False) -> Any:
        """Return the value at settlement of 1 paid at each maturity."""
        years = maturity_array(maturities, self._facts.today).ravel()
        factors = np.exp(-self._exponents(years))
        if not self._wants_std(return_std):
            return shaped_like(maturities, factors)
        return _with_std(maturities, factors, factors[:, None] * self._errors(years))

    def zero_rates(self, maturities: Any, *, return_std: bool = False) -> Any:
        """Return the rate from settlement to each maturity."""
        return self.forward_rates(0.0, maturities, return_std=return_std)

    def forward_rates(self, start: Any, end: Any = None, *, return_std: bool = False) -> Any:
        """Return the rate from ``start`` to ``end``; without ``end``, the instantaneous rate."""
        first, last, like = _Spans.of(start, end, self._facts.today)
        continuous = (self._exponents(last) - self._exponents(first)) / (last - first)
        rates, slopes = self._facts.compounding.quoted(continuous)
        if not self._wants_std(return_std):
            return shaped_like(like, rates)
        errors = self._errors(last) - self._errors(first)
        return _with_std(like, rates, (slopes / (last - first))[:, None] * errors)

    def par_yields(self, maturities: Any, *, return_std: bool = False) -> Any:
        """Return the coupon at which a new bond of each maturity is worth 100.

        It pays on the convention's own dates, so here ten years end on settlement's anniversary.
        """
        errors = self._errors if self._wants_std(return_std) else None
        facts, batches = self._facts, [np.empty((2, 0))]
        for bonds in new_bonds(maturities, facts.today, self.convention, facts.compounding):
            coupons, moves = bonds.par_yields(self._exponents(bonds.years), errors)
            batches.append(
                np.array([coupons, np.linalg.norm(moves, axis=1)]) / facts.compounding.unit
            )
        mean, std = (shaped_like(maturities, row) for row in np.hstack(batches))
        return (mean, std) if return_std else mean

    def table(self, maturities: Any = None) -> pd.DataFrame:
        """Return zero, forward and par rates and discount factors, with any 95% bands.

        By default the maturities are the usual ones up to the longest quote.
        """
        if maturities is None:
            maturities = _USUAL_YEARS[1.05 * max(self._facts.longest, 0.25) > _USUAL_YEARS]
        maturities = np.ravel(maturities)
        kinds: dict[str, Any] = {"zero": self.zero_rates, "forward": self.forward_rates}
        if self._facts.compounding.periods or self.convention:
            kinds["par"] = self.par_yields
        columns = {"years": maturity_array(maturities, self._facts.today)}
        for name, method in (kinds | {"discount": self.discount_factors}).items():
            if not self._facts.has_errors:
                columns[name] = method(maturities)
                continue
            mean, std = method(maturities, return_std=True)
            lower, upper = mean - Z_95 * std, mean + Z_95 * std
            if name == "discount":  # Its logarithm is normal, so that the band stays positive.
                lower, upper = (mean * np.exp(side * Z_95 * std / mean) for side in (-1, 1))
            columns |= {name: mean, f"{name}_lower": lower, f"{name}_upper": upper}
        return pd.DataFrame(columns, maturity_labels(maturities, self._facts.today))

    def plot(self) -> "Figure":
        """Draw the rates with any bands and bonds, and return the figure."""
        from gpfin._base.drawing import titled

        return titled(self._heading(), 9, self._draw)

    @property
    @abstractmethod
    def _facts(self) -> CurveFacts: ...

    @abstractmethod
    def _exponents(self, years: Array) -> Array:
        """Return minus the log discount factors."""

    @abstractmethod
    def _heading(self) -> str: ...

    def _errors(self, years: Array) -> Array:
        """Return a row for each exponent, whose product with standard normals is its error."""
        raise NotImplementedError

    def _draw(self, picture: "Figure") -> None:
        from gpfin.rates.discount.plots import draw_rates, spread_maturities

        draw_rates(picture, self.table(spread_maturities(self._facts.longest)))

    def _wants_std(self, return_std: Any) -> bool:
        if flag("return_std", return_std) and not self._facts.has_errors:
            raise InputError(
                "return_std needs a curve from fit_bonds; for one through yields, Curve.std has "
                "the deviations of the yields themselves"
            )
        return bool(return_std)


def _with_std(like: Any, values: Array, errors: Array) -> tuple[Any, Any]:
    return shaped_like(like, values), shaped_like(like, np.linalg.norm(errors, axis=1))
