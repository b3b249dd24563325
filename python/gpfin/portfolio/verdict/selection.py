"""The gain over a benchmark to expect of a strategy that was chosen among many."""

import numpy as np

from gpfin._base.checks import Array
from gpfin.portfolio.verdict.posterior import posterior_of
from gpfin.portfolio.verdict.sampling_error import FEWEST_RETURNS, is_constant
from gpfin.portfolio.verdict.significance import LEVEL
from gpfin.portfolio.verdict.verdict import NO_SELECTION, Selection

_MOST_TRIALS = 2000


def allow_for_selection(run: Array, benchmark: Array, trials: Array, periods: float) -> Selection:
    """All are returns above cash, on the same rows. The run need not be among the trials."""
    count = trials.shape[1]
    sampled = np.linspace(0, count - 1, min(count, _MOST_TRIALS)).round().astype(int)
    returns = np.column_stack([run, trials[:, sampled]])
    usable = ((~np.isnan(returns)).sum(axis=0) >= FEWEST_RETURNS) & ~is_constant(returns)
    if not usable[0] or is_constant(benchmark):
        return NO_SELECTION
    # At unit volatility each, the mean of a difference is the difference of the Sharpe ratios.
    returns = returns[:, usable] / np.nanstd(returns[:, usable], axis=0, ddof=1)
    leads = returns - (benchmark / benchmark.std(ddof=1))[:, None]
    sizes = np.nanstd(leads, axis=0, ddof=1)
    if sizes[0] < 1e-9:
        return NO_SELECTION
    posterior = posterior_of(leads[:, sizes >= 1e-9], periods)
    low, high = (sizes[0] * posterior.quantile(0.5 + side * LEVEL / 2)[0] for side in (-1, 1))
    return Selection(count, float(sizes[0] * posterior.mean[0]), (float(low), float(high)))
