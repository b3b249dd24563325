"""Which columns of a grid hold dates."""

import itertools
import re
from typing import Any

import numpy as np

from gpfin._base.labels import folded
from gpfin.data.formats.grid import FOOT_ROWS, TOP_ROWS
from gpfin.data.values.cells import Cells
from gpfin.data.values.dates import date_parts, is_date

_WORDS = (
    r"dates?|date ?time|time|time ?stamp|datum|fecha|data|dato|tarih"
    r"|日付|基準日|年月日|日期|일자|날짜|\u0434\u0430\u0442\u0430|unix|epoch|yyyy ?mm(?: ?dd)?"
)
_LABEL = re.compile(
    r"(?:(?:trade|trading|observation|price|effective|as ?of|value|nav) ?)?"
    rf"(?:{_WORDS}|time period|period|day|month|year|as of|caldt|datadate|monat|mois|mes|jahr"
    r"|handelstag|stichtag|交易日期?|时间)(?: \d+| gmt| utc)?"
)
# As "Business date" or "open_time".
_LONGER_LABEL = re.compile(
    r"(?:[a-z]+ (?:date|time|time ?stamp)|(?:date|unix|epoch|time ?stamp) [a-z]+)"
)
_NUMBERS_ONLY = re.compile(r"(?:-?[0-9]+\.[0-9]+\n|\n)*+")


def is_date_label(cell: Any) -> bool:
    """Whether a cell can be nothing but the heading of the dates."""
    return isinstance(cell, str) and bool(_LABEL.fullmatch(folded(cell)))


def mentions_dates(cell: Any) -> bool:
    return is_date_label(cell) or (
        isinstance(cell, str) and bool(_LONGER_LABEL.fullmatch(folded(cell)))
    )


def is_plain_number(cell: Any) -> bool:
    return not isinstance(cell, str) or cell.replace(".", "", 1).isdecimal()


def date_columns(cells: Cells) -> dict[int, str]:
    """Return the columns that are mostly dates, each with its label if that says "date"."""
    ends = np.concatenate([cells[:TOP_ROWS], cells[TOP_ROWS:][-FOOT_ROWS:]])
    candidates: dict[int, tuple[str, int, bool]] = {}
    for at, column in enumerate(ends.T.tolist()):
        if at and _has_decimals_alone(column[1:]) and not mentions_dates(column[0]):
            continue
        heads = [cell for cell in column[:TOP_ROWS] if _has_letters(cell) and mentions_dates(cell)]
        label = folded(max(heads, key=is_date_label, default=""))
        # A number is a date only where one is expected: a volume can look like 20200102.
        spelt = [cell for cell in column if label or at == 0 or not is_plain_number(cell)]
        count = sum(date_parts(cell, bool(label)) is not None for cell in spelt)
        if count and (label or count >= sum(map(is_plain_number, column))):
            candidates[at] = label, count, any(map(is_date, column))
    most = max((count for _, count, _ in candidates.values()), default=0)
    if not any(label for label, _, _ in candidates.values()):
        # The date of a title does not outweigh a column of numbers that step as dates do.
        for at in range(min(3, ends.shape[1])):
            if (count := _steps_like_dates(ends[:, at])) > 2 * most:
                return {at: ""}
    # Beside real dates, a column headed "year" or "time" that holds plain numbers is no rival.
    written = {at: candidate for at, candidate in candidates.items() if candidate[2]}
    most = max((count for _, count, _ in (written or candidates).values()), default=0)
    return {
        at: label
        for at, (label, count, _) in (written or candidates).items()
        if label or count >= most / 10
    }


def _has_decimals_alone(cells: list[Any]) -> bool:
    """A quick way past the hundreds of columns of a wide table."""
    try:
        return _NUMBERS_ONLY.fullmatch("\n".join(cells) + "\n") is not None
    except TypeError:
        return all(isinstance(cell, float) and not cell.is_integer() for cell in cells)


def _has_letters(cell: Any) -> bool:
    return isinstance(cell, str) and any(map(str.isalpha, cell[:2]))


def _steps_like_dates(column: Cells) -> int:
    """Return how many plain numbers a column has, if they are dates that go by days or more."""
    # Only the first stretch counts, as another table may follow.
    runs = (list(run) for plain, run in itertools.groupby(column, is_plain_number) if plain)
    plain = next((run for run in runs if len(run) > 2), [])
    parts = [date.numbers for cell in plain if (date := date_parts(cell, True)) is not None]
    if len(parts) < max(3, 0.9 * len(plain)):
        return 0
    days = np.array([372 * year + 31 * month + day for year, month, day in parts])
    steps = np.diff(days)[np.diff(days) != 0]
    if not len(steps):
        return len(parts) if float(plain[0]) > 1e8 else 0
    usual = np.median(np.abs(steps))
    one_way = max((steps > 0).mean(), (steps < 0).mean()) >= 0.75
    even = np.mean((np.abs(steps) >= usual / 1.5) & (np.abs(steps) <= 4.5 * usual)) >= 0.7
    return len(parts) if one_way and even and usual <= 372 else 0
