"""A run beside a benchmark's prices."""

import math

import numpy as np
import pandas as pd

from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.dates import local_days
from gpfin.errors import InputError

_KEYS = ("beta", "tracking_error", "information_ratio")
_SHORT_BENCHMARK = CaveatKind(
    "short benchmark",
    "the benchmark covers only {dates[0]} to {dates[1]}, so beta, tracking error and the "
    "information ratio are of those dates",
)


def on_shared_dates(equity: pd.Series, benchmark: pd.Series) -> pd.DataFrame:
    """Return ``equity``, the ``benchmark`` and the equity's ``row``, on the dates of both."""
    days, benchmark_days = local_days(equity.index), local_days(benchmark.index)
    _, rows, others = np.intersect1d(days, benchmark_days, return_indices=True)
    columns = {"equity": equity.to_numpy()[rows], "benchmark": benchmark.to_numpy()[others]}
    return pd.DataFrame(columns | {"row": rows}, equity.index[rows])


def require_overlap(benchmark: pd.Series, days: pd.DatetimeIndex) -> None:
    """Refuse a benchmark that has hardly any of a run's dates."""
    shared = len(on_shared_dates(pd.Series(1.0, days), benchmark))
    if shared < min(3, len(days)):
        raise InputError(
            f"the benchmark runs from {benchmark.index[0].date()} to {benchmark.index[-1].date()}, "
            f"and has {shared} of the run's dates, from {days[0].date()} to {days[-1].date()}"
        )


def benchmark_stats(equity: pd.Series, benchmark: pd.Series, periods: float) -> dict[str, float]:
    """Return figures from the returns between shared dates. The run has ``periods`` rows a year."""
    shared = on_shared_dates(equity, benchmark)
    if len(shared) < 3:
        return dict.fromkeys(_KEYS, math.nan)
    returns, benchmark_returns = shared[["equity", "benchmark"]].pct_change().to_numpy()[1:].T
    periods *= len(returns) / int(shared["row"].iloc[-1] - shared["row"].iloc[0])
    deviation, active = (
        float(np.std(returns - benchmark_returns, ddof=1)),
        float(np.mean(returns - benchmark_returns)),
    )
    (_, covariance), (_, variance) = np.cov(returns, benchmark_returns).tolist()
    # Below these, what varies is rounding.
    beta = covariance / variance if variance > 1e-26 else math.nan
    ratio = active / deviation * math.sqrt(periods) if deviation > 1e-13 else math.nan
    return dict(zip(_KEYS, (beta, deviation * math.sqrt(periods), ratio), strict=True))


def caveats_about_benchmark(equity: pd.Series, benchmark: pd.Series | None) -> list[Caveat]:
    shared = None if benchmark is None else on_shared_dates(equity, benchmark)
    if shared is None or len(shared) < 3:
        return []
    rows = shared["row"].to_numpy()
    if rows[-1] - rows[0] + 2 * np.median(np.diff(rows)) >= 0.9 * len(equity):
        return []
    return [_SHORT_BENCHMARK(dates=local_days(shared.index[[0, -1]]))]
