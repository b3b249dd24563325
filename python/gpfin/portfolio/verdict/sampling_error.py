"""How far a sample mean or Sharpe ratio may be from the true one. Ratios here are per row."""

import math
from typing import NamedTuple

import numpy as np

from gpfin._base.checks import Array, Mask
from gpfin._base.critical_values import critical_t
from gpfin.portfolio.verdict.significance import LEVEL

FEWEST_RETURNS = 12
_MOST_LAGS, _MOST_DOF, _STEPS_IN_A_WINDOW = 260, 1000, 12
# Returns that seem to reverse more than this are mostly short samples.
_LEAST_SMOOTHING = 0.25


class SamplingError(NamedTuple):
    """For each column of returns. A variance is a multiple of that for independent normal rows."""

    sharpe: Array
    rows: Array
    #: Of the mean. It is above 1 where returns are smoothed.
    smoothing: Array
    #: Of the Sharpe ratio, which fat tails and lasting volatility add to.
    variance: Array
    #: The degrees of freedom with which those two are known.
    dof: Array


def is_constant(returns: Array) -> Mask:
    """Mark the columns whose returns differ only by rounding."""
    constant: Mask = np.fmax.reduce(returns) - np.fmin.reduce(returns) <= 1e-13
    return constant


def standardised(returns: Array) -> tuple[Array, Mask, Array, Array]:
    """Return each column's z-scores with zero for a blank, its known rows, mean and deviation."""
    known = ~np.isnan(returns)
    rows = known.sum(axis=0)
    scores = np.where(known, returns, 0.0)
    mean = scores.sum(axis=0) / rows
    scores -= mean
    scores *= known
    deviation = np.sqrt(np.einsum("ij,ij->j", scores, scores) / (rows - 1))
    scores /= deviation
    return scores, known, mean, deviation


def sampling_error(returns: Array) -> SamplingError:
    """Every column must vary, and have `FEWEST_RETURNS`. A blank is no return."""
    scores, known, mean, deviation = standardised(returns)
    rows, sharpe = known.sum(axis=0).astype(float), mean / deviation
    smoothing, lags = _smoothing(scores, rows)

    # The ratio's error is the mean of z - sharpe (z^2 - 1) / 2. Volatility lasts far longer than
    # smoothing does, so the second term is measured on sums over long windows.
    window = math.ceil(np.median(rows) ** (2 / 3))
    squares = scores**2 - known * (1 - 1 / rows)
    moves, swings = _window_sums(scores, window), _window_sums(squares, window)
    moved, swung, together = (
        np.einsum("ij,ij->j", one, other)
        for one, other in ((moves, moves), (swings, swings), (moves, swings))
    )
    unrest = np.maximum(swung, np.einsum("ij,ij->j", squares, squares)) / rows
    skew = together / np.sqrt(moved * swung + 1e-300) * np.sqrt(smoothing * unrest)
    variance = smoothing - sharpe * skew + sharpe**2 / 4 * unrest
    # Gains that are skewed upward seem to make the ratio precise, but a sample cannot show that
    # there is no rare loss.
    variance = np.maximum(variance, smoothing)
    return SamplingError(sharpe, rows, smoothing, variance, rows / (lags + 1))


def sharpe_interval(excess: Array) -> tuple[float, float]:
    """Return a 95% interval for the Sharpe ratio of returns that vary; NaN if they are too few."""
    if len(excess) < FEWEST_RETURNS:
        return math.nan, math.nan
    error = sampling_error(excess[:, None])
    reach = _reach(error, LEVEL) * math.sqrt(error.variance[0] / len(excess))
    return float(error.sharpe[0] - reach), float(error.sharpe[0] + reach)


def mean_margin(values: Array, level: float) -> float:
    """Return half the width of an interval for the mean of values that vary."""
    error = sampling_error(values[:, None])
    return _reach(error, level) * math.sqrt(error.smoothing[0] * values.var(ddof=1) / len(values))


def _reach(error: SamplingError, level: float) -> float:
    return critical_t(int(np.clip(error.dof[0], 2, _MOST_DOF)), level)


def _smoothing(scores: Array, rows: Array) -> tuple[Array, Array]:
    """Return each column's long-run variance over its variance, and how many lags that took.

    Autocorrelations are added in pairs for as long as a pair's sum is above one standard error of
    each. That is Geyer's initial sequence estimator, but with less of its upward bias.
    """

    def correlation(columns: Array, lag: int) -> Array:
        products: Array = np.einsum("ij,ij->j", columns[lag:], columns[:-lag])
        return products / (rows[active] - 1)

    active = np.arange(scores.shape[1])
    total, lags = 1 + 2 * correlation(scores, 1), np.ones(len(rows))
    for lag in range(2, min(len(scores) - 1, _MOST_LAGS), 2):
        pair = correlation(scores, lag) + correlation(scores, lag + 1)
        going = (pair > rows[active] ** -0.5) & (4 * lag < rows[active])
        if not going.all():
            active, scores = active[going], scores[:, going]
        if not going.any():
            break
        total[active] += 2 * pair[going]
        lags[active] += 2
    return np.maximum(total, _LEAST_SMOOTHING), lags


def _window_sums(columns: Array, window: int) -> Array:
    """Return sums of centred columns over windows that overlap, and run off both ends.

    They are scaled so that their squares add up to the rows times the long-run variance.
    """
    step = math.ceil(window / _STEPS_IN_A_WINDOW)
    steps = math.ceil(window / step)
    totals = np.cumsum(np.add.reduceat(columns, np.arange(0, len(columns), step)), axis=0)
    sums = np.vstack([totals[:steps], totals[steps:] - totals[:-steps], -totals[-steps:]])
    scaled: Array = sums / math.sqrt(steps)
    return scaled
