"""Prices from files, and what looks wrong in any prices."""

import os
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.caveats import warn_of
from gpfin._base.dated_table import DatedTable
from gpfin._base.dates import date_index, local_days
from gpfin.data.checks.faults import find_faults
from gpfin.data.checks.findings import caveats_of
from gpfin.data.options import Options
from gpfin.data.readers.frames import closes_of
from gpfin.data.readers.time_series import PRICES, read_joined
from gpfin.data.report import Read


def read_prices(
    *paths: str | os.PathLike[str],
    field: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read files of prices as they were downloaded, and join them on their dates.

    A file is delimited text, perhaps compressed, a workbook or Parquet, in a wide or a long layout.
    The options are needed only where it is ambiguous, and the error then says so. A warning tells
    of what would spoil a backtest: anything that `check_prices` would list.

    Parameters
    ----------
    *paths : path
        One or more files.
    field : str, optional
        Which of an asset's columns to take. By default the adjusted close, or else the close.
        "all" takes every column for an asset, whatever it looks like.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year in a date such as 03/04/05.
    decimal : {".", ","}, optional
        The decimal mark, which tells whether 1,234 is about one or about a thousand.
    encoding : str, optional
        That of a text file, such as "cp1250".
    sheet : str, optional
        The name of a workbook's sheet; by default the first that holds a table. In a text file
        with several tables, the number of one, such as "2".

    Returns
    -------
    DataFrame
        A row for each date of any file, in ascending order, with NaN where a price is missing.
        ``attrs["reading"]`` says in words what was understood.
    """
    table = read_joined(
        paths, Options(date_order, decimal, encoding, sheet, field), PRICES
    ).warn_and_unwrap()
    warn_of(caveats_of(find_faults(table.to_numpy(), local_days(table.index), table.columns)))
    return table


def check_prices(prices: Any) -> pd.DataFrame:
    """List what looks wrong in a table of prices.

    Every run makes these checks too, and warns of what it finds in the prices that it uses. A real
    crash can look like a split, so a finding is a reason to look. Nothing is changed.

    Parameters
    ----------
    prices : DataFrame or Series
        Anything that `backtest` takes as prices. Repeated dates, and prices that are zero or
        negative, are listed here, where a run refuses them.

    Returns
    -------
    DataFrame
        A row for each finding, by date, with its ``asset``, ``date``, ``end``, ``kind`` and a
        ``detail`` in words. ``end`` is the last date of a fault that lasts, and otherwise NaT. The
        kinds are "split", "unit change", "spike", "jump", "stale", "seldom moves", "gap",
        "repeated date", "same prices", "not positive" and "returns".
    """
    read = closes_of("prices", prices, repeats="list")
    warn_of(read.caveats())
    return findings_in(read)


def findings_in(read: Read[pd.DataFrame]) -> pd.DataFrame:
    """Return the table of `check_prices`."""
    frame, repeated = read.value, [repeat for report in read.reports for repeat in report.repeats]
    if not frame.empty:
        dates = pd.DatetimeIndex(local_days(date_index("prices", frame.index)))
        if (twice := dates.duplicated(keep=False)).any():
            rows, assets = np.nonzero(frame[twice].notna().to_numpy())
            repeated += list(
                zip(frame.columns[assets], local_days(dates[twice])[rows], strict=True)
            )
            frame = frame.groupby(dates).last()
    table = DatedTable.of("prices", frame)
    findings = find_faults(table.values, table.days, table.columns, repeated)
    first = np.array([finding.first for finding in findings], "M8[us]")
    last = np.array([finding.last for finding in findings], "M8[us]")
    return pd.DataFrame(
        {
            "asset": pd.Series([finding.asset for finding in findings], dtype=object),
            "date": first,
            "end": np.where(last > first, last, np.datetime64("NaT", "us")),
            "kind": pd.Series([str(finding.kind) for finding in findings], dtype=str),
            "detail": pd.Series([finding.detail() for finding in findings], dtype=str),
        }
    )
