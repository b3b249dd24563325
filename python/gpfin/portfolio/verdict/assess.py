"""The Sharpe ratio to expect of a backtest, given all the variants that were tried."""

import math
from collections.abc import Hashable
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.caveats import Caveat, CaveatKind, warn_of
from gpfin._base.checks import Array, Mask
from gpfin._base.dated_table import DatedTable
from gpfin._base.dates import usual_gap
from gpfin._base.text import listed
from gpfin.errors import InputError, InputTypeError
from gpfin.portfolio.market.cash import (
    CashRate,
    caveats_about_rate,
    checked_cash_rate,
    looks_like_cash,
)
from gpfin.portfolio.market.frequency import Frequency
from gpfin.portfolio.verdict.assessment import LEVEL, Assessment
from gpfin.portfolio.verdict.attribution import attribute
from gpfin.portfolio.verdict.posterior import posterior_of, require_few_enough
from gpfin.portfolio.verdict.returns import (
    LIKE_CASH,
    cash_over,
    require_one_frequency,
    returns_table,
)
from gpfin.portfolio.verdict.sampling_error import FEWEST_RETURNS, is_constant

_LEFT_OUT = CaveatKind(
    "unusable variants", "variants that {fault} have no Sharpe ratio, and are left out: {assets}"
)
_SMOOTHED = CaveatKind(
    "smoothed returns",
    "{assets} looks smoothed, which hides risk: one return's correlation with the next is "
    "{correlation:.2f}. The interval allows for that, but unsmoothed, its Sharpe ratios would be "
    "about {share:.0%} as large",
)
_SHORT = CaveatKind(
    "short record",
    "the highest ratio seen is that of {assets}, whose record is only {share:.0%} as long as the "
    "longest",
)


def assess(
    returns: pd.Series | pd.DataFrame,
    *,
    chosen: Hashable = None,
    cash_rate: CashRate = None,
    factors: pd.Series | pd.DataFrame | None = None,
) -> Assessment:
    """Tell what Sharpe ratio to expect of a backtest, allowing for all that was tried.

    Parameters
    ----------
    returns : Series or DataFrame by date
        Simple returns after costs, as fractions, with a column for every variant that you tried,
        from a grid, a random search or a steered one. A blank is no return.
    chosen : a column's label, optional
        The variant that you would trade. By default it has the highest Sharpe ratio.
    cash_rate : float or Series by date, optional
        A yearly fraction. Sharpe ratios and alpha are then of the returns above it.
    factors : Series or DataFrame by date, optional
        The returns of known factors above cash, as fractions. If their frequency is another, the
        quicker returns are compounded to match.

    Returns
    -------
    Assessment
    """
    rate = checked_cash_rate(cash_rate)
    if isinstance(returns, pd.DataFrame):
        require_few_enough("returns", returns.shape[1])
    table, caveats = returns_table("returns", returns)
    table = _with_values(table)
    days = table.days
    caveats += caveats_about_rate(rate, days)
    steady = looks_like_cash(table.values[1:], days) & ~is_constant(table.values)
    if rate is None and steady.any():
        caveats.append(LIKE_CASH(assets=table.columns[steady]))
    periods = Frequency.of(days).overall(0, len(days) - 1)
    result = assessment_of(table, cash_over(rate, days), periods, chosen, factors, caveats)
    warn_of(result._caveats)
    return result


