"""The Hurst exponent."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from gpfin._base.checks import Array, float_array, integer
from gpfin._base.dates import time_order
from gpfin.errors import InputError

_FEWEST = 20


def hurst(series: Any, *, max_lag: int | None = None) -> Any:
    """Estimate the Hurst exponent of a series of levels.

    It is about 0.5 for a random walk, higher when moves persist and lower when they reverse. The
    variance of changes over k steps grows as k^(2H). H is the value at which fractional Brownian
    motion of the same length, with its drift removed in the same way, has the observed growth.

    Parameters
    ----------
    series : Series, array of shape (n,), or DataFrame
        Missing values are passed over. Rows are put in order if the index holds timestamps,
        periods, dates or ISO text.
    max_lag : int, optional
        The longest change, in rows. By default the square root of the length.

    Returns
    -------
    float between 0 and 1, or for a DataFrame a Series by column
    """
    if isinstance(series, pd.DataFrame):
        values = [hurst(column, max_lag=max_lag) for _, column in series.items()]
        return pd.Series(values, series.columns, name="hurst")
    name = str(getattr(series, "name", None) or "the series")
    if isinstance(series, pd.Series):
        series = series.iloc[time_order(name, series.index)]
    levels = float_array(name, series)
    if levels.ndim != 1 or np.isinf(levels).any():
        raise InputError(f"{name} must be one column of finite levels")
    levels = levels[~np.isnan(levels)]
    if len(levels) < _FEWEST:
        raise InputError(f"{name} has {len(levels)} values, and a Hurst exponent needs {_FEWEST}")

    steps = len(levels) - 1
    longest = round(steps**0.5) if max_lag is None else max_lag
    longest = integer("max_lag", longest, at_least=2, at_most=steps // 2)
    lags = np.unique(np.geomspace(1, longest, 12).round().astype(int))
    levels = levels / (np.abs(levels).max() or 1.0)
    bridge = levels - np.linspace(levels[0], levels[-1], steps + 1)
    if np.abs(bridge).max() < 1e-13:
        raise InputError(f"{name} is constant or a straight line, so it has no Hurst exponent")
    variances = np.array([np.mean((bridge[lag:] - bridge[:-lag]) ** 2) for lag in lags])
    # The logarithm of a noisy variance is too low by half its squared relative error.
    observed = np.log(variances.clip(min=1e-30)) + (2 * lags**2 + 1) / (
        3 * lags * (steps - lags + 1)
    )
    centred = np.log(lags) - np.log(lags).mean()

    def excess_growth(exponent: float) -> float:
        return float(centred @ (np.log(_expected(exponent, lags, steps)) - observed))

    low, high = 1e-3, 1 - 1e-3
    if excess_growth(low) >= 0 or excess_growth(high) <= 0:
        return low if excess_growth(low) >= 0 else high
    return float(brentq(excess_growth, low, high, xtol=1e-9))


def _expected(exponent: float, lags: Any, steps: int) -> Array:
    """Return the mean square of fractional Brownian changes, less their share of the whole."""
    powers = np.arange(steps + 1.0) ** (2 * exponent)
    # A change's covariance with the whole move, averaged over where the change starts.
    with_whole = (np.cumsum(powers[::-1])[lags - 1] - np.cumsum(powers)[lags - 1]) / (
        steps - lags + 1
    )
    share = lags / steps
    return np.asarray(powers[lags] - 2 * share * with_whole + share**2 * powers[-1])
