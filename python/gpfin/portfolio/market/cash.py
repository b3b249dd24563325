"""The rate that cash earns."""

import numbers
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import Array, Mask, number
from gpfin._base.dated_table import DatedTable
from gpfin._base.dates import Days, local_days, publishing_slack
from gpfin.errors import InputError

#: A yearly fraction, or a Series of them by date.
CashRate: TypeAlias = float | pd.Series | None

# Past these a rate is plainly in per cent, and past the last it may well be.
_LOWEST, _HIGHEST, _HIGH = -0.05, 1.0, 0.25
# A fund of bills may trail the true rate by this much a year.
_USUAL_FEE = 0.005

_HIGH_RATE = CaveatKind(
    "high cash rate", "cash_rate reaches {rate:.0%} a year; if it is in per cent, divide it by 100"
)
_NO_RATE = CaveatKind(
    "no cash rate", "cash_rate runs from {dates[0]} to {dates[1]}. There is no rate {gaps}"
)
_LIKE_CASH = CaveatKind(
    "like cash",
    "{assets} grew almost without risk, as cash does. With no cash_rate that interest counts as "
    "skill, and borrowing to earn it is free; give cash_rate",
)
_OFF_THE_RATE = CaveatKind(
    "cash at another rate",
    "{assets} grew almost without risk, as cash does, but not at cash_rate. The gap counts as "
    "skill, and leverage multiplies it; give the true rate by date, or leave the asset out",
)


def checked_cash_rate(rate: Any) -> CashRate:
    if rate is None:
        return None
    if isinstance(rate, numbers.Number | str):
        rate = number("cash_rate", rate)
    else:
        rate = DatedTable.of("cash_rate", rate).known("cash_rate")
    values = np.atleast_1d(rate)
    if (plain := (values < _LOWEST) | (values >= _HIGHEST)).any():
        row = int(plain.argmax())
        when = f" on {rate.index[row].date()}" if isinstance(rate, pd.Series) else ""
        raise InputError(
            f"cash_rate is {values[row]:g}{when}, which looks like per cent. It must be a yearly "
            "fraction, as 0.03 for 3%, so divide it by 100"
        )
    checked: CashRate = rate
    return checked


def year_fractions(days: Days) -> Array:
    """Return the time from the row before to each row, in years of 365 days."""
    years: Array = np.diff(days, prepend=days[0]).astype(np.int64) / 365
    return years


def cash_returns(rate: CashRate, days: Days) -> Array:
    """Return what cash earns from the row before to each row, at the rate known on the first."""
    if not isinstance(rate, pd.Series):
        return (rate or 0.0) * year_fractions(days)
    known = np.searchsorted(local_days(rate.index), np.append(days[0], days[:-1]), side="right")
    returns: Array = np.append(0.0, rate.to_numpy())[known] * year_fractions(days)
    return returns


def caveats_about_rate(rate: CashRate, days: Days, first_row: int = 0) -> list[Caveat]:
    """Return caveats about a rate that is needed from ``first_row`` of the days on."""
    if rate is None:
        return []
    caveats, used = [], days[first_row:]
    highest = (
        rate if isinstance(rate, float) else rate[local_days(rate.index) >= used[0] - 366].max()
    )
    if highest >= _HIGH:
        caveats.append(_HIGH_RATE(rate=highest))
    if isinstance(rate, float):
        return caveats
    known, gaps = local_days(rate.index), []
    slack = publishing_slack(known)
    if known[0] - used[0] > slack:
        gaps.append(f"from {days[0]} to {min(known[0] - 1, days[-1])}, so it is taken as zero")
    holes = (np.diff(known) > max(4 * slack, np.timedelta64(92, "D"))) & (known[1:] > used[0])
    for row in np.flatnonzero(holes & (known[:-1] < used[-1]))[:1]:
        gaps.append(f"between {known[row]} and {known[row + 1]}, so the earlier one stays")
    if used[-1] - known[-1] > slack:
        gaps.append(f"from {max(known[-1] + 1, days[0])} to {days[-1]}, so the last one stays")
    if gaps:
        caveats.append(_NO_RATE(dates=known[[0, -1]], gaps="; nor ".join(gaps)))
    return caveats


def caveats_about_funds(
    table: DatedTable, first_row: int, weights: Array, rate: CashRate
) -> list[Caveat]:
    """Name any asset that was held, and grows as steadily as cash does, but not at the rate."""
    # Whoever holds one such asset alone, and borrows nothing, means to.
    least = 0 if len(table.columns) > 1 else 1.001
    held = np.flatnonzero(np.maximum(weights.max(axis=0), -weights.min(axis=0)) > least)
    values, days = table.values[first_row:, held], table.days[first_row:]
    returns = values[1:] / values[:-1] - 1
    steady = looks_like_cash(returns, days)
    if rate is not None and steady.any():
        excess = returns[:, steady] - cash_returns(rate, days)[1:, None]
        steady[steady] = _departs_steadily(excess, days)
    kind = _LIKE_CASH if rate is None else _OFF_THE_RATE
    return [kind(assets=table.columns[held[steady]])] if steady.any() else []


def _departs_steadily(excess: Array, days: Days) -> Mask:
    """Mark the columns whose years' means lie well beyond their noise, on either side of zero."""
    years = pd.DataFrame(excess).groupby((days[1:] - days[0]).astype(np.int64) // 366)
    rows_a_year = len(excess) / year_fractions(days).sum()
    # These are root mean squares, by the rows in each year. Noise alone gives a ratio of 1.
    gap = np.sqrt((years.count() * years.mean() ** 2).sum() / years.count().sum()) * rows_a_year
    noise = np.sqrt((years.count() * years.var()).sum() / years.count().sum() * rows_a_year)
    return np.asarray(gap > np.maximum(2 * noise, _USUAL_FEE))


def looks_like_cash(returns: Array, days: Days) -> Mask:
    """Mark the columns that grow almost without risk. The first day has no return."""
    known = ~np.isnan(returns)
    counts, years = known.sum(axis=0), year_fractions(days)[1:] @ known
    steady: Mask = counts >= 12
    if steady.any():
        returns, counts, years = returns[:, steady], counts[steady], years[steady]
        volatility = np.nanstd(returns, axis=0) * np.sqrt(counts / years)
        # No risky asset keeps up a Sharpe ratio of 2 at so little volatility.
        steady[steady] = (volatility < 0.02) & (np.nansum(returns, axis=0) / years > 2 * volatility)
    return steady
