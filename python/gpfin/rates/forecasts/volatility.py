"""How large a series' next changes will be, from its past alone.

A grid of GARCH(1,1) models with Student-t errors is averaged by their likelihood on the latest
changes. No search can fail, and no row's answer depends on where the forecasts start.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from gpfin._base.checks import Array

# The next variance is (1 - persistence) usual + reaction change^2 + (persistence - reaction) last,
# all times a factor, and `usual` is a slow average of the squared changes.
_REACTIONS = np.array([0.03, 0.06, 0.1, 0.16, 0.25])
_PERSISTENCES = np.array([0.9, 0.97, 0.99, 1.0])
_FACTORS = np.array([0.8, 1.0, 1.25])
_DOFS = np.array([3.0, 4.0, 6.0, 10.0, 30.0])
# In rows: the memory of `usual`, of the likelihood, and of how variance grows with the horizon.
_USUAL_ROWS, _JUDGED_ROWS, _GROWTH_ROWS = 250, 250, 2000
# That variance grows in proportion to the horizon counts for so many independent changes.
_PRIOR_CHANGES = 8
_ROWS_AT_ONCE = 2000


def _average(values: Array, share: float) -> Array:
    """Return the exponentially weighted mean up to each row."""
    return pd.Series(values).ewm(alpha=share).mean().to_numpy()


@dataclass(frozen=True)
class Volatility:
    """What is known at each row of a series, from row ``first`` on."""

    levels: Array
    first: int
    #: Each row's change to the next, over the size of that one and the few before it.
    steady_steps: Array
    #: By row and persistence: the next change's variance and the usual one, times their weights.
    following: Array
    usual: Array
    dofs: Array

    @classmethod
    def of(cls, levels: Array, first: int) -> "Volatility":
        squares = np.diff(levels) ** 2
        usual = _average(squares, 1 / _USUAL_ROWS)
        # Rounded quotes often do not move, which is no sign that they cannot.
        tick = np.minimum.accumulate(np.where(squares > 0, squares, np.inf))
        least = np.maximum(np.where(np.isfinite(tick), tick / 6, 0), 1e-3 * usual)
        variances = np.empty((len(squares), len(_PERSISTENCES), len(_REACTIONS)))
        for i, j in np.ndindex(variances.shape[1:]):
            pull, reaction = 1 - _PERSISTENCES[i], _REACTIONS[j]
            news = (pull * usual + reaction * squares) / (pull + reaction)
            variances[:, i, j] = np.maximum(_average(news, pull + reaction), least)

        first = max(first, 1)
        parts = []
        for start in range(first - 1, len(squares), _ROWS_AT_ONCE):
            rows = slice(start, min(start + _ROWS_AT_ONCE, len(squares)))
            probabilities = _model_probabilities(squares + least / 4, variances, rows)
            scaled = probabilities.sum(axis=-1) @ _FACTORS
            following = (scaled * variances[rows]).sum(axis=-1)
            dofs = 1 / (probabilities.sum(axis=(1, 2, 3)) @ (1 / _DOFS))
            parts.append((following, scaled.sum(axis=-1) * usual[rows, None], dofs))
        sizes = np.sqrt(variances[:, -1, 1])
        steady = np.divide(np.diff(levels), sizes, out=np.zeros(len(sizes)), where=sizes > 0)
        return cls(levels, first, steady, *map(np.concatenate, zip(*parts, strict=True)))

    def variances(self, horizon: int) -> Array:
        """Return the variance of the change over the next ``horizon`` rows, from ``first`` on."""
        lasting = (_PERSISTENCES[:, None] ** np.arange(horizon)).sum(axis=1)
        summed = self.following @ lasting + self.usual @ (horizon - lasting)
        seen = np.arange(self.first, len(self.levels))
        # A variance from few changes is itself uncertain.
        summed = summed * (1 + 2 / seen)
        return np.asarray(summed if horizon == 1 else summed * self._growth(horizon)[self.first :])

    def _growth(self, horizon: int) -> Array:
        """Return by how much longer changes have outgrown those of a random walk, by row.

        It is over 1 for a series that trends, and under 1 for one that reverts to its mean.
        """
        levels, growth = np.append(0, np.cumsum(self.steady_steps)), np.ones(len(self.levels))
        total = np.append(0, np.cumsum(self.steady_steps**2))
        long = _average((levels[horizon:] - levels[:-horizon]) ** 2, 1 / _GROWTH_ROWS)
        short = _average(total[horizon:] - total[:-horizon], 1 / _GROWTH_ROWS)
        ratio = np.divide(long, short, out=np.ones(len(long)), where=short > 0)
        count = np.arange(horizon, len(levels)).clip(max=2 * _GROWTH_ROWS) / horizon
        # A band that is too narrow costs more, so a low ratio needs more proof than a high one.
        prior = _PRIOR_CHANGES / (count + _PRIOR_CHANGES)
        growth[horizon:] = prior + (1 - prior) * ratio * (1 + 2 / count)
        return growth


def _model_probabilities(squares: Array, variances: Array, rows: slice) -> Array:
    """Return them after these changes, by (row, persistence, reaction, factor, dof)."""
    start = max(rows.start - _JUDGED_ROWS, 0)
    expected = variances[start : rows.stop - 1, :, :, None, None] * _FACTORS[:, None] * (_DOFS - 2)
    moved = expected[:, :1, :1, :1, :1] > 0
    expected = np.where(moved, expected, 1.0)
    seen = squares[start + 1 : rows.stop, None, None, None, None]
    logs = np.log(special.poch(_DOFS / 2, 0.5)) - 0.5 * np.log(expected)
    logs -= (_DOFS + 1) / 2 * np.log1p(seen / expected)
    # Only differences between the models matter, and those do not depend on the units.
    logs = moved * (logs - logs[:, :1, :1, :1, :1])
    totals = np.concatenate([np.zeros((1, *logs.shape[1:])), np.cumsum(logs, axis=0)])
    ends = np.arange(rows.start, rows.stop) - start
    recent = totals[ends] - totals[(ends - _JUDGED_ROWS).clip(min=0)]
    models = (1, 2, 3, 4)
    probabilities = np.exp(recent - recent.max(axis=models, keepdims=True))
    return np.asarray(probabilities / probabilities.sum(axis=models, keepdims=True))
