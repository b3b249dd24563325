"""The ways to fit yields, and the choice among them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpfin._base.checks import Array, choice, number
from gpfin.errors import InputError
from gpfin.kernels import Exponential, Kernel, RationalQuadratic, SquaredExponential
from gpfin.kernels._converted import checked_kernel
from gpfin.rates.curves.decays import HUMPS, checked_decays, parameter_count
from gpfin.rates.curves.interpolation import (
    AveragedProcess,
    CurveModel,
    FittedProcess,
    unwarped,
    warped,
)
from gpfin.rates.curves.nelson_siegel import NelsonSiegel

# A published curve has at most so many maturities, each so many times the one before.
_MOST_PUBLISHED, _LEAST_STEP = 20, 1.04


@dataclass(frozen=True)
class Method:
    name: str
    kernel: Kernel | None
    decays: Array | None
    quote_error: float | None

    @classmethod
    def of(cls, name: str, kernel: Any, decay: Any, quote_error: Any) -> "Method":
        choice("method", name, ("gp", "gp-paper", *HUMPS))
        if kernel is not None and name in HUMPS:
            raise InputError(f"method {name!r} has no kernel")
        if quote_error is not None:
            quote_error = number("quote_error", quote_error, at_least=0, at_most=1e50)
            quote_error = quote_error if quote_error > 1e-50 else 0.0
        kernel = None if kernel is None else checked_kernel("kernel", kernel, 1)
        return cls(name, kernel, checked_decays(name, decay), quote_error)

    @property
    def is_default(self) -> bool:
        return self.name == "gp" and self.kernel is None

    @property
    def fewest_quotes(self) -> int:
        return parameter_count(self.name, self.decays)

    @property
    def shares_work(self) -> bool:
        """Whether `fit` takes a column of quotes for each of several days."""
        return self.is_default or self.decays is not None

    def error_at(self, years: Array) -> float | None:
        """Return the standard error of quotes at these rising maturities; None to learn it."""
        if self.quote_error is not None or not self.is_default:
            return self.quote_error
        apart = bool(np.all(years[1:] >= _LEAST_STEP * years[:-1]))
        return 0.0 if apart and len(years) <= _MOST_PUBLISHED else None

    def fit(self, years: Array, quotes: Array) -> CurveModel:
        error = self.error_at(years)
        if self.name in HUMPS:
            return NelsonSiegel(years, quotes, HUMPS[self.name], self.decays, error)
        if self.is_default:
            return AveragedProcess(years, quotes, error)
        paper = SquaredExponential() * Exponential() + RationalQuadratic()
        scale = warped if self.name == "gp" else unwarped
        kernel = paper if self.kernel is None else self.kernel
        return FittedProcess(years, quotes, kernel, scale, error)
