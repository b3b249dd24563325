"""A curve through one day's quotes, with a prior from earlier days."""

from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.checks import Array
from gpfin._base.dated_table import DatedTable
from gpfin._base.maturities import years_of
from gpfin._base.saveable import Saveable
from gpfin.errors import InputError
from gpfin.rates.curves.interpolation import NO_NOISE, Estimate, Kriging, mixed, normalised

FEWEST_DAYS = 20
# Today's moves may be this many times as variable as an ordinary day's.
_MOVE_SCALES = np.geomspace(1e-2, 1e4, 37)
# The attributes of a `HistoricalPrior` that 0.1.0 or 0.2.0 pickled.
_FORMER_NAMES = {
    "_error": "_quote_error",
    "_moves": "_move_covariance",
    "_between": "_kriging_variance",
    "_spread": "_interpolation",
    "_pulls": "_solved_surprise",
}


def by_maturity(table: DatedTable) -> tuple[Array, Array]:
    """Return rising maturities, and a row of quotes for each date. Repeated ones are averaged."""
    merged = pd.DataFrame(table.values.T).groupby(years_of(table.columns)).mean()
    return merged.index.to_numpy(), merged.to_numpy().T


def earlier_curves(
    history: DatedTable, day: np.datetime64 | None, window: int
) -> tuple[Array, Array, float]:
    """Return the maturities, the last ``window`` curves before ``day``, and the days since them.

    Those days are counted in the history's usual steps. Only the maturities that the latest curve
    quotes are kept, and rows with under half the usual number of quotes are passed over.
    """
    years, values = by_maturity(history)
    counts = np.isfinite(values).sum(axis=1)
    rows = np.flatnonzero((counts > 0) & (True if day is None else history.days < day))[-window:]
    if len(rows):
        rows = rows[2 * counts[rows] >= np.median(counts[rows])]
    if len(rows) < FEWEST_DAYS:
        before = "" if day is None else f" before {day}"
        raise InputError(f"history has {len(rows)} curves{before}, and needs {FEWEST_DAYS}")
    quoted = np.isfinite(values[rows[-1]])
    if quoted.sum() < 2:
        raise InputError("history needs at least two maturities")
    days = history.days[rows]
    steps = 1.0 if day is None else float((day - days[-1]) / np.diff(days).mean())
    return years[quoted], values[rows][:, quoted], max(steps, 1.0)


class HistoricalPrior(Saveable):
    """Today's curve is the latest earlier one, plus a move like those seen from day to day.

    Both are known at the history's maturities, and extended to others by kriging, whose own
    uncertainty is added. How large today's move is, is averaged over. ``quote_error`` is the
    standard error of today's quotes.
    """

    def __init__(
        self,
        years: Array,
        quotes: Array,
        knots: Array,
        curves: Array,
        steps: float,
        quote_error: float,
    ) -> None:
        self._years, self._latest, self._quote_error = years, curves[-1], quote_error
        moves = _moves(knots, curves)
        # Each maturity also moves alone, so the covariance has full rank however few the days.
        typical = max(float(np.mean(moves**2)), (1e-7 * np.abs(curves[-1]).max()) ** 2, 1e-200)
        self._move_covariance = moves.T @ moves / len(moves) + typical / len(moves) * np.eye(
            len(knots)
        )
        span = float(np.ptp(np.log1p(knots)))
        self._basis = Kriging(knots, np.eye(len(knots)), span, NO_NOISE)
        shapes = curves[np.isfinite(curves).all(axis=1)][-FEWEST_DAYS:]
        roughness = Kriging(knots, (shapes - shapes.mean()).T, span, NO_NOISE).roughness
        self._kriging_variance = max(float(roughness.mean()), 0.0) / max(len(knots) - 3, 1)
        self._noise = 1e-4 * typical

        self._interpolation, _ = self._basis.predict(years)
        surprise = quotes - self._interpolation @ self._latest
        # One covariance of today's quotes for each scale of move.
        self._scales = steps * _MOVE_SCALES
        moved = (
            self._interpolation @ self._move_covariance @ self._interpolation.T
            + self._noise * np.eye(len(years))
        )
        fixed = self._kriging_variance * self._basis.covariance(years) + quote_error**2 * np.eye(
            len(years)
        )
        covariances = self._scales[:, None, None] * moved + fixed
        self._precisions = np.linalg.inv(covariances)
        self._solved_surprise = self._precisions @ surprise
        # An inverse-gamma prior on the scale makes the move Student-t with 4 degrees of freedom.
        prior = -2 * np.log(_MOVE_SCALES) - 1 / _MOVE_SCALES
        fit = np.linalg.slogdet(covariances)[1] + self._solved_surprise @ surprise
        self._weights = normalised(prior - 0.5 * fit)

    def __call__(self, years: Array) -> Estimate:
        pieces = [self._estimate(part) for part in np.array_split(years, len(years) // 256 + 1)]
        means, variances, noises = zip(*pieces, strict=True)
        return Estimate(np.concatenate(means), np.concatenate(variances), noises[0])

    def _estimate(self, years: Array) -> Estimate:
        interpolation, _ = self._basis.predict(years)
        count, scales = len(years), self._scales[:, None]
        kriging = self._kriging_variance * self._basis.covariance(
            np.concatenate([years, self._years])
        )
        moved = interpolation @ self._move_covariance
        cross = scales[:, :, None] * (moved @ self._interpolation.T) + kriging[:count, count:]
        prior = scales * (moved * interpolation).sum(axis=1) + kriging.diagonal()[:count]
        variances = prior - (cross @ self._precisions * cross).sum(axis=2)
        means = interpolation @ self._latest + (cross @ self._solved_surprise[:, :, None])[:, :, 0]
        noises = self._scales * self._noise + self._quote_error**2
        return mixed(self._weights, means, variances.clip(min=0), noises)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._quote_error = 0.0  # 0.1.0 had none.
        vars(self).update({_FORMER_NAMES.get(name, name): value for name, value in state.items()})


def _moves(knots: Array, curves: Array) -> Array:
    """Return the changes from row to row. A missing one is read off its neighbours."""
    moves = np.diff(curves, axis=0)
    moves = moves[np.isfinite(moves).any(axis=1)]
    if len(moves) == 0:
        raise InputError("no two days in a row of history quote the same maturity")
    places = np.log1p(knots)
    for row in np.flatnonzero(np.isnan(moves).any(axis=1)):
        known = np.isfinite(moves[row])
        moves[row] = np.interp(places, places[known], moves[row, known])
    return moves
