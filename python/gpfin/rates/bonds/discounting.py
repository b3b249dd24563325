"""A discount function whose logarithm is linear in uncertain coefficients."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpfin._base.checks import Array
from gpfin._base.maturities import LONGEST_YEARS

#: It maps years to a row for each, whose product with the coefficients is -log(discount factor).
Basis = Callable[[Array], Array]


class Exponents(NamedTuple):
    """Minus log discount factors: ``mean`` plus ``factors`` times standard normal variables."""

    mean: Array
    factors: Array


@dataclass(frozen=True)
class Steps:
    """The basis of a forward rate that wanders with maturity, by a step between each two knots."""

    knots: Array

    def __call__(self, years: Array) -> Array:
        widths, past = np.diff(self.knots), (years[:, None] - self.knots[:-1]).clip(min=0)
        within = np.minimum(past, widths)
        return np.asarray(within**2 / (2 * widths) + past - within)

    def deviations(self) -> Array:
        """Return each step's, for a roughness of 1. Curves are calmer at long maturities."""
        middles = (self.knots[1:] + self.knots[:-1]) / 2
        return np.asarray(np.sqrt(np.diff(self.knots) / np.sqrt(1 + middles)))

    def with_level(self, years: Array) -> Array:
        return np.column_stack([years, self(years)])


@dataclass(frozen=True)
class Discounting:
    """The coefficients are ``mean`` plus ``root`` times standard normal variables.

    Past the ``longest`` maturity nothing is quoted. There the forward rate settles at its average
    over the last third of the curve, and its error goes on wandering with the fitted ``roughness``.
    """

    basis: Basis
    mean: Array
    root: Array
    longest: float
    roughness: float

    def __call__(self, years: Array) -> Exponents:
        end, instant = self.longest, 1e-6 * self.longest
        earlier, before, last = self.basis(np.array([2 * end / 3, end - instant, end]))
        average, latest = (last - earlier) / (end / 3), (last - before) / instant
        beyond = (years - end).clip(min=0)
        settling = -end / 6 * np.expm1(-6 * beyond / end)
        rows = self.basis(np.minimum(years, end))
        rows = rows + np.outer(beyond, average) + np.outer(settling, latest - average)
        unseen = Steps(end + np.append(0, np.geomspace(0.05, LONGEST_YEARS, 24)))
        wandering = unseen(years) * (self.roughness * unseen.deviations())
        return Exponents(rows @ self.mean, np.hstack([rows @ self.root, wandering]))
