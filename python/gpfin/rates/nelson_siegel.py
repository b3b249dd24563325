"""The Nelson-Siegel and Svensson curves.

Both are linear once their decay times are fixed, so those are searched on a grid and then refined.
There is no starting point to get wrong.
"""

import numpy as np
from scipy.ndimage import minimum_filter
from scipy.optimize import least_squares
from scipy.special import exprel

from gpfin._base.checks import Array
from gpfin.rates.interpolation import Estimate

# Where two loadings are nearly alike, these stop huge coefficients that cancel: the decay times
# stay a factor apart, and a coefficient costs as much as an error of a thousandth of its size.
_DECAY_RATIO = 1.5
_PENALTY = 1e-3
# Steps along each decay time, by the number of humps. Valleys can lie within 20% of each other.
_GRID = {1: 256, 2: 64}


def loadings(years: Array, decays: Array) -> Array:
    """Return level, slope and a hump for each decay time: (..., maturities, 2 + decays)."""
    scaled = years[:, None] / decays[..., None, :]
    slopes = exprel(-scaled)
    first = slopes[..., :1]
    return np.concatenate([np.ones_like(first), first, slopes - np.exp(-scaled)], axis=-1)


class NelsonSiegel:
    """The curve with one hump, or Svensson's with two."""

    def __init__(self, years: Array, quotes: Array, humps: int) -> None:
        self._years = years
        centre, size = quotes.mean(), float(quotes.std()) or 1.0
        self._standard = (quotes - centre) / size
        # A hump peaks at 1.8 decay times; keep it about where there are quotes to place it.
        self._shortest = np.log(years[years > 0].min() / 2)
        self._longest = max(np.log(years.max()), self._shortest + 2 * np.log(_DECAY_RATIO))

        searches = [self._search(humps, reverse) for reverse in (False, True)[:humps]]
        _, self.decays = min(searches, key=lambda found: found[0])
        coefficients, errors, self._gram = self._solve(self.decays)
        self.coefficients = size * coefficients
        self.coefficients[0] += centre
        spare = max(len(years) - 2 - 2 * humps, 1)
        self._noise = size**2 * float(np.sum(errors[: len(years)] ** 2)) / spare

    def __call__(self, years: Array) -> Estimate:
        """The variance takes the decay times as known."""
        rows = loadings(years, self.decays)
        leverage = (rows * np.linalg.solve(self._gram, rows.T).T).sum(axis=1)
        return Estimate(rows @ self.coefficients, self._noise * leverage, self._noise)

    def parameters(self) -> dict[str, float]:
        values = [*self.coefficients.tolist(), *self.decays.tolist()]
        if len(self.decays) == 1:
            return dict(zip(["level", "slope", "hump", "decay"], values, strict=True))
        names = ["level", "slope", "hump", "second_hump", "decay", "second_decay"]
        return dict(zip(names, values, strict=True))

    def _decays(self, position: Array, reverse: bool) -> Array:
        """Map the unit interval or square onto the allowed decay times."""
        gap = np.log(_DECAY_RATIO) * (position.shape[-1] - 1)
        short = self._shortest + position[..., :1] * (self._longest - gap - self._shortest)
        long = short + gap + position[..., 1:] * (self._longest - gap - short)
        return np.asarray(np.exp(np.concatenate([long, short] if reverse else [short, long], -1)))

    def _solve(self, decays: Array) -> tuple[Array, Array, Array]:
        """Return the coefficients, the errors followed by the penalties, and the Gram matrix."""
        rows = loadings(self._years, decays)
        penalties = np.diag([0.0] + [_PENALTY] * (rows.shape[-1] - 1))
        gram = rows.swapaxes(-1, -2) @ rows + penalties**2
        coefficients = np.linalg.solve(gram, (self._standard @ rows)[..., None])
        errors = (rows @ coefficients)[..., 0] - self._standard
        coefficients = coefficients[..., 0]
        return coefficients, np.concatenate([errors, coefficients @ penalties], axis=-1), gram

    def _search(self, humps: int, reverse: bool) -> tuple[float, Array]:
        def errors(position: Array) -> Array:
            return self._solve(self._decays(position, reverse))[1]

        axes = [(np.arange(_GRID[humps]) + 0.5) / _GRID[humps]] * humps
        grid = np.stack(np.meshgrid(*axes), axis=-1)
        losses = (errors(grid) ** 2).sum(axis=-1)
        valleys = losses == minimum_filter(losses, size=3)
        starts = grid[valleys][np.argsort(losses[valleys], kind="stable")[:3]]
        ends = [least_squares(errors, at, bounds=(0, 1), ftol=1e-12, gtol=1e-12) for at in starts]
        best = min(ends, key=lambda end: end.cost)
        return best.cost, self._decays(best.x, reverse)
