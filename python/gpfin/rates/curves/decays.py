"""The decay times of the Nelson-Siegel and Svensson curves, and their loadings.

Both curves are linear once those times are fixed, so they are searched on a grid and then refined.
There is no starting point to get wrong.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpfin._base.checks import Array, number
from gpfin._base.maturities import LONGEST_YEARS
from gpfin.errors import InputError

HUMPS = {"nelson-siegel": 1, "svensson": 2}
# Where two loadings are nearly alike, these stop huge coefficients that cancel: the decay times
# stay a factor apart, and a coefficient costs as much as an error of a thousandth of its size.
_DECAY_RATIO = 1.5
PENALTY = 1e-3
# Steps along each decay time, by the number of humps. Valleys can lie within 20% of each other.
_GRID = {1: 256, 2: 64}


def checked_decays(method: str, decay: Any) -> Array | None:
    """Return the decay times that the user fixed, if any."""
    if decay is None:
        return None
    if method not in HUMPS:
        raise InputError(f"method {method!r} has no decay time")
    entries = np.ravel(np.array(decay, dtype=object))
    times = [number("decay", entry, at_least=1e-3, at_most=LONGEST_YEARS) for entry in entries]
    if len(times) != HUMPS[method] or len(set(np.log(times).round(3))) < len(times):
        wanted = "one time" if HUMPS[method] == 1 else "two different times"
        raise InputError(f"for method {method!r}, decay must be {wanted} in years, not {decay!r}")
    return np.array(times)


def parameter_count(method: str, decays: Array | None) -> int:
    """Return how many quotes a method needs. A process needs two."""
    return 2 + HUMPS.get(method, 0) * (2 if decays is None else 1)


def require_distinct(rows: Array, decays: Array, years: Array) -> None:
    if np.linalg.cond(rows) > 1e7:
        raise InputError(
            f"with decay={decays.tolist()}, the factors cannot be told apart at maturities of "
            f"{years.min():.3g} to {years.max():.3g} years; a decay time is in years, and is one "
            "over a rate of decay"
        )


def loadings(years: Array, decays: Array) -> Array:
    """Return level, slope and a hump for each decay time: (..., maturities, 2 + decays)."""
    scaled = (years[:, None] / decays[..., None, :]).clip(min=1e-300)
    fallen = -np.expm1(-scaled)
    slopes = fallen / scaled
    first = slopes[..., :1]
    return np.concatenate([np.ones_like(first), first, slopes + fallen - 1], axis=-1)


def named_parameters(coefficients: Array, decays: Array) -> dict[str, Any]:
    names = ["level", "slope", "hump", "second_hump"][: len(coefficients)]
    names += ["decay", "second_decay"][: len(decays)]
    return dict(zip(names, [*coefficients.tolist(), *decays.tolist()], strict=True))


def regress(rows: Array, values: Array, penalty: float) -> tuple[Array, Array, Array]:
    """Return the coefficients, the errors followed by the penalties, and the Gram matrix."""
    penalties = np.diag([0.0] + [penalty] * (rows.shape[-1] - 1))
    gram = rows.swapaxes(-1, -2) @ rows + penalties**2
    coefficients = np.linalg.solve(gram, (values @ rows)[..., None])
    errors = (rows @ coefficients)[..., 0] - values
    coefficients = coefficients[..., 0]
    return coefficients, np.concatenate([errors, coefficients @ penalties], axis=-1), gram


def best_decays(rows: Callable[[Array], Array], values: Array, years: Array, humps: int) -> Array:
    """Return the decay times whose ``rows`` best fit ``values``, which mature at ``years``."""
    # A hump peaks at 1.8 decay times; keep it about where there are quotes to place it.
    shortest = np.log(years[years > 0].min() / 2)
    longest = max(np.log(years.max()), shortest + 2 * np.log(_DECAY_RATIO))
    regions = (_Region(shortest, longest, reverse) for reverse in (False, True)[:humps])
    return min((region.search(rows, values, humps) for region in regions), key=lambda end: end[0])[
        1
    ]


@dataclass(frozen=True)
class _Region:
    """The allowed decay times, in rising order or the ``reverse``. Its ends are logarithms."""

    shortest: float
    longest: float
    reverse: bool

    def decays(self, position: Array) -> Array:
        """Map the unit interval or square onto the region."""
        gap = np.log(_DECAY_RATIO) * (position.shape[-1] - 1)
        short = self.shortest + position[..., :1] * (self.longest - gap - self.shortest)
        long = short + gap + position[..., 1:] * (self.longest - gap - short)
        both = [long, short] if self.reverse else [short, long]
        return np.asarray(np.exp(np.concatenate(both, -1)))

    def search(
        self, rows: Callable[[Array], Array], values: Array, humps: int
    ) -> tuple[float, Array]:
        from scipy.ndimage import minimum_filter
        from scipy.optimize import least_squares

        def errors(position: Array) -> Array:
            return regress(rows(self.decays(position)), values, PENALTY)[1]

        axes = [(np.arange(_GRID[humps]) + 0.5) / _GRID[humps]] * humps
        grid = np.stack(np.meshgrid(*axes), axis=-1)
        losses = (errors(grid) ** 2).sum(axis=-1)
        valleys = losses == minimum_filter(losses, size=3)
        starts = grid[valleys][np.argsort(losses[valleys], kind="stable")[:3]]
        ends = [least_squares(errors, at, bounds=(0, 1), ftol=1e-12, gtol=1e-12) for at in starts]
        best = min(ends, key=lambda end: end.cost)
        return best.cost, self.decays(best.x)
