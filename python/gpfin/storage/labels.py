"""pandas' indexes and arrays as plain parts, and back, with their types."""

import datetime
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from gpfin.storage.zones import zone_entries, zone_of


def index_parts(index: pd.Index) -> tuple[str, dict[str, Any]]:
    """Return the name of its builder, and that builder's arguments."""
    name = index.name
    if isinstance(index, pd.MultiIndex):
        return "MultiIndex", {
            "levels": [index.get_level_values(level) for level in range(index.nlevels)]
        }
    if isinstance(index, pd.DatetimeIndex):
        utc = (index if index.tz is None else index.tz_convert(None)).to_numpy()
        steady = {"freq": index.freqstr} if _has_plain_freq(index) else {}
        return "DatetimeIndex", {"data": utc, **zone_entries(index.tz), "name": name, **steady}
    if isinstance(index, pd.TimedeltaIndex) and _has_plain_freq(index):
        return "TimedeltaIndex", {"data": index.to_numpy(), "freq": index.freqstr, "name": name}
    if isinstance(index, pd.PeriodIndex):
        return "Periods", {"ordinals": index.asi8, "freq": index.freqstr, "name": name}
    if isinstance(index, pd.CategoricalIndex):
        parts = {key: getattr(index, key) for key in ("codes", "categories", "ordered", "name")}
        return "CategoricalIndex", parts
    if isinstance(index, pd.IntervalIndex):
        return "IntervalIndex", {
            key: getattr(index, key) for key in ("left", "right", "closed", "name")
        }
    if isinstance(index.dtype, np.dtype):
        return "Index", {"data": index.to_numpy(), "name": name, "dtype": str(index.dtype)}
    # Text has its type back by name alone, as how it is stored depends on what is installed.
    kind = str(index.dtype)
    if isinstance(index.dtype, pd.ArrowDtype) and kind == "string[pyarrow]":
        kind = "utf8[pyarrow]"
    cells = np.where(index.isna(), np.array(None), index.to_numpy(object))
    return "Index", {"data": cells, "name": name, "dtype": kind}


def _has_plain_freq(index: pd.DatetimeIndex | pd.TimedeltaIndex) -> bool:
    try:
        return (
            index.freq is not None and pd.tseries.frequencies.to_offset(index.freqstr) == index.freq
        )
    except ValueError:
        return False


def _dates(
    data: Any, zone: str | None, name: Any, offset: float | None = None, freq: str | None = None
) -> pd.DatetimeIndex:
    index = pd.DatetimeIndex(data, name=name)
    if (time_zone := zone_of(zone, offset)) is not None:
        index = index.tz_localize(datetime.UTC).tz_convert(time_zone)
    try:
        return pd.DatetimeIndex(index, freq=freq) if freq else index
    except ValueError:  # Another pandas may spell it otherwise.
        return index


def _index(data: Any, name: Any, dtype: str | None = None) -> pd.Index:
    # Before pandas 3, "str" would turn a missing label into the text None.
    kind = None if dtype == "str" and pd.api.types.pandas_dtype(dtype).kind == "U" else dtype
    return pd.Index(data, dtype=kind, name=name, tupleize_cols=False)


def _frame(index: Any, columns: Any, data: list[Any]) -> pd.DataFrame:
    series = {
        position: pd.Series(column.array, dtype=column.dtype)
        for position, column in enumerate(data)
    }
    return pd.DataFrame(series, pd.RangeIndex(len(index))).set_axis(index).set_axis(columns, axis=1)


LABEL_BUILDERS: dict[str, Callable[..., Any]] = {
    "DataFrame": _frame,
    "Series": lambda index, data, name: pd.Series(data.array, index, data.dtype, name),
    "MultiIndex": lambda levels: pd.MultiIndex.from_arrays(levels),
    "DatetimeIndex": _dates,
    "TimedeltaIndex": lambda data, freq, name: pd.TimedeltaIndex(data, freq=freq, name=name),
    "PeriodIndex": lambda starts, freq, name: starts.to_period(freq).rename(name),
    "Periods": lambda ordinals, freq, name: pd.PeriodIndex.from_ordinals(
        ordinals, freq=freq, name=name
    ),
    "CategoricalIndex": lambda codes, categories, ordered, name: pd.CategoricalIndex(
        pd.Categorical.from_codes(codes, categories, ordered), name=name
    ),
    "IntervalIndex": lambda left, right, closed, name: pd.IntervalIndex.from_arrays(
        left, right, closed, name
    ),
    "Index": _index,
}
