"""A user's prices, checked."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gpfin._checks import Array
from gpfin._dates import DateLike, Days, date_index, day_bound, local_days
from gpfin.errors import InputError, InputTypeError


@dataclass(frozen=True)
class PriceTable:
    """Positive prices, NaN where missing, with a row for each date in ascending order."""

    values: Array
    index: pd.DatetimeIndex
    days: Days
    assets: pd.Index
    simulated: bool

    @classmethod
    def of(cls, prices: Any, end: DateLike) -> "PriceTable":
        """Check the rows up to ``end``. Later rows are not looked at."""
        if isinstance(prices, pd.Series):
            prices = prices.to_frame()
        if not isinstance(prices, pd.DataFrame):
            raise InputTypeError(
                "prices must be a DataFrame with a row per date and a column per asset, "
                f"not {type(prices).__name__}; read_prices reads one from a file"
            )
        if prices.empty:
            raise InputError("prices is empty")
        if prices.columns.has_duplicates:
            repeated = prices.columns[prices.columns.duplicated()][0]
            raise InputError(f"prices has more than one column named {repeated}")

        index = date_index("prices", prices.index)
        days = local_days(index)
        rows = np.argsort(days, kind="stable")
        if end is not None:
            last = day_bound("end", end, index.tz, last=True)
            if last < days.min():
                raise InputError(f"end is {last}, before the first price on {days.min()}")
            rows = rows[days[rows] <= last]
        days = days[rows]
        repeats = days[1:] == days[:-1]
        if repeats.any():
            raise InputError(f"the date {days[repeats.argmax()]} is repeated; keep one row a day")

        values = np.column_stack(
            [_column(asset, column, days) for asset, column in prices.iloc[rows].items()]
        )
        return cls(values, index[rows], days, prices.columns, bool(prices.attrs.get("simulated")))


def _column(asset: object, column: pd.Series, days: Days) -> Array:
    if column.dtype.kind in "bcmM":
        raise InputTypeError(f"{asset} holds {column.dtype} values, not prices")
    if column.dtype.kind not in "iuf":
        numbers = pd.to_numeric(column.astype(object), errors="coerce")
        unread = (numbers.isna() & column.notna()).to_numpy()
        if unread.any():
            row = int(unread.argmax())
            raise InputError(f"{asset} on {days[row]} is {column.iloc[row]!r}, not a number")
        column = numbers
    values: Array = column.to_numpy(dtype=np.float64, na_value=np.nan)
    unusable = (values <= 0) | np.isinf(values)
    if unusable.any():
        row = int(unusable.argmax())
        advice = (
            "prices must be finite"
            if np.isinf(values[row])
            else "prices must be above zero. Leave a missing price empty; for futures, "
            "ratio-adjusted prices are needed, not difference-adjusted ones"
        )
        raise InputError(f"{asset} on {days[row]} is {values[row]:g}: {advice}")
    return values
