"""A user's table of numbers by date, checked."""

import contextlib
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.checks import Array
from gpfin._base.dates import DateLike, Days, date_index, day_bound, local_days, publishing_slack
from gpfin._base.frames import dated_frame
from gpfin._base.text import counted, listed
from gpfin.errors import InputError, InputTypeError


@dataclass(frozen=True)
class DatedTable:
    """Finite numbers, NaN where missing, with a row for each date in ascending order."""

    values: Array
    index: pd.DatetimeIndex
    days: Days
    columns: pd.Index
    simulated: bool

    @classmethod
    def of(
        cls, name: str, data: Any, end: DateLike = None, *, infinite: bool = False
    ) -> "DatedTable":
        """Check the rows of a Series or DataFrame up to ``end``. Later rows are not looked at.

        With ``infinite``, such values are left for the caller to judge.
        """
        data = dated_frame(name, data)
        simulated = bool(data.attrs.get("simulated"))
        if data.empty:
            raise InputError(f"{name} is empty")
        if data.columns.has_duplicates:
            repeated = data.columns[data.columns.duplicated()][0]
            raise InputError(f"{name} has more than one column named {repeated}")

        index = date_index(name, data.index)
        days = local_days(index)
        rows = np.argsort(days, kind="stable")
        if end is not None:
            last = day_bound("end", end, index.tz, last=True)
            if last < days.min():
                raise InputError(f"end is {last}, before the first row of {name} on {days.min()}")
            rows = rows[days[rows] <= last]
        days = days[rows]
        repeats = days[1:] == days[:-1]
        if repeats.any():
            day = days[repeats.argmax()]
            raise InputError(f"the date {day} is repeated in {name}; keep one row a day")

        if all(isinstance(dtype, np.dtype) and dtype.kind == "f" for dtype in set(data.dtypes)):
            values = np.ascontiguousarray(data.to_numpy()[rows], dtype=np.float64)
        else:
            values = np.column_stack(
                [_column(label, cells, days) for label, cells in data.iloc[rows].items()]
            )
        if not infinite and (huge := (values > 1e100) | (values < -1e100)).any():
            column, row = np.argwhere(huge.T)[0]
            raise InputError(
                f"{data.columns[column]} on {days[row]} is {values[row, column]:g}, which is too "
                "large to use"
            )
        return cls(values, index[rows], days, data.columns, simulated)

    def latest(self, days: Days) -> Array:
        """Return the latest row on or before each day, or NaN if there is none."""
        rows = np.searchsorted(self.days, days, side="right") - 1
        return np.where(rows[:, None] >= 0, self.values[rows], np.nan)

    def early_end(self, day: np.datetime64) -> np.datetime64 | None:
        """Return the date of the last value, if the next was due well before ``day``."""
        known = self.days[~np.isnan(self.values).all(axis=1) & (self.days <= day)]
        # A table of one row is a constant.
        if len(known) == 0 or len(self.days) == 1:
            return None
        return known[-1] if day - known[-1] > publishing_slack(known[-60:]) else None

    def known(self, name: str) -> pd.Series:
        """Return the values of the only column, by local date, without the missing ones."""
        if len(self.columns) != 1:
            raise InputError(
                f"{name} must be one series, but it has {len(self.columns)} columns: "
                f"{listed(self.columns, 5)}"
            )
        series = pd.Series(self.values[:, 0], pd.DatetimeIndex(self.days), name=self.columns[0])
        if series.count() == 0:
            raise InputError(f"{name} has no value")
        return series.dropna()

    def frame(self) -> pd.DataFrame:
        """Return a copy, by local date."""
        return pd.DataFrame(self.values.copy(), pd.DatetimeIndex(self.days), self.columns)


def fingerprinted(setting: Any) -> Any:
    """Return a few words in place of a table or a list of dates, and any other setting as it is."""
    if isinstance(setting, dict):
        return {name: fingerprinted(value) for name, value in setting.items()}
    if isinstance(setting, pd.DatetimeIndex):
        dates, numbers = setting, local_days(setting).astype(np.int64)
    elif isinstance(setting, pd.Series | pd.DataFrame):
        dates, numbers = pd.DatetimeIndex(setting.index), setting.to_numpy(dtype=float)
    else:
        return setting
    digest = hashlib.sha256(np.nan_to_num(numbers).astype("<f8").tobytes()).hexdigest()
    return f"{counted(len(dates), 'row')} from {dates[0].date()}, fingerprint {digest[:12]}"


def _column(label: object, column: pd.Series, days: Days) -> Array:
    if column.dtype.kind in "cmM":
        raise InputTypeError(f"{label} holds {column.dtype} values, not real numbers")
    if column.dtype.kind not in "biuf":
        numbers = pd.to_numeric(column.astype(object), errors="coerce")
        unread = (numbers.isna() & column.notna()).to_numpy()
        if unread.any():
            row = int(unread.argmax())
            raise InputError(f"{label} on {days[row]} is {column.iloc[row]!r}, not a number")
        column = numbers
    values: Array = column.to_numpy(dtype=np.float64, na_value=np.nan)
    return values


@contextlib.contextmanager
def errors_naming(role: str) -> Iterator[None]:
    """Put a table's role before an error about one cell, which names only its column."""
    try:
        yield
    except InputError as error:
        raise type(error)(error if role in str(error) else f"{role}: {error}") from None
