"""CSV files with dates in the first column and numbers in the others."""

import os
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from gpfin.data.csv_text import read_rows
from gpfin.errors import InputError, InputTypeError

_MISSING = ["", ".", "na", "n/a", "#n/a", "nan", "nd", "null"]
# The date is taken as written: a time of day or an offset after it changes nothing.
_DATE = r"^(\d{4})[-/](\d{1,2})[-/](\d{1,2})(?:[T ]\d{1,2}:\d\d[\d:.]*\s*(?:Z|[+-][\d:]+)?)?$"


def read_joined(
    paths: Sequence[str | os.PathLike[str]],
    choose: Callable[[Path, list[str]], dict[str, int]],
    unit_sign: str = "",
) -> pd.DataFrame:
    """Join files on their dates.

    ``choose`` is given a file's names, after the date's, and returns the positions to read by the
    name that each gets. A number may end in ``unit_sign``.
    """
    if not paths:
        raise InputError("at least one file is needed")
    tables, source_of = [], dict[str, Path]()
    for path in paths:
        if not isinstance(path, str | os.PathLike):
            raise InputTypeError(f"each argument must be the path of a file, not {path!r}")
        tables.append(_read_one(Path(path), choose, unit_sign))
        for series in tables[-1].columns:
            if series in source_of:
                raise InputError(f"{series} is in both {source_of[series]} and {path}")
            source_of[series] = Path(path)
    return pd.concat(tables, axis=1, sort=True).sort_index()


def _read_one(
    path: Path, choose: Callable[[Path, list[str]], dict[str, int]], unit_sign: str
) -> pd.DataFrame:
    rows = read_rows(path)
    if len(rows) < 2:
        raise InputError(f"{path} has no data: it needs a header row and a row for each date")
    (header_line, header), *body = rows
    while len(header) > 1 and not header[-1]:
        header.pop()
    if len(header) < 2 or pd.Series(header[:1]).str.match(_DATE).any():
        raise InputError(
            f"{path}, line {header_line}: expected a header of a date column and a name for each "
            f"series, separated by commas, but found {','.join(header)[:60]!r}"
        )
    if "" in header[1:]:
        raise InputError(f"{path}: column {header.index('', 1) + 1} has no name")
    name, count = Counter(header[1:]).most_common(1)[0]
    if count > 1:
        raise InputError(f"{path} has more than one column named {name}")
    for line, cells in body:
        if len(cells) < len(header) or any(cells[len(header) :]):
            raise InputError(
                f"{path}, line {line}: {len(cells)} fields, but the header has {len(header)}"
            )

    lines = [line for line, _ in body]
    columns = list(zip(*(cells for _, cells in body), strict=False))
    dates = _dates(path, columns[0], lines)
    return pd.DataFrame(
        {
            series: _numbers(path, series, columns[at + 1], dates, lines, unit_sign)
            for series, at in choose(path, header[1:]).items()
        },
        index=dates,
    )


def _dates(path: Path, cells: tuple[str, ...], lines: list[int]) -> pd.DatetimeIndex:
    written = pd.Series(cells).str.replace(_DATE, r"\1|\2|\3", regex=True)
    dates = pd.DatetimeIndex(
        pd.to_datetime(written, format="%Y|%m|%d", errors="coerce"), name="date"
    )
    if dates.hasnans:
        row = dates.isna().argmax()
        raise InputError(f"{path}, line {lines[row]}: {cells[row]!r} is not a date as YYYY-MM-DD")
    if dates.has_duplicates:
        date = dates[dates.duplicated()][0]
        first, second = (lines[row] for row in np.flatnonzero(dates == date)[:2])
        raise InputError(
            f"{path}: the date {date.date()} is repeated, on lines {first} and {second}"
        )
    return dates


def _numbers(
    path: Path,
    series: str,
    cells: tuple[str, ...],
    dates: pd.DatetimeIndex,
    lines: list[int],
    unit_sign: str,
) -> list[float]:
    numbers = []
    for row, cell in enumerate(cells):
        try:
            numbers.append(float(cell.removesuffix(unit_sign)))
        except ValueError:
            if cell.lower() not in _MISSING:
                raise InputError(
                    f"{path}, line {lines[row]}: {series} on {dates[row].date()} is {cell!r}, "
                    "not a number"
                ) from None
            numbers.append(np.nan)
    return numbers
