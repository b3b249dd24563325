"""Returns from files."""

import functools
import math
import os
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gpfin._base.dates import days_a_row
from gpfin._base.labels import text_of
from gpfin._base.text import listed
from gpfin.data.formats.grid import Grid
from gpfin.data.layout.blocks import Block
from gpfin.data.layout.reshape import DatedSeries
from gpfin.data.options import Options, option_advice
from gpfin.data.readers.time_series import Reader, keep_names, read_joined
from gpfin.data.report import Read, Topic
from gpfin.data.values.fields import RETURNS
from gpfin.data.values.units import checked_units, says_per_cent
from gpfin.errors import InputError

# Yearly volatilities, with the numbers taken as fractions. Under the first they are fractions, and
# over the last per cent. In between, the likelier side of the middle one is a guess.
_CALM, _MIDDLE, _WILD = 0.7, 1.4, 2.5


def read_returns(
    *paths: str | os.PathLike[str],
    units: str | None = None,
    field: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read files of simple returns as they were downloaded, and join them on their dates.

    Parameters
    ----------
    units : {"percent", "decimal"}, optional
        Whether a gain of 1% is written 1 or 0.01. By default a per cent sign, a heading or the size
        of the numbers decides, for each file. A number with a per cent sign is always in per cent.
    field, date_order, decimal, encoding, sheet
        As for `read_prices`.

    Returns
    -------
    DataFrame
        Fractions, with a row for each date in ascending order. ``attrs["reading"]`` says in words
        what was understood, whether the numbers were taken as per cent, and why.
    """
    return returns_in(
        paths, Options(date_order, decimal, encoding, sheet, field), units
    ).warn_and_unwrap()


def returns_in(
    paths: Sequence[str | os.PathLike[str]], options: Options, units: str | None
) -> Read[pd.DataFrame]:
    reader = Reader(
        finish=functools.partial(_as_fractions, units=checked_units(units)), values=RETURNS
    )
    return read_joined(paths, options, reader)


def _as_fractions(
    block: Block, all_series: list[DatedSeries], field: str | None, units: str | None
) -> list[DatedSeries]:
    grid, all_series = block.grid, _without_levels(block.grid, keep_names(block, all_series, field))
    for series in all_series:
        _refuse_prices(grid, series)
    signed = [
        series.in_per_cent or (units is None and bool(says_per_cent(series.headings[-3:])))
        for series in all_series
    ]
    rest = [series for series, marked in zip(all_series, signed, strict=True) if not marked]
    if any(signed):
        which = "the numbers" if not rest else f"{sum(signed)} of the series"
        grid.report.note(
            f"took {which} as per cent, since their cells or headings say so", Topic.UNITS
        )
    headed = [
        series
        for series, marked in zip(all_series, signed, strict=True)
        if marked > series.in_per_cent
    ]
    if headed and 0 < max(map(_yearly_size, headed)) < _CALM / 2:
        grid.report.warn(
            f"{headed[0].name} is headed as per cent, and was read so, but is as small as "
            f"fractions are; if it holds those, {option_advice('units', 'decimal')}"
        )
    per_cent = bool(rest) and _are_per_cent(block, rest, units)
    all_series = [
        series._replace(values=series.values / 100) if marked or per_cent else series
        for series, marked in zip(all_series, signed, strict=True)
    ]
    for series in all_series:
        if (below := series.values < -1).any():
            at = int(below.argmax())
            raise InputError(
                f"{grid.path}: {series.name} on {series.days[at]} would be a return of "
                f"{series.values[at]:.0%}, and none is below -100%"
            )
    return all_series


def _without_levels(grid: Grid, all_series: list[DatedSeries]) -> list[DatedSeries]:
    """Leave out what is another series compounded, as the growth of 100 is."""

    def is_level(series: DatedSeries) -> bool:
        if (series.values <= 0).any():
            return False
        if np.isnan(growth := series.values[1:] / series.values[:-1] - 1).all():
            return False
        others = (other.values[1:] for other in all_series if other.days is series.days)
        misses = (np.abs(growth - other / whole) for other in others for whole in (1, 100))
        slack = 0.05 * np.median(np.abs(growth[~np.isnan(growth)]))
        return any(
            np.count_nonzero(miss < slack) > max(2, 0.9 * np.isfinite(miss).sum())
            for miss in misses
        )

    levels = [series.name for series in all_series if is_level(series)]
    if levels:
        grid.report.note(f"left out {listed(levels, 6)}: the others' returns, compounded")
    return [series for series in all_series if series.name not in levels]


def _are_per_cent(block: Block, all_series: list[DatedSeries], units: str | None) -> bool:
    grid = block.grid
    titles = (
        text_of(cell) for row in block.above if row != block.header for cell in grid.cells[row, :3]
    )
    size = float(np.quantile([_yearly_size(series) for series in all_series], 0.75))
    values = np.concatenate([series.values[~np.isnan(series.values)] for series in all_series])
    sized = f"as fractions they would move by {size:.0%} a year"
    sure = True
    if units is not None:
        per_cent, why = units == "percent", "that was the option given"
    elif (values < -1).any():
        per_cent, why = True, f"one is {values.min():g}, and no fraction is below -1"
    elif size > _CALM / 5 and (title := says_per_cent(titles)):
        per_cent, why, sure = True, f"a title says so: {title[:60]!r}", size > _CALM
    else:
        # Fractions are not rounded to whole per cent.
        coarse = len(set(values.tolist())) > 3 and np.array_equal(values, values.round(2))
        per_cent, why = size > (_CALM / 2 if coarse else _MIDDLE), sized
        sure = size > _WILD if per_cent else size < _CALM
    unit = "per cent" if per_cent else "fractions, and not per cent"
    message = f"took the numbers as {unit}, since {why}"
    grid.report.note(message, Topic.UNITS)
    if not sure:
        advice = option_advice("units", "decimal" if per_cent else "percent")
        grid.report.warn(f"{message}; if that is wrong, {advice}")
    return per_cent


def _yearly_size(series: DatedSeries) -> float:
    """Return the volatility; or for a bill's steady returns, a multiple of their yearly sum."""
    known = ~np.isnan(series.values)
    values, days = series.values[known], series.days[known]
    periods = 365 / (days_a_row(days) if len(days) > 1 else 30)  # A lone return is a month's.
    if not values.any():
        return 0.0
    if len(values) > 5 and values.min() >= 0 and values.mean() > values.std():
        return float(7 * values.mean() * periods)
    sizes = np.abs(values)
    # One wild day does not change the unit.
    return float(
        np.sqrt(np.mean(np.minimum(sizes, 5 * np.median(sizes[sizes > 0])) ** 2))
        * math.sqrt(periods)
    )


def _refuse_prices(grid: Grid, series: DatedSeries) -> None:
    known = ~np.isnan(series.values)
    values, periods = series.values[known], 365 / days_a_row(series.days[known])
    # Even in per cent, they would earn over 60% a year and never lose.
    if (
        len(values) > 3
        and values.min() > 0
        and values.min() * periods > 60 * (1 + 20 / len(values))
    ):
        raise InputError(
            f"{grid.path}: {series.name} is never below {values.min():g}, so it looks like "
            "prices, or 1 plus returns; returns are needed"
        )
    if (
        len(values) > 12
        and np.abs(values - 1).max() < 0.5
        and 0 < np.mean(values > 1) < 1
        and np.std(np.diff(values)) > np.std(values)
    ):
        raise InputError(
            f"{grid.path}: {series.name} stays near 1, so it looks like 1 plus returns"
        )


def compounded(returns: pd.DataFrame) -> pd.DataFrame:
    """Return prices that have these returns. A blank stays blank, and the first return is lost."""
    prices = 100 * (1 + returns).cumprod()
    prices.attrs = dict(returns.attrs)
    return prices
