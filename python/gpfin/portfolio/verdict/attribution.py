"""How much of a strategy's return is that of known factors."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.caveats import Caveat, CaveatKind
from gpfin._base.checks import Array, Mask
from gpfin._base.dates import Days, frequency_name, usual_gap, weekday_of
from gpfin._base.text import counted, listed
from gpfin.errors import InputError
from gpfin.portfolio.market.cash import looks_like_cash
from gpfin.portfolio.market.frequency import Frequency
from gpfin.portfolio.verdict.returns import on_common_dates, returns_table
from gpfin.portfolio.verdict.sampling_error import FEWEST_RETURNS, is_constant, mean_margin

_NO_FACTOR = CaveatKind(
    "cash among factors",
    "left out of the factors, as blank, constant or as steady as cash: {assets}. If the returns "
    "include interest, give cash_rate",
)
_FEW_DATES = CaveatKind(
    "short factors",
    "alpha and betas are for {dates[0]} to {dates[1]}, as only there do all the factors have "
    "returns",
)
_FIRST_DAYS = CaveatKind(
    "dated on the first",
    "{name} is dated on the first of each month, and is taken to be for the month that {which} "
    "then, which fits best",
)


@dataclass(frozen=True)
class Attribution:
    """A regression on factors. Returns are yearly means above cash, before compounding."""

    alpha: float
    alpha_interval: tuple[float, float]
    betas: pd.Series
    #: Each beta times its factor's return.
    contributions: pd.Series
    r_squared: float
    days: Days


def attribute(
    excess: Array, days: Days, factors: Any, level: float
) -> tuple[Attribution, list[Caveat]]:
    """Regress returns above cash on a user's table of factors, at the slower one's frequency."""
    table, caveats = returns_table("factors", factors)
    blank = np.isnan(table.values).all(axis=0)
    risky = ~(blank | is_constant(table.values) | _is_cash(table.values, table.days))
    if not risky.any():
        raise InputError("factors has no column that varies as a factor's returns do")
    if not risky.all():
        caveats.append(_NO_FACTOR(assets=table.columns[~risky]))
    names, some = table.columns[risky], ~np.isnan(table.values[:, risky]).all(axis=1)
    values, dates = table.values[np.ix_(some, risky)], table.days[some]

    # A month's return may be dated at either end of it, and the 1st is near both.
    fits = [
        (_regression(*_matched(excess, ends, values, factor_ends), names, level), [*guessed, *more])
        for ends, guessed in _period_ends("returns", days)
        for factor_ends, more in _period_ends("factors", dates)
    ]
    fit, guesses = max(fits, key=lambda pair: round(pair[0].r_squared, 2))
    if fit.days[-1] - fit.days[0] < 0.9 * (days[-1] - days[0]):
        caveats.append(_FEW_DATES(dates=fit.days[[0, -1]]))
    return fit, caveats + guesses


def _is_cash(values: Array, days: Days) -> Mask:
    """Years at a rate near zero earn too little for `looks_like_cash`, but never lose."""
    never_loses = (np.fmin.reduce(values) >= 0) & (len(values) >= FEWEST_RETURNS)
    steady: Mask = looks_like_cash(values[1:], days) | never_loses
    return steady


def _period_ends(name: str, days: Days) -> list[tuple[Days, list[Caveat]]]:
    """Return each way to read the dates as the last days of their periods."""
    gap, months = usual_gap(days), days.astype("M8[M]")
    starts, ends = months.astype("M8[D]"), (months + 1).astype("M8[D]") - 1
    if 26 <= gap <= 35 and (days == starts).all():
        return [
            (ends, [_FIRST_DAYS(name=name, which="begins")]),
            (starts - 1, [_FIRST_DAYS(name=name, which="has ended")]),
        ]
    to_month_end, to_sunday = (ends - days).astype(np.int64), 6 - weekday_of(days)
    if gap >= 26 and np.mean(to_month_end < 5) > 0.9 and len(np.unique(months)) == len(days):
        return [(np.where(to_month_end < 7, ends, days), [])]
    sundays = days + to_sunday
    if 5 <= gap <= 9 and np.mean(to_sunday < 3) > 0.9 and len(np.unique(sundays)) == len(days):
        return [(sundays, [])]
    return [(days, [])]


def _matched(excess: Array, days: Days, factors: Array, dates: Days) -> tuple[Array, Days]:
    """Return the returns beside the factors, over the same periods, and the periods' ends."""
    series = [(excess[:, None], days), (factors, dates)]
    quick, slow = sorted(series, key=lambda pair: usual_gap(pair[1]))
    if usual_gap(slow[1]) > 2 * usual_gap(quick[1]):
        series = [
            pair if pair is slow else (_compounded(*quick, slow[1]), slow[1]) for pair in series
        ]
    joined = pd.concat(
        [pd.DataFrame(values, pd.DatetimeIndex(ends)) for values, ends in series], axis=1, sort=True
    )
    if not (both := joined.notna().all(axis=1)).any():
        raise InputError(
            f"returns and factors have no period in common: returns is {frequency_name(days)} from "
            f"{days[0]} to {days[-1]}, and factors {frequency_name(dates)} from {dates[0]} to "
            f"{dates[-1]}"
        )
    joined = joined[both.cummax() & both[::-1].cummax()[::-1]]
    names = ["returns", *["factors"] * factors.shape[1]]
    ends = joined.index.to_numpy().astype("M8[D]")
    table, shared, trusted = on_common_dates(names, joined.to_numpy(), ends)
    return table[trusted], shared[trusted]