def assessment_of(
    table: DatedTable,
    cash: Array,
    periods: float,
    chosen: Hashable,
    factors: Any,
    caveats: list[Caveat],
    parameters: pd.DataFrame | None = None,
) -> Assessment:
    """``cash`` is what it earned on each row of the variants' returns."""
    usable, left_out = _usable(table, cash, chosen)
    names, excess = table.columns[usable], table.values[:, usable] - cash[:, None]
    require_few_enough("returns", len(names))
    posterior, rows = posterior_of(excess, periods), (~np.isnan(excess)).sum(axis=0)
    place = int(posterior.seen.argmax()) if chosen is None else _place(names, chosen)
    known, name = ~np.isnan(excess[:, place]), names.tolist()[place]

    caveats = caveats + left_out
    caveats += _about_smoothing(name, excess[known, place], posterior.smoothing[place])
    if chosen is None and (share := rows[place] / rows.max()) < 0.25:
        caveats.append(_SHORT(assets=[name], share=share))
    attribution = None
    if factors is not None:
        attribution, more = attribute(excess[known, place], table.days[known], factors, LEVEL)
        caveats += more

    figures = {"seen_sharpe": posterior.seen, "expected_sharpe": posterior.mean}
    figures |= {
        "low": posterior.quantile(0.5 - LEVEL / 2),
        "high": posterior.quantile(0.5 + LEVEL / 2),
    }
    seen, expected, low, high = (float(column[place]) for column in figures.values())
    # A live record's error falls as the root of its length, from what this one's is.
    yearly_error = posterior.error[place] * math.sqrt(rows[place] / periods)
    reach = NormalDist().inv_cdf(0.5 + LEVEL / 2) * float(yearly_error)
    return Assessment(
        chosen=name,
        seen_sharpe=seen,
        expected_sharpe=expected,
        interval=(low, high),
        probability_positive=1 - float(posterior.below(0.0)[place]),
        years_to_confirm=(reach / expected) ** 2 if expected > 1e-9 else math.inf,
        independent_tries=posterior.independent_tries,
        table=pd.DataFrame(figures, names),
        parameters=None if parameters is None else parameters.loc[names],
        simulated=table.simulated,
        _attribution=attribution,
        _caveats=tuple(caveats),
        _returns=pd.Series((excess[:, place] + cash)[known], table.index[known], name="return"),
        _cash=cash[known],
        _periods=periods,
        _span=(table.index[0], table.index[-1]),
    )


def _about_smoothing(name: Hashable, returns: Array, smoothing: float) -> list[Caveat]:
    moves = returns - returns.mean()
    correlation = float(moves[1:] @ moves[:-1] / (moves @ moves))
    if correlation < max(0.2, 3 / math.sqrt(len(returns))):
        return []
    return [_SMOOTHED(assets=[name], correlation=correlation, share=smoothing**-0.5)]


def _with_values(table: DatedTable) -> DatedTable:
    """Return the table without the rows on which no variant has a return, if it has one pace."""
    kept = np.flatnonzero(~np.isnan(table.values).all(axis=1))
    if len(kept) < FEWEST_RETURNS:
        raise InputError(f"returns needs {FEWEST_RETURNS} rows with a value, and has {len(kept)}")
    values, days = table.values[kept], table.days[kept]
    long_enough = (~np.isnan(values)).sum(axis=0) >= FEWEST_RETURNS
    if long_enough.any():
        names = [str(name) for name in table.columns[long_enough]]
        gap = require_one_frequency(names, values[:, long_enough], days)
        if gap >= 5 and np.quantile(np.diff(days).astype(int), 0.4) < 0.6 * gap:
            raise InputError(
                f"each variant has a return about every {gap:.0f} days, but on other dates than "
                f"the rest, so that rows are {usual_gap(days):.0f} days apart; date them alike"
            )
    return DatedTable(values, table.index[kept], days, table.columns, table.simulated)


def _usable(table: DatedTable, cash: Array, chosen: Hashable) -> tuple[Mask, list[Caveat]]:
    """Return which variants have a Sharpe ratio, and caveats that name the others."""
    values, usable = table.values, np.ones(len(table.columns), dtype=bool)
    faults = {
        f"have under {FEWEST_RETURNS} returns": (~np.isnan(values)).sum(axis=0) < FEWEST_RETURNS,
        "are constant": is_constant(values) | is_constant(values - cash[:, None]),
        "lose everything": (values <= -1).any(axis=0),
    }
    place, caveats = None if chosen is None else _place(table.columns, chosen), []
    for fault, faulty in faults.items():
        if place is not None and faulty[place]:
            raise InputError(f"chosen is {chosen}, and variants that {fault} have no Sharpe ratio")
        if (faulty := faulty & usable).any():
            caveats.append(_LEFT_OUT(assets=table.columns[faulty], fault=fault))
        usable &= ~faulty
    if not usable.any():
        raise InputError(f"returns has nothing to assess: {'; '.join(map(str, caveats))}")
    return usable, caveats


def _place(names: pd.Index, chosen: Hashable) -> int:
    if not isinstance(chosen, Hashable):
        raise InputTypeError(f"chosen must be a column's label, not a {type(chosen).__name__}")
    labels = names.tolist()
    if chosen not in labels:
        raise InputError(f"chosen is {chosen!r}, which is none of {listed(map(repr, labels), 5)}")
    return labels.index(chosen)
