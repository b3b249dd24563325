"""Tables whose dates are a column, from pandas or any library that narwhals reads."""

import re
from typing import Any

import pandas as pd

from gpfin._base.dates import numpy_dates
from gpfin.errors import InputError, InputTypeError

_DATE_NAMES = ("date", "dates", "datetime", "day", "time", "timestamp")


def dated_frame(name: str, data: Any) -> pd.DataFrame:
    """Return ``data`` as a pandas frame, with any column of dates as its index."""
    if isinstance(data, pd.Series):
        return data.to_frame(name if data.name is None else data.name).set_axis(
            numpy_dates(data.index)
        )
    frame = data if isinstance(data, pd.DataFrame) else _from_other_library(name, data)
    if (index := numpy_dates(frame.index)) is not frame.index:
        frame = frame.set_axis(index)
    if frame.index.inferred_type not in ("integer", "empty") or frame.columns.has_duplicates:
        return frame
    dated = [label for label, column in frame.items() if _holds_dates(column)]
    named = [label for label in frame.columns if str(label).strip().lower() in _DATE_NAMES]
    candidates = dated if len(dated) == 1 else named
    if len(candidates) == 1:
        frame = frame.set_index(candidates[0])
        return frame.set_axis(numpy_dates(frame.index))
    if dated:
        raise InputError(
            f"{name} has dates in both {dated[0]} and {dated[1]}; name the one to use 'date'"
        )
    if not isinstance(data, pd.DataFrame):
        raise InputError(f"{name} has no column of dates")
    return frame


def as_pandas(name: str, data: Any) -> Any:
    """Return another library's frame as one of pandas, and anything else as it is."""
    foreign = hasattr(type(data), "schema") and hasattr(type(data), "columns")
    return _from_other_library(name, data) if foreign else data


def _holds_dates(column: pd.Series) -> bool:
    kinds = ("date", "datetime", "datetime64", "period")
    return column.dtype.kind == "M" or pd.api.types.infer_dtype(column, skipna=True) in kinds


def _from_other_library(name: str, data: Any) -> pd.DataFrame:
    import narwhals.stable.v1 as nw

    frame = nw.from_native(data, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, nw.DataFrame):
        kind = f"{type(data).__module__.partition('.')[0]}.{type(data).__name__}"
        raise InputTypeError(
            f"{name} must be a DataFrame or Series by date, not {kind.removeprefix('builtins.')}"
        )

    # Column by column, since a library's own conversion may need pyarrow.
    def converted(column: Any) -> Any:
        if column.dtype.is_integer() and column.dtype != nw.Int128 and not column.null_count():
            return column.to_numpy()  # They may be names.
        if column.dtype.is_numeric():
            return column.cast(nw.Float64).to_numpy()
        if zone := getattr(column.dtype, "time_zone", None):
            utc = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
            return pd.DatetimeIndex(utc.to_numpy(), tz="UTC").tz_convert(zone)
        return column.to_numpy()

    # An Arrow table may have kept the row numbers of the pandas frame that it was made of.
    numbered = [label for label in frame.columns if re.fullmatch(r"__index_level_\d+__", label)]
    spare = [label for label in numbered if frame[label].dtype.is_integer()]
    return pd.DataFrame(
        {label: converted(frame[label]) for label in frame.columns if label not in spare}
    )