def _compounded(returns: Array, days: Days, ends: Days) -> Array:
    """Return the returns up to each end from the one before; NaN where they cover only a part."""
    gap = usual_gap(ends)
    starts = np.append(ends[0] - int(gap), ends[:-1])
    whole = np.diff(ends, prepend=starts[0]) < np.timedelta64(int(1.5 * gap), "D")
    first, last = (np.searchsorted(days, edge, side="right") for edge in (starts, ends))
    known = ~np.isnan(returns)
    logs, counts = (
        np.vstack([np.zeros(returns.shape[1]), np.cumsum(table, axis=0)])
        for table in (np.log1p(np.where(known, np.maximum(returns, -1 + 1e-12), 0)), known)
    )
    rows = counts[last] - counts[first]
    usual = np.array([np.median(column[column > 0]) if column.any() else 1 for column in rows.T])
    covered = whole[:, None] & (rows >= 0.6 * usual)
    # The first and last periods must be covered to their ends.
    slack = np.timedelta64(int(usual_gap(days)) + 3, "D")
    covered &= ((days[0] - starts <= slack) & (ends - days[-1] < slack))[:, None]
    return np.where(covered, np.expm1(logs[last] - logs[first]), np.nan)


def _regression(table: Array, days: Days, names: pd.Index, level: float) -> Attribution:
    rows, count = len(table), len(names)
    if rows < FEWEST_RETURNS + count:
        raise InputError(
            f"returns and factors share {counted(rows, 'period')}, and {counted(count, 'factor')} "
            f"must have {FEWEST_RETURNS + count}"
        )
    excess, design = table[:, 0], np.column_stack([np.ones(rows), table[:, 1:]])
    _, strengths, directions = np.linalg.svd(
        design / (np.linalg.norm(design, axis=0) + 1e-300), full_matrices=False
    )
    if strengths[-1] < 1e-6:
        tied = listed(names[np.abs(directions[-1, 1:]) > 0.01], 10)
        raise InputError(f"one of these factors is a mix of the others, so leave it out: {tied}")
    solver = np.linalg.pinv(design)
    fitted = solver @ excess
    residuals = excess - design @ fitted
    # Alpha's error is the mean of these, whatever the residuals' volatility does.
    errors = rows * solver[0] * residuals * np.sqrt((rows - 1) / (rows - 1 - count))
    margin = mean_margin(errors, level) if errors.std() > 1e-15 else 0.0
    periods = Frequency.of(days).overall(0, rows - 1)
    betas = pd.Series(fitted[1:], names, name="beta")
    return Attribution(
        float(periods * fitted[0]),
        (float(periods * (fitted[0] - margin)), float(periods * (fitted[0] + margin))),
        betas,
        (betas * periods * table[:, 1:].mean(axis=0)).rename("contribution"),
        float(1 - residuals.var() / excess.var()) if excess.var() > 0 else 0.0,
        days,
    )
