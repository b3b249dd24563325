"""The verdict on returns from any backtester."""

from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.caveats import Caveat, CaveatKind, warn_of
from gpfin._base.checks import Array
from gpfin._base.dates import Days, local_days
from gpfin.errors import InputError
from gpfin.portfolio.market.cash import CashRate, caveats_about_rate, checked_cash_rate
from gpfin.portfolio.market.frequency import Frequency
from gpfin.portfolio.verdict.returns import cash_over, on_common_dates, returns_table
from gpfin.portfolio.verdict.significance import sharpe_ratios
from gpfin.portfolio.verdict.verdict import Returns, Verdict, Wording, judge

_HOLE = CaveatKind(
    "hole in returns",
    "one series has a hole, first before {dates[0]}; such periods are left out of both",
)
_UNUSABLE = CaveatKind(
    "unusable trials", "trials that are {fault} have no Sharpe ratio, and are left out: {assets}"
)
_FEW_DATES = CaveatKind(
    "few shared dates",
    "the trials are judged on {count:,} dates from {dates[0]} to {dates[1]}, as only there do all "
    "have returns",
)


def compare(
    returns: pd.Series,
    benchmark: pd.Series,
    *,
    trials: pd.DataFrame | None = None,
    cash_rate: CashRate = None,
) -> Verdict:
    """Tell whether a strategy's Sharpe ratio beat a benchmark's by more than luck.

    Parameters
    ----------
    returns, benchmark : Series by date
        Each period's simple return, as a fraction, at the same frequency. They are compared over
        the dates that both cover. Where one has a holiday, the other is compounded to match.
    trials : DataFrame by date, optional
        The returns of every variant that you tried, a column each. They give the deflated Sharpe
        ratio of the best one, and the probability of overfitting.
    cash_rate : float or Series by date, optional
        A yearly fraction. Sharpe ratios are then of the returns above it.

    Returns
    -------
    Verdict
        Its ``outcome`` is "helped" if the strategy beat the benchmark, "hurt" if it trailed, and
        else "inconclusive".
    """
    rate, names = checked_cash_rate(cash_rate), ["returns", "benchmark"]
    series, caveats = [], []
    for name, given in zip(names, (returns, benchmark), strict=True):
        table, more = returns_table(name, given)
        series.append(table.known(name))
        caveats += more
    joined = pd.concat(series, axis=1, sort=True)
    pair, days, trusted = on_common_dates(names, joined.to_numpy(), local_days(joined.index))
    excess = (pair - cash_over(rate, days)[:, None])[trusted]
    caveats += caveats_about_rate(rate, days)
    if not trusted.all():
        caveats.append(_HOLE(dates=days[~trusted]))
    candidates = None
    if trials is not None:
        candidates, more = _candidates(trials, rate, days)
        caveats += more
    warn_of(caveats)

    periods = Frequency.of(days).overall(0, len(days) - 1)
    when = f"From {days[0]} to {days[-1]}, the strategy"
    wording = Wording(
        "the strategy",
        "the benchmark",
        "Sharpe ratio",
        "less the benchmark's",
        "trials",
        f"{when} beat the benchmark",
        f"{when} trailed the benchmark",
        f"{when}'s difference from the benchmark cannot be told from luck",
    )
    own, other = (Returns(excess[:, at], bool((pair[:, at] == -1).any())) for at in (0, 1))
    return judge(own, other, periods, 0, wording, candidates=candidates)


def _candidates(trials: Any, rate: CashRate, days: Days) -> tuple[Array | None, list[Caveat]]:
    """Return the trials' returns above cash, within the span of ``days``, and any caveats."""
    given, caveats = returns_table("trials", trials)
    frame = given.frame()
    frame = frame[(local_days(frame.index) >= days[0]) & (local_days(frame.index) <= days[-1])]
    if frame.count().max() < 2:
        raise InputError(f"trials has no returns from {days[0]} to {days[-1]}")
    unusable = {
        "blank or constant": np.array(
            [np.isnan(sharpe_ratios(own.dropna().to_numpy())) for _, own in frame.items()]
        ),
        "ruined": (frame == -1).any().to_numpy(),
    }
    caveats += [
        _UNUSABLE(assets=frame.columns[which], fault=fault)
        for fault, which in unusable.items()
        if which.any()
    ]
    frame = frame.loc[:, ~np.logical_or(*unusable.values())]
    if frame.shape[1] == 0:
        return None, caveats
    # With the dates of the returns as one more column, another frequency is refused.
    frame = pd.concat([frame, pd.Series(0.0, pd.DatetimeIndex(days))], axis=1, sort=True)
    names = [*(f"{name} in trials" for name in frame.columns[:-1]), "returns"]
    table, shared, trusted = on_common_dates(names, frame.to_numpy(), local_days(frame.index))
    if trusted.sum() < 0.9 * len(days):
        caveats.append(_FEW_DATES(dates=shared[[0, -1]], count=trusted.sum()))
    return (table[:, :-1] - cash_over(rate, shared)[:, None])[trusted], caveats
