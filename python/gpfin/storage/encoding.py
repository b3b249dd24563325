"""Values as JSON and arrays. Only the types named here are ever built from a file."""

import dataclasses
import datetime
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import gpfin
from gpfin import kernels
from gpfin.errors import InputError

_KERNEL_TYPES = {name: getattr(kernels, name) for name in kernels.__all__ if name != "Kernel"}
_DIMENSIONS = ("Real", "Integer", "Categorical")


def encode(value: Any, keep: Callable[[Any], str]) -> Any:
    """Return JSON data. ``keep`` stores an array and returns its name."""

    def each(items: Any) -> list[Any]:
        return [encode(item, keep) for item in items]

    def tagged(kind: str, **parts: Any) -> dict[str, Any]:
        return {"type": kind, **{key: encode(part, keep) for key, part in parts.items()}}

    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        value = value.item()
    if isinstance(value, kernels.Parameter):
        return tagged("Parameter", value=float(value), **vars(value))
    kind = type(value).__name__
    if type(value) in _KERNEL_TYPES.values() or (
        kind in _DIMENSIONS and type(value) is getattr(gpfin, kind)
    ):
        fields = {item.name: getattr(value, item.name) for item in dataclasses.fields(value)}
        return tagged(kind, **fields)
    if type(value) is float and not math.isfinite(value):
        return tagged("float", text=repr(value))
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) is list:
        return each(value)
    if type(value) is dict:
        return tagged("dict", keys=list(value), values=list(value.values()))
    if type(value) is tuple:
        return tagged("tuple", items=list(value))
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            return tagged("objects", items=value.ravel().tolist(), shape=list(value.shape))
        return tagged("array", file=keep(value))
    if isinstance(value, pd.DataFrame):
        return tagged(
            "DataFrame",
            index=value.index,
            columns=value.columns,
            data=[own.array for _, own in value.items()],
        )
    if isinstance(value, pd.Series):
        return tagged("Series", index=value.index, data=value.array, name=value.name)
    if isinstance(value, pd.api.extensions.ExtensionArray):
        return encode(pd.Index(value), keep)
    if isinstance(value, pd.MultiIndex):
        return tagged(
            "MultiIndex", levels=[value.get_level_values(at) for at in range(value.nlevels)]
        )
    if isinstance(value, pd.DatetimeIndex):
        utc = value if value.tz is None else value.tz_convert(None)
        zone = None if value.tz is None else str(value.tz)
        return tagged("DatetimeIndex", data=utc.to_numpy(), zone=zone, name=value.name)
    if isinstance(value, pd.PeriodIndex):
        return tagged(
            "PeriodIndex", starts=value.to_timestamp(), freq=value.freqstr, name=value.name
        )
    if isinstance(value, pd.Index):
        return tagged("Index", data=value.to_numpy(), name=value.name)
    if isinstance(value, datetime.datetime):
        return tagged("Timestamp", index=pd.DatetimeIndex([value]))
    if isinstance(value, datetime.date):
        return tagged("date", text=value.isoformat())
    raise InputError(
        f"{value!r} cannot be saved: labels, choices and options must be text, numbers, dates "
        "or tuples"
    )


def _objects(items: list[Any], shape: list[int]) -> Any:
    return np.fromiter(items, dtype=object, count=len(items)).reshape(shape)


def _dates(data: Any, zone: str | None, name: Any) -> pd.DatetimeIndex:
    index = pd.DatetimeIndex(data, name=name)
    return index if zone is None else index.tz_localize("UTC").tz_convert(zone)


def _frame(index: Any, columns: Any, data: list[Any]) -> pd.DataFrame:
    return pd.DataFrame({at: own.array for at, own in enumerate(data)}, index).set_axis(
        columns, axis=1
    )


_BUILDERS: dict[str, Callable[..., Any]] = _KERNEL_TYPES | {
    "float": lambda text: float(text),
    "dict": lambda keys, values: dict(zip(keys, values, strict=True)),
    "tuple": lambda items: tuple(items),
    "objects": _objects,
    "DataFrame": _frame,
    "Series": lambda index, data, name: pd.Series(data.array, index, name=name),
    "MultiIndex": lambda levels: pd.MultiIndex.from_arrays(levels),
    "DatetimeIndex": _dates,
    "PeriodIndex": lambda starts, freq, name: starts.to_period(freq).rename(name),
    "Index": lambda data, name: pd.Index(data, name=name, tupleize_cols=False),
    "Timestamp": lambda index: index[0],
    "date": lambda text: datetime.date.fromisoformat(text),
}


def decode(data: Any, fetch: Callable[[str], Any]) -> Any:
    """Undo `encode`. ``fetch`` returns the array of a name."""
    if isinstance(data, list):
        return [decode(item, fetch) for item in data]
    if not isinstance(data, dict):
        return data
    if data["type"] == "array":
        return fetch(data["file"])
    parts = {key: decode(part, fetch) for key, part in data.items() if key != "type"}
    kind = data["type"]
    return (getattr(gpfin, kind) if kind in _DIMENSIONS else _BUILDERS[kind])(**parts)
