"""Statistics that tell skill from luck. Sharpe ratios here are per row, not annualised."""

import functools
import itertools
import math
from statistics import NormalDist

import numpy as np

from gpfin._base.checks import Array
from gpfin._base.critical_values import critical_t

LEVEL = 0.95
FEWEST_BLOCKS = 12
_RESAMPLES, _SLICES = 4000, 16
# So few stay in the cache, and OpenBLAS starts no threads, which wait long on a busy machine.
_RATIOS_AT_A_TIME = 2**14


def sharpe_from_sums(sums: Array, squares: Array, count: float) -> Array:
    """Return the Sharpe ratio from the sums of returns and of their squares; NaN if constant."""
    spread = squares - sums**2 / count
    with np.errstate(invalid="ignore", divide="ignore"):
        ratio = sums / count / np.sqrt(spread / (count - 1))
    return np.where(spread > 1e-12 * squares + 1e-28 * count, ratio, np.nan)


def sharpe_ratios(returns: Array) -> Array:
    """Return the Sharpe ratio of each column."""
    return sharpe_from_sums(returns.sum(axis=0), (returns**2).sum(axis=0), max(len(returns), 1))


def gain_interval(pair: Array, block: int, seed: int) -> tuple[float, float]:
    """Return an interval for the first column's Sharpe ratio less the second's.

    It is the percentile interval of a circular block bootstrap that draws the same rows for both.
    NaN if there are too few blocks, or a ratio is undefined.
    """
    rows, blocks = len(pair), len(pair) // block
    if blocks < FEWEST_BLOCKS:
        return math.nan, math.nan
    moments = np.hstack([pair, pair**2])
    totals = np.cumsum(np.vstack([np.zeros(4), moments, moments[:block]]), axis=0)
    by_start = totals[block : block + rows] - totals[:rows]
    generator, sums = np.random.default_rng(seed), np.zeros((_RESAMPLES, 4))
    for _ in range(blocks):
        sums += by_start.take(generator.integers(rows, size=_RESAMPLES), axis=0)
    ratios = sharpe_from_sums(sums[:, :2], sums[:, 2:], blocks * block)
    gains = ratios[:, 0] - ratios[:, 1]
    if np.isnan(gains).mean() > (1 - LEVEL) / 2:
        return math.nan, math.nan
    # A plain percentile interval is too narrow for few blocks: widen it as Student's t would.
    reach = critical_t(blocks - 1, LEVEL) * math.sqrt(blocks / (blocks - 1))
    low, high = np.nanquantile(gains, [_normal_below(-reach), _normal_below(reach)])
    return float(low), float(high)


def _normal_below(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2))


def deflated_sharpe(
    sharpe: float, rows: int, skewness: float, kurtosis: float, trials: int, variance: float
) -> float:
    """Return Bailey and López de Prado's (2014) deflated Sharpe ratio, a probability.

    ``sharpe`` is the best of ``trials`` whose Sharpe ratios have this ``variance``. It is tested
    against the best that luck alone would give. The kurtosis of a normal law is 3.
    """
    quantiles = np.array([-NormalDist().inv_cdf(1 / (trials * factor)) for factor in (1, math.e)])
    by_luck = math.sqrt(variance) * (quantiles @ [1 - np.euler_gamma, np.euler_gamma])
    spread = 1 - skewness * sharpe + (kurtosis - 1) / 4 * sharpe**2
    return _normal_below((sharpe - by_luck) * math.sqrt((rows - 1) / max(spread, 1e-300)))


def deflated_best(returns: Array) -> float:
    """Return the deflated Sharpe ratio of the best column. All must have a Sharpe ratio."""
    ratios = sharpe_ratios(returns)
    best = returns[:, ratios.argmax()]
    standard = (best - best.mean()) / best.std()
    shape = float((standard**3).mean()), float((standard**4).mean())
    return deflated_sharpe(ratios.max(), len(best), *shape, len(ratios), ratios.var(ddof=1))


def overfitting_probability(returns: Array, slices: int = _SLICES) -> float:
    """Return the probability of backtest overfitting, by combinatorially symmetric validation.

    Over every way to choose half of the slices of time, it is how often the column with the best
    Sharpe ratio in that half ranks below the median in the other. The median itself counts half.
    """
    length, columns = len(returns) // slices, returns.shape[1]
    parts = returns[len(returns) - length * slices :].reshape(slices, length, columns)
    sums, squares, rows = parts.sum(axis=1), (parts**2).sum(axis=1), length * slices // 2

    def ranking(halves: Array) -> Array:
        # Sharpe ratios rank as the sums over the roots of the squares do, and those cost less.
        ratios: Array = halves @ sums / np.sqrt(halves @ squares + 1e-28 * rows)
        ratios[np.abs(ratios) > math.sqrt(rows * (1 - 1e-12))] = 0  # Constant returns have none.
        return ratios

    splits, overfitted = _splits(slices), 0.0
    step = max(_RATIOS_AT_A_TIME // columns, 1)
    for first in range(0, len(splits), step):
        halves = splits[first : first + step]
        for inside, outside in itertools.permutations([ranking(halves), ranking(1 - halves)]):
            winner = outside[np.arange(len(halves)), inside.argmax(axis=1), None]
            balance = np.subtract(outside > winner, outside < winner, dtype=np.int8).sum(axis=1)
            overfitted += float(np.sign(balance).sum() + len(halves)) / 2
    return overfitted / (2 * len(splits))


@functools.cache
def _splits(slices: int) -> Array:
    """Return a row of zeros and ones for each half of the slices that leaves out the last."""
    bits = np.arange(2 ** (slices - 1), dtype="<u4").view(np.uint8).reshape(-1, 4)
    chosen = np.unpackbits(bits, axis=1, count=slices, bitorder="little")
    return np.asarray(chosen[chosen.sum(axis=1) == slices // 2], dtype=float)
