"""Each variant's share, by the evidence that it is the best."""

from typing import NamedTuple

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.portfolio.backtest.calendar import Calendar
from gpfin.portfolio.backtest.cash import year_fractions
from gpfin.portfolio.strategies.interface import Mask, Rows

MEMORY_MONTHS, MOST_VARIANTS = 120, 2048
# The prior's deviation of a yearly Sharpe ratio, and the years over which shares leave equality.
_PRIOR_DEVIATION, _RAMP_YEARS = 0.3, 2.0


class Weighed(NamedTuple):
    #: By decision and variant.
    shares: Array
    #: The posterior of the yearly Sharpe ratios at the last decision. A mean is NaN if unknown.
    mean: Array
    covariance: Array


def weigh(
    excess: Array, calendar: Calendar, rows: Rows, eligible: Mask, months: int, first: int = 0
) -> Weighed:
    """Return the shares at the decisions ``rows[first:]``, each from the ``months`` up to it.

    ``excess`` has the returns above cash, by row of the calendar and variant, and NaN for none.
    ``eligible`` says, by decision and variant, which may have a share.
    """
    known, years = ~np.isnan(excess), year_fractions(calendar.days)
    years[0] = years[1] if len(years) > 1 else 1.0
    starts = np.maximum.accumulate(calendar.back(rows, months) + 1)
    shares, mean, covariance = core.weigh_variants(
        np.where(known, excess, 0.0).T,
        known.T,
        years,
        starts,
        rows + 1,
        eligible.T,
        first,
        _PRIOR_DEVIATION,
        _RAMP_YEARS,
    )
    return Weighed(shares.T, mean, covariance)
