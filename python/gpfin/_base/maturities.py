"""Maturities, between labels such as "3M", dates and numbers of years."""

import datetime
import math
import numbers
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.checks import Array, float_array
from gpfin._base.dates import Days, date_index, local_days, months_before
from gpfin.errors import InputError

LONGEST_YEARS = 1000
#: A curve counts its years as actual/365.
CURVE_YEAR_DAYS = 365
IN_A_YEAR = {"years": 1.0, "months": 12.0, "weeks": 365 / 7, "days": 365.0}
_LABEL = re.compile(r"(?:dgs)?(\d+\.?\d*|\.\d+)[ _-]*([a-z]*)")
_DATE = re.compile(r"\s*\d{4}-\d\d-\d\d")
_BY_SPELLING = {
    **dict.fromkeys(["", "y", "yr", "yrs", "year", "years"], IN_A_YEAR["years"]),
    **dict.fromkeys(["m", "mo", "mos", "mth", "month", "months"], IN_A_YEAR["months"]),
    **dict.fromkeys(["w", "wk", "week", "weeks"], IN_A_YEAR["weeks"]),
    **dict.fromkeys(["d", "day", "days"], IN_A_YEAR["days"]),
}


def parse_maturity(label: object) -> float | None:
    """Return the years that a label or number stands for, or None if it is no maturity."""
    years = math.nan
    if isinstance(label, numbers.Real) and not isinstance(label, bool):
        years = float(label)
    elif isinstance(label, str) and (parts := _LABEL.fullmatch(label.strip().lower())):
        years = float(parts[1]) / _BY_SPELLING.get(parts[2], math.nan)
    return years if 0 <= years <= LONGEST_YEARS else None


def unit_last(label: str) -> str:
    """Return "Y1" as "1Y", and any label whose unit does not come first as it is."""
    return re.sub(r"^([YMWDymwd])[ _]?(\d+(?:\.\d+)?)$", r"\2\1", label)


def years_of(labels: Iterable[object]) -> Array:
    years = []
    for label in labels:
        if (value := parse_maturity(unit_last(label) if isinstance(label, str) else label)) is None:
            raise InputError(
                f"{label!r} is not a maturity: use a label such as '3M' or '10Y', or a number of "
                f"years from 0 to {LONGEST_YEARS}"
            )
        years.append(value)
    return np.array(years, dtype=np.float64)


def is_date(maturity: object) -> bool:
    if isinstance(maturity, str):
        return _DATE.match(maturity) is not None
    return isinstance(maturity, datetime.date | np.datetime64)


def maturity_array(maturities: Any, today: pd.Timestamp | None = None) -> Array:
    """Return years in the shape of ``maturities``: numbers, labels, or dates from ``today``."""
    array = np.asarray(maturities)
    if array.dtype.kind in "iuf" and ((array >= 0) & (array <= LONGEST_YEARS)).all():
        return float_array("maturities", array)
    cells, dated = _cells(array)
    years = np.empty(len(cells))
    years[~dated] = years_of(cells[~dated].tolist())
    if dated.any():
        years[dated] = _years_to(cells[dated], today)
    return years.reshape(array.shape)


def maturity_days(maturities: Any, today: pd.Timestamp) -> Days:
    """Return the day on which a new bond of each maturity would end, as a flat array.

    A year is then twelve months of the calendar, and not 365 days. Weeks and days are counted.
    """
    years, start = maturity_array(maturities, today).ravel(), np.array([today.date()], "M8[D]")
    cells, by_days = _cells(np.asarray(maturities))
    by_days |= np.array([isinstance(cell, str) and _counts_days(cell) for cell in cells], bool)
    months = np.floor(12 * years + 1e-9).astype(np.int64)
    before, after = (
        (months_before(start, -count) - start).astype(float) for count in (months, months + 1)
    )
    days = np.where(
        by_days, years * CURVE_YEAR_DAYS, before + (12 * years - months) * (after - before)
    )
    return np.asarray(start + days.round().astype(np.int64))


def maturity_labels(maturities: Any, today: pd.Timestamp | None) -> pd.Index:
    """Return the index of a table by maturity, in which a date stays one, as text."""
    years, (cells, dated) = (
        maturity_array(maturities, today).ravel(),
        _cells(np.asarray(maturities)),
    )
    labels = np.array([maturity_label(count) for count in years], dtype=object)
    if dated.any():
        labels[dated] = _days(cells[dated]).astype(str)
    texts: list[str] = labels.tolist()
    return pd.Index(texts, name="maturity")


def shaped_like(maturities: Any, values: Array) -> Any:
    """Return a float for one maturity, a Series for pandas, and else an array of their shape."""
    if isinstance(maturities, pd.Series):
        return pd.Series(values, maturities.index)
    if isinstance(maturities, pd.Index):
        return pd.Series(values, maturities)
    return values.reshape(np.shape(maturities)) if np.ndim(maturities) else float(values[0])


def _cells(maturities: Any) -> tuple[Any, Any]:
    """Return the maturities as a flat array, and which of them are dates."""
    cells = maturities.ravel()
    if cells.dtype.kind in "OU":
        return cells, np.array([is_date(cell) for cell in cells.tolist()], dtype=bool)
    return cells, np.full(len(cells), cells.dtype.kind == "M")


def _counts_days(label: str) -> bool:
    parts = _LABEL.fullmatch(unit_last(label.strip()).lower())
    return parts is not None and _BY_SPELLING[parts[2]] > IN_A_YEAR["months"]


def _days(dates: Any) -> Days:
    return local_days(date_index("maturities", pd.Index(dates).infer_objects()))


def _years_to(dates: Any, today: pd.Timestamp | None) -> Array:
    days = _days(dates)
    if today is None:
        raise InputError(
            f"{days[0]} is not a maturity here, since a date counts from the curve's own date, and "
            "it has none; use a label such as '3M' or '10Y', or a number of years"
        )
    years = (days - np.datetime64(today.date())).astype(np.int64) / CURVE_YEAR_DAYS
    if (outside := (years < 0) | (years > LONGEST_YEARS)).any():
        raise InputError(
            f"{days[outside][0]} is not a maturity, which must be from 0 to {LONGEST_YEARS} years "
            f"after the curve's date, {today.date()}"
        )
    return np.asarray(years)


def maturity_label(years: float) -> str:
    """Return the usual label: "10Y", "18M", "1.5M", "1W"."""
    for unit, in_a_year in IN_A_YEAR.items():
        count = in_a_year * years
        if abs(count - round(count)) < 1e-9:
            return f"{round(count)}{unit[0].upper()}"
    return f"{12 * years:.10g}M" if years < 1 else f"{years:.10g}Y"
