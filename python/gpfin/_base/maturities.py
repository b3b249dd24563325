"""Maturities, between labels such as "3M" and numbers of years."""

import math
import numbers
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from gpfin._base.checks import Array, float_array
from gpfin.errors import InputError

LONGEST_YEARS = 1000
IN_A_YEAR = {"years": 1.0, "months": 12.0, "weeks": 365 / 7, "days": 365.0}
_LABEL = re.compile(r"(?:dgs)?(\d+\.?\d*|\.\d+)[ _-]*([a-z]*)")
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


def years_of(labels: Iterable[object]) -> Array:
    years = []
    for label in labels:
        if (value := parse_maturity(label)) is None:
            raise InputError(
                f"{label!r} is not a maturity: use a label such as '3M' or '10Y', or a number of "
                f"years from 0 to {LONGEST_YEARS}"
            )
        years.append(value)
    return np.array(years, dtype=np.float64)


def maturity_array(maturities: Any) -> Array:
    """Return years in the shape of ``maturities``, which may be numbers or labels."""
    given = np.asarray(maturities)
    if given.dtype.kind in "iuf" and ((given >= 0) & (given <= LONGEST_YEARS)).all():
        return float_array("maturities", given)
    return years_of(given.ravel().tolist()).reshape(given.shape)


def maturity_label(years: float) -> str:
    """Return the usual label: "10Y", "18M", "1.5M", "1W"."""
    for unit, in_a_year in IN_A_YEAR.items():
        count = in_a_year * years
        if abs(count - round(count)) < 1e-9:
            return f"{round(count)}{unit[0].upper()}"
    return f"{12 * years:.10g}M" if years < 1 else f"{years:.10g}Y"
