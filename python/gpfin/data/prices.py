"""Prices from plain CSV files."""

import os
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from gpfin.data.csv_text import read_rows
from gpfin.errors import InputError, InputTypeError

_MISSING = ["", "na", "n/a", "#n/a", "nan", "null"]
# The date is taken as written: a time of day or an offset after it changes nothing.
_DATE = r"^(\d{4})[-/](\d{1,2})[-/](\d{1,2})(?:[T ]\d{1,2}:\d\d[\d:.]*\s*(?:Z|[+-][\d:]+)?)?$"
# The columns of a single instrument's file that can be its price, in order of preference.
_CLOSES = ("adj close", "close", "price")
_QUOTE_FIELDS = {*_CLOSES, "open", "high", "low", "volume"}


def read_prices(*paths: str | os.PathLike[str]) -> pd.DataFrame:
    """Read CSV files of prices and join them on their dates.

    Each file has a header row, dates as YYYY-MM-DD in its first column, and a column for each
    asset. A file of one instrument's quotes (Open, High, Low, Close, ...) gives its adjusted
    close, or else its close, named after the file.

    Returns
    -------
    DataFrame
        A row for each date of any file, in ascending order, with NaN where a price is missing.
    """
    if not paths:
        raise InputError("read_prices needs at least one file")
    tables, source_of = [], dict[str, Path]()
    for path in paths:
        if not isinstance(path, str | os.PathLike):
            raise InputTypeError(f"each argument must be the path of a file, not {path!r}")
        tables.append(_read_one(Path(path)))
        for asset in tables[-1].columns:
            if asset in source_of:
                raise InputError(f"{asset} is in both {source_of[asset]} and {path}")
            source_of[asset] = Path(path)
    return pd.concat(tables, axis=1, sort=True).sort_index()


def _read_one(path: Path) -> pd.DataFrame:
    rows = read_rows(path)
    if len(rows) < 2:
        raise InputError(f"{path} has no prices: it needs a header row and a row for each date")
    (header_line, header), *body = rows
    while len(header) > 1 and not header[-1]:
        header.pop()
    if len(header) < 2 or pd.Series(header[:1]).str.match(_DATE).any():
        raise InputError(
            f"{path}, line {header_line}: expected a header of a date column and a name for each "
            f"asset, separated by commas, but found {','.join(header)[:60]!r}"
        )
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
            asset: _numbers(path, asset, columns[at], dates, lines)
            for asset, at in _asset_columns(path, header).items()
        },
        index=dates,
    )


def _asset_columns(path: Path, header: list[str]) -> dict[str, int]:
    if "" in header[1:]:
        raise InputError(f"{path}: column {header.index('', 1) + 1} has no name")
    name, count = Counter(header[1:]).most_common(1)[0]
    if count > 1:
        raise InputError(f"{path} has more than one column named {name}")
    fields = {name.lower().replace("_", " "): at for at, name in enumerate(header) if at}
    closes = [field for field in _CLOSES if field in fields]
    # LOW and OPEN are tickers too, so one such name among others is not enough.
    if closes and (len(fields) == 1 or len(_QUOTE_FIELDS & fields.keys()) > 1):
        return {path.stem: fields[closes[0]]}
    return {name: at for at, name in enumerate(header) if at}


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
    path: Path, asset: str, cells: tuple[str, ...], dates: pd.DatetimeIndex, lines: list[int]
) -> list[float]:
    numbers = []
    for row, cell in enumerate(cells):
        try:
            numbers.append(float(cell))
        except ValueError:
            if cell.lower() not in _MISSING:
                raise InputError(
                    f"{path}, line {lines[row]}: {asset} on {dates[row].date()} is {cell!r}, "
                    "not a number"
                ) from None
            numbers.append(np.nan)
    return numbers
