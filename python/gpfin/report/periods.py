"""What a series of returns did over months, years, drawdowns and rolling windows."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin._base.dates import local_days
from gpfin.portfolio.market.frequency import Frequency

# Equity within this share of its peak is at it, and a smaller deviation of returns is none.
_ROUNDING = 1e-13
_FEWEST_ROWS = 12


class Drawdown(NamedTuple):
    """A fall from a peak of equity. Places count the returns so far, so 0 is the start."""

    depth: float
    peak: int
    trough: int
    #: Where equity was first back at the peak; None if it never was.
    recovery: int | None


def until_ruin(returns: pd.Series) -> pd.Series:
    """Return the returns up to any total loss, after which there is nothing to earn them on."""
    ruins = np.flatnonzero(returns.to_numpy() <= -1)
    return returns.iloc[: ruins[0] + 1] if len(ruins) else returns


def yearly_returns(returns: pd.Series) -> pd.Series:
    return (1 + returns).groupby(pd.DatetimeIndex(returns.index).year).prod() - 1


def monthly_returns(returns: pd.Series) -> pd.DataFrame:
    """Return a row for each year, and columns 1 to 12. A month without a return is NaN."""
    dates = pd.DatetimeIndex(returns.index)
    months = (1 + returns).groupby([dates.year.to_numpy(), dates.month.to_numpy()]).prod() - 1
    return months.unstack().reindex(columns=range(1, 13))


def trailing_returns(returns: pd.Series) -> dict[int, float]:
    """Return the compounded return a year over the last 1, 3, 5 and 10 years, where it has them."""
    days = pd.DatetimeIndex(local_days(returns.index))
    starts = {years: days[-1] - pd.DateOffset(years=years) for years in (1, 3, 5, 10)}
    return {
        years: float(np.prod(1 + returns.to_numpy()[days > start]) ** (1 / years)) - 1
        for years, start in starts.items()
        if start >= days[0]
    }


def drawdowns(returns: pd.Series) -> list[Drawdown]:
    """Return every drawdown, the deepest first."""
    equity = np.append(1.0, np.cumprod(1 + returns.to_numpy()))
    below = equity / np.maximum.accumulate(equity) - 1
    edges = np.flatnonzero(np.diff(below < -_ROUNDING, append=False)).tolist()
    episodes = []
    for peak, last in zip(edges[::2], edges[1::2], strict=True):
        trough = peak + int(below[peak : last + 1].argmin())
        recovery = last + 1 if last < len(returns) else None
        episodes.append(Drawdown(float(below[trough]), peak, trough, recovery))
    return sorted(episodes)


def rolling_window(count: int, periods: float) -> int | None:
    """Return the rows in a window for so many returns, or None if they are too few.

    It is a year, or three of monthly returns. A short run gets a third or a quarter of that.
    """
    for years in (1, 0.25) if periods >= 24 else (3, 1):
        if _FEWEST_ROWS <= (rows := round(years * periods)) <= count / 1.5:
            return rows
    return None


def rolling_figures(returns: pd.Series, cash: Array, periods: float, rows: int) -> pd.DataFrame:
    """Return the yearly ``sharpe`` and ``volatility`` of the last ``rows`` returns, by date."""
    values, ends = returns.to_numpy(), np.arange(rows - 1, len(returns))
    whole, excess = (sliding_window_view(series, rows) for series in (values, values - cash))
    frequency = Frequency.of(local_days(returns.index))
    # Where monthly rows give way to daily ones, no one count of rows in a year fits every window.
    annual = np.sqrt(frequency.between(ends - rows, ends) if frequency.changes[-1] else periods)
    deviation = excess.std(axis=1, ddof=1)
    deviation[(deviation <= _ROUNDING) | (whole[:, -1] <= -1)] = np.nan
    figures = {
        "sharpe": annual * excess.mean(axis=1) / deviation,
        "volatility": annual * whole.std(axis=1, ddof=1),
    }
    return pd.DataFrame(figures, returns.index[ends])


def overall_figures(returns: pd.Series, cash: Array, periods: float) -> dict[str, float]:
    """Return the ``sharpe``, ``volatility`` and ``max_drawdown``, as a run's stats have them."""
    equity = np.append(1.0, np.cumprod(1 + returns.to_numpy()))
    figures = core.measure_performance(equity, cash[: len(returns)], periods)
    return dict(zip(("sharpe", "volatility", "max_drawdown"), figures, strict=True))
