"""The returns that followed each decision, and how much each counts in a fit."""

import numpy as np
import pandas as pd

from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import Array, Mask, Rows
from gpfin.portfolio.market.market import Market

FEWEST_ASSETS = 3
_VARIANCE_MONTHS, _FEWEST_VARIANCE_ROWS = 12, 6
_CLIP_DEVIATIONS, _DEVIATION_PER_MAD = 5.0, 1.4826
_QUIET_VOLATILITY = 0.2

_QUIET = CaveatKind(
    "quiet assets",
    "these move under a fifth as much as the typical asset, but get forecasts of the same size, "
    "which an optimiser will trade with great leverage: {assets}. Leave them out, or set bounds",
)


def outcomes_of(
    market: Market, horizon: int, present: Mask, last_quotes: Rows, order: Rows
) -> tuple[tuple[Array, Array, Array], list[Caveat]]:
    """Return a `Panel`'s returns, clipped returns and weights, by decision and ordered asset."""
    returns = _forward_returns(market, horizon, present, last_quotes)[:, order]
    variances = np.where(np.isnan(returns), np.nan, _past_variances(market)[:, order])
    variances /= _medians(variances)
    # A weight is 1 at the median variance, and at most 2, so that no quiet asset can take over.
    weights = np.where(np.isnan(returns), 0.0, 2 / (1 + np.nan_to_num(variances, nan=1.0)))
    counts = np.maximum((weights > 0).sum(axis=1, keepdims=True), 1)
    relative = returns - np.nansum(returns, axis=1, keepdims=True) / counts
    quiet = market.assets[order[_medians(variances.T)[:, 0] < _QUIET_VOLATILITY**2]]
    caveats = [_QUIET(assets=quiet)] if len(quiet) else []
    return (relative, _clipped(returns, weights), weights), caveats


def _forward_returns(market: Market, horizon: int, present: Mask, last_quotes: Rows) -> Array:
    """Return them by decision and asset, from the trade's row and scaled to a year.

    Prices are carried forward, so an asset that ends within the horizon counts to its last price.
    """
    returns = np.full(present.shape, np.nan)
    ended = market.rows + market.lag + horizon < len(market.prices.days)
    entries = market.rows[ended] + market.lag
    exits, prices = entries + horizon, market.carried.values
    in_a_year = market.calendar.frequency.between(entries, exits)[:, None] / horizon
    known = present[ended] & (last_quotes[exits] > entries[:, None])
    known &= known.sum(axis=1, keepdims=True) >= FEWEST_ASSETS
    returns[ended] = np.where(known, (prices[exits] / prices[entries] - 1) * in_a_year, np.nan)
    return returns


def _past_variances(market: Market) -> Array:
    """Return those of a row's return in the year up to each decision; NaN if there are too few."""
    moves = np.diff(np.log(market.carried.values), axis=0, prepend=np.nan)
    traded = market.quoted & (np.cumsum(market.quoted, axis=0) > 1)
    first = np.maximum(market.calendar.back(market.rows, _VARIANCE_MONTHS), 0)
    squares, counts = (
        totals[market.rows] - totals[first]
        for totals in (np.cumsum(np.where(traded, moves**2, 0), axis=0), np.cumsum(traded, axis=0))
    )
    measured = (counts >= _FEWEST_VARIANCE_ROWS) & (squares > 0)
    return np.where(measured, squares / np.maximum(counts, 1), np.nan)


def _clipped(returns: Array, weights: Array) -> Array:
    """Return them less each date's median, within a limit that is wider for volatile assets."""
    centred, roots = returns - _medians(returns), np.sqrt(np.where(weights > 0, weights, np.nan))
    deviations = _DEVIATION_PER_MAD * _medians(np.abs(centred) * roots)
    limits = np.where(deviations > 0, _CLIP_DEVIATIONS * deviations / roots, np.inf)
    return np.nan_to_num(np.clip(centred, -limits, limits))


def _medians(table: Array) -> Array:
    """Return each row's as a column, with NaN for a row of none."""
    return pd.DataFrame(table, copy=False).median(axis=1).to_numpy()[:, None]
