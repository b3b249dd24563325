"""Yields from plain CSV files."""

import os
from pathlib import Path

import pandas as pd

from gpfin._maturities import maturity_label, parse_maturity, years_of
from gpfin.data.dated_csv import read_joined
from gpfin.errors import InputError


def read_yields(*paths: str | os.PathLike[str]) -> pd.DataFrame:
    """Read CSV files of yields and join them on their dates.

    Each file has a header row, dates as YYYY-MM-DD in its first column, and a column for each
    maturity, labelled like "3M", "3 Mo", "10Y", "DGS10" or "0.25". A file of one series whose
    label is no maturity takes the file's name if that is one, and else keeps its label.

    Returns
    -------
    DataFrame
        A row for each date, in ascending order, and columns such as "3M" and "10Y" by rising
        maturity. The units are the file's: "4.2%" is read as 4.2.
    """
    table = read_joined(paths, _maturity_columns, unit_sign="%")
    years = {label: parse_maturity(label) for label in table.columns}
    return table[sorted(years, key=lambda label: (years[label] is None, years[label] or 0))]


def _maturity_columns(path: Path, names: list[str]) -> dict[str, int]:
    if len(names) == 1 and parse_maturity(names[0]) is None:
        # A file named by a bare number, such as 1.csv, says nothing of maturity.
        from_file = None if path.stem.isdigit() else parse_maturity(path.stem)
        return {names[0] if from_file is None else maturity_label(from_file): 0}
    try:
        labels = [maturity_label(years) for years in years_of(names)]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    columns: dict[str, int] = {}
    for at, label in enumerate(labels):
        if columns.setdefault(label, at) != at:
            raise InputError(f"{path}: {names[columns[label]]} and {names[at]} are both {label}")
    return columns
