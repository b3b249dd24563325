"""Each variant's share, by the evidence that it is the best."""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array, Mask, Rows
from gpfin._base.parallel import run_tasks, thread_count
from gpfin.portfolio.market.calendar import Calendar
from gpfin.portfolio.market.cash import year_fractions

MEMORY_MONTHS = 120
# The prior's deviation of a yearly Sharpe ratio, and the years over which shares leave equality.
_PRIOR_DEVIATION, _RAMP_YEARS = 0.3, 2.0
_FEWEST_IN_A_PART = 32  # Decisions, for one worker.


class BlendPosterior(NamedTuple):
    #: By decision and variant.
    shares: Array
    #: The posterior of the yearly Sharpe ratios at the last decision. A mean is NaN if unknown.
    mean: Array
    #: Its covariance is S X'X S, where S has the scales on its diagonal and X is the returns.
    scales: Array
    #: By row of that decision's window and variant, and zero for none.
    returns: Array

    def deviations(self, weights: Array, variants: Mask) -> Array:
        """Return the posterior deviation of each row's weighted sum of these variants' ratios."""
        errors = (weights * self.scales[variants]) @ self.returns[:, variants].T
        deviations: Array = np.linalg.norm(errors, axis=1)
        return deviations


def blend_posterior(
    excess: Array,
    calendar: Calendar,
    rows: Rows,
    eligible: Mask,
    months: int,
    first: int = 0,
    n_jobs: int = 1,
) -> BlendPosterior:
    """Return the shares at the decisions ``rows[first:]``, each from the ``months`` up to it.

    ``excess`` has the returns above cash, by row of the calendar and variant, and NaN for none.
    ``eligible`` says, by decision and variant, which may have a share.
    """
    known, years = ~np.isnan(excess), year_fractions(calendar.days)
    years[0] = years[1] if len(years) > 1 else 1.0
    starts = np.maximum.accumulate(calendar.back(rows, months) + 1)
    returns = np.where(known, excess, 0.0)
    part = functools.partial(_weigh_part, returns.T, known.T, years, starts, rows + 1, eligible.T)
    # Each part sums the returns from the very first, so no bit depends on where the parts are cut.
    count = min(thread_count(n_jobs), math.ceil((len(rows) - first) / _FEWEST_IN_A_PART))
    cuts = np.linspace(first, len(rows), max(count, 1) + 1).astype(int).tolist()
    parts = run_tasks(part, list(itertools.pairwise(cuts)), n_jobs)
    shares, (_, mean, scales) = np.vstack([by_variant.T for by_variant, *_ in parts]), parts[-1]
    return BlendPosterior(shares, mean, scales, returns[starts[-1] : rows[-1] + 1])


def _weigh_part(
    returns: Array,
    known: Mask,
    years: Array,
    starts: Rows,
    ends: Rows,
    eligible: Mask,
    first: int,
    stop: int,
) -> tuple[Array, Array, Array]:
    decisions = starts[:stop], ends[:stop], eligible[:, :stop], first
    return core.weigh_variants(returns, known, years, *decisions, _PRIOR_DEVIATION, _RAMP_YEARS)
