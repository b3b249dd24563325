"""A discount function whose logarithm is linear in uncertain coefficients."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpfin._base.checks import Array
from gpfin._base.maturities import LONGEST_YEARS
from gpfin._base.saveable import Saveable
from gpfin.rates.curves.decays import loadings


@dataclass(frozen=True)
class ForwardRateBasis(Saveable):
    """The basis of a forward rate that wanders with maturity, by a step between each two knots.

    A basis has a row for each maturity, whose product with the coefficients is -log(discount
    factor). The first coefficient here is the forward rate's level.
    """

    knots: Array

    def __call__(self, years: Array) -> Array:
        widths, past = np.diff(self.knots), (years[:, None] - self.knots[:-1]).clip(min=0)
        within = np.minimum(past, widths)
        return np.column_stack([years, within**2 / (2 * widths) + past - within])

    with_level = __call__  # Curves that 0.2.0 pickled name it.

    def times(self, coefficients: Array, years: Array) -> Array:
        """Return ``self(years) @ coefficients``, for years within the knots."""
        widths, forwards = np.diff(self.knots), np.cumsum(coefficients)
        areas = np.append(0, np.cumsum(widths * (forwards[1:] + forwards[:-1]) / 2))
        at = np.searchsorted(self.knots[1:-1], years)
        past = years - self.knots[at]
        return np.asarray(
            areas[at] + past * (forwards[at] + past * (coefficients[1:] / widths / 2)[at])
        )

    def deviations(self) -> Array:
        """Return each step's, for a roughness of 1. Curves are calmer at long maturities."""
        middles = (self.knots[1:] + self.knots[:-1]) / 2
        return np.asarray(np.sqrt(np.diff(self.knots) / np.sqrt(1 + middles)))


@dataclass(frozen=True)
class NelsonSiegelBasis(Saveable):
    """The basis of a Nelson-Siegel or Svensson curve of continuous zero rates."""

    decays: Array

    def __call__(self, years: Array) -> Array:
        return years[:, None] * loadings(years, self.decays)

    def times(self, coefficients: Array, years: Array) -> Array:
        return self(years) @ coefficients


@dataclass(frozen=True)
class Discounting(Saveable):
    """The coefficients are ``mean`` plus ``root`` times standard normal variables.

    Past the ``longest`` maturity nothing is quoted. There the forward rate settles at its average
    over the last third of the curve, and its error goes on wandering with the fitted ``roughness``.
    """

    basis: ForwardRateBasis | NelsonSiegelBasis
    mean: Array
    root: Array
    longest: float
    roughness: float

    def __call__(self, years: Array) -> Array:
        """Return minus the log discount factors."""
        within = self.basis.times(self.mean, np.minimum(years, self.longest))
        if not (years > self.longest).any():
            return within
        reaches, rates = self._beyond(years)
        return within + reaches @ (rates @ self.mean)

    def errors(self, years: Array) -> tuple[Array, Array]:
        """Return their factors of standard normals: from the fit, and from past the longest."""
        reaches, rates = self._beyond(years)
        rows = self.basis(np.minimum(years, self.longest)) + reaches @ rates
        unseen = ForwardRateBasis(
            self.longest + np.append(0, np.geomspace(0.05, LONGEST_YEARS, 24))
        )
        return rows @ self.root, unseen(years)[:, 1:] * (self.roughness * unseen.deviations())

    def _beyond(self, years: Array) -> tuple[Array, Array]:
        """Return two matrices, whose product is what the basis gains past the longest maturity."""
        end, instant = self.longest, 1e-6 * self.longest
        earlier, before, last = self.basis(np.array([2 * end / 3, end - instant, end]))
        average, latest = (last - earlier) / (end / 3), (last - before) / instant
        beyond = (years - end).clip(min=0)
        settling = -end / 6 * np.expm1(-6 * beyond / end)
        return np.column_stack([beyond, settling]), np.array([average, latest - average])

    def __setstate__(self, state: dict[str, Any]) -> None:
        basis = state[
            "basis"
        ]  # 0.2.0 pickled a method of `ForwardRateBasis`, or a partial function.
        if not isinstance(basis, ForwardRateBasis | NelsonSiegelBasis):
            basis = basis.__self__ if hasattr(basis, "__self__") else NelsonSiegelBasis(*basis.args)
        vars(self).update(state, basis=basis)


Steps = ForwardRateBasis  # Curves that 0.2.0 pickled name it.
