"""The verdict on returns from any backtester."""

import dataclasses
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
from gpfin.portfolio.verdict.selection import allow_for_selection
from gpfin.portfolio.verdict.significance import sharpe_ratios
from gpfin.portfolio.verdict.verdict import NO_SELECTION, Returns, Verdict, Wording, judge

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
        The returns of every variant that you tried, a column each. The verdict then allows for the
        choice among them, and gains the deflated Sharpe ratio and the probability of overfitting.
    cash_rate : float or Series by date, optional
        A yearly fraction. Sharpe ratios are then of the returns above it.

    Returns
    -------
    Verdict
        Its ``outcome`` is "helped" if the strategy beat the benchmark, "hurt" if it trailed, and
        else "inconclusive".
    """
    rate, names = checked_cash_rate(cash_rate), ["returns", "benchmark"]
    series, caveats, simulated = [], [], False
    for name, values in zip(names, (returns, benchmark), strict=True):
        table, more = returns_table(name, values)
        series.append(table.known(name))
        caveats += more
        simulated |= table.simulated
    joined = pd.concat(series, axis=1, sort=True)
    pair, days, trusted = on_common_dates(names, joined.to_numpy(), local_days(joined.index))
    cash = cash_over(rate, days)
    excess = (pair - cash[:, None])[trusted]
    caveats += caveats_about_rate(rate, days)
    if not trusted.all():
        caveats.append(_HOLE(dates=days[~trusted]))
    periods = Frequency.of(days).overall(0, len(days) - 1)
    run, other = (
        Returns(excess[:, column], bool((pair[:, column] == -1).any()), simulated)
        for column in (0, 1)
    )
    candidates, selection = None, NO_SELECTION
    if trials is not None:
        tried, more = _usable_trials(trials, days)
        caveats += more
        if tried.shape[1]:
            candidates, more = _candidates(tried, rate, days)
            caveats += more
        if tried.shape[1] > 1 and not (run.ruined or other.ruined):
            trial_excess = (_on_days(tried, days) - cash[:, None])[trusted]
            selection = allow_for_selection(run.excess, other.excess, trial_excess, periods)
    warn_of(caveats)

    when = f"From {days[0]} to {days[-1]}, {'on SIMULATED returns, ' * simulated}the strategy"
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
    verdict = judge(run, other, periods, 0, wording, candidates=candidates, selection=selection)
    return dataclasses.replace(
        verdict, sentence=f"{verdict.sentence} {verdict._reconciled()}".strip()
    )


def _usable_trials(trials: Any, days: Days) -> tuple[pd.DataFrame, list[Caveat]]:
    """Return the trials that have a Sharpe ratio within the span of ``days``, and any caveats."""
    table, caveats = returns_table("trials", trials)
    frame = table.frame()
    frame = frame[(local_days(frame.index) >= days[0]) & (local_days(frame.index) <= days[-1])]
    if frame.count().max() < 2:
        raise InputError(f"trials has no returns from {days[0]} to {days[-1]}")
    unusable = {
        "blank or constant": np.array(
            [np.isnan(sharpe_ratios(trial.dropna().to_numpy())) for _, trial in frame.items()]
        ),
        "ruined": (frame == -1).any().to_numpy(),
    }
    caveats += [
        _UNUSABLE(assets=frame.columns[which], fault=fault)
        for fault, which in unusable.items()
        if which.any()
    ]
    return frame.loc[:, ~np.logical_or(*unusable.values())], caveats


def _on_days(trials: pd.DataFrame, days: Days) -> Array:
    """Return each trial's returns compounded to these days, and NaN where it has none."""
    growth = (1 + trials).groupby(np.searchsorted(days, local_days(trials.index))).prod(min_count=1)
    returns: Array = growth.reindex(range(len(days))).to_numpy() - 1
    return returns


def _candidates(frame: pd.DataFrame, rate: CashRate, days: Days) -> tuple[Array, list[Caveat]]:
    """Return the trials' returns above cash, on the dates that all have, and any caveat."""
    caveats = []
    # With the dates of the returns as one more column, another frequency is refused.
    frame = pd.concat([frame, pd.Series(0.0, pd.DatetimeIndex(days))], axis=1, sort=True)
    names = [*(f"{name} in trials" for name in frame.columns[:-1]), "returns"]
    table, shared, trusted = on_common_dates(names, frame.to_numpy(), local_days(frame.index))
    if trusted.sum() < 0.9 * len(days):
        caveats.append(_FEW_DATES(dates=shared[[0, -1]], count=trusted.sum()))
    return (table[:, :-1] - cash_over(rate, shared)[:, None])[trusted], caveats
