"""Prices from plain CSV files."""

import os
from pathlib import Path

import pandas as pd

from gpfin.data.dated_csv import read_joined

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
    return read_joined(paths, _asset_columns)


def _asset_columns(path: Path, names: list[str]) -> dict[str, int]:
    fields = {name.lower().replace("_", " "): at for at, name in enumerate(names)}
    closes = [field for field in _CLOSES if field in fields]
    # LOW and OPEN are tickers too, so one such name among others is not enough.
    if closes and (len(fields) == 1 or len(_QUOTE_FIELDS & fields.keys()) > 1):
        return {path.stem: fields[closes[0]]}
    return {name: at for at, name in enumerate(names)}
