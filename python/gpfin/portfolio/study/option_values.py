"""A study's options as plain values, which a file can hold and which compare by their meaning."""

import dataclasses
import datetime
import decimal
import enum
import functools
import hashlib
import inspect
import math
import numbers
import os
import types
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

# An object that refers to itself is followed no deeper.
_DEEPEST = 8
# Their text is their whole value.
_WRITTEN_OUT = (
    bytes, complex, slice, os.PathLike, decimal.Decimal, datetime.date, datetime.time,
    datetime.timedelta, np.datetime64, np.timedelta64, pd.Period, pd.offsets.BaseOffset,
)  # fmt: skip


def defaults_of(function: Callable[..., Any]) -> dict[str, Any]:
    arguments = inspect.signature(function).parameters.values()
    return {
        argument.name: argument.default
        for argument in arguments
        if argument.default is not argument.empty
    }


def normal_form(name: str, value: Any, assets: Sequence[Any]) -> Any:
    """Return the same for all the ways in which one value of the option ``name`` can be given."""
    if name == "space" and value is not None:  # Its order says which column of a point is which.
        return list(value.items())
    if name == "cost_bps" or name.startswith("costs."):
        first, *others = by_asset = _by_asset(value, assets)
        return first if all(other == first for other in others) else by_asset
    if name == "bounds":
        return [_by_asset(side, assets) for side in value or (-math.inf, math.inf)]
    if name == "groups":
        return {(frozenset(members), *limits) for members, *limits in (value or {}).values()}
    return value


def _by_asset(value: Any, assets: Sequence[Any]) -> list[Any]:
    if isinstance(value, dict):
        return [value[asset] for asset in assets]
    return list(value) if isinstance(value, tuple) else [value] * len(assets)


def plain_value(value: Any, depth: int = 0) -> Any:
    """Return None, a number, text, or tuples of those. Arrays become digests of every entry."""

    def each(items: Any) -> tuple[Any, ...]:
        return tuple(plain_value(item, depth + 1) for item in items)

    def unordered(kind: str, items: Any) -> tuple[Any, ...]:
        return kind, *sorted(each(items), key=repr)

    kind = type(value).__name__
    if isinstance(value, enum.Enum):
        return kind, value.name
    if value is None or isinstance(value, bool | np.bool_):
        return value if value is None else bool(value)
    if isinstance(value, str):
        return str(value)
    if isinstance(value, numbers.Real) and not getattr(value, "__dict__", None):
        return _plain_number(value)
    if isinstance(value, _WRITTEN_OUT):
        return kind, str(value)
    if depth > _DEEPEST:
        return (kind,)
    if isinstance(value, list | tuple | range):
        return each(value)
    if isinstance(value, set | frozenset):
        return unordered("set", value)
    if isinstance(value, Mapping):
        return unordered("dict", value.items())
    if isinstance(value, pd.Series | pd.DataFrame):
        return kind, *each(np.asarray(part) for part in (value, *value.axes))
    if hasattr(value, "__array__") and not isinstance(value, type):
        return "array", _digest(np.asarray(value), depth)
    if callable(value) and hasattr(value, "__name__"):
        return "function", value.__name__
    number = [float(value)] if isinstance(value, numbers.Real) else []
    return *unordered(kind, _state_of(value).items()), *each(number)


def _plain_number(value: Any) -> Any:
    if isinstance(value, numbers.Integral) or float(value).is_integer():
        return int(value)
    return ("NaN",) if math.isnan(value) else float(value)


def _state_of(value: Any) -> Mapping[str, Any]:
    """Return what an object was made with, as far as that can be told from what it has become."""
    if dataclasses.is_dataclass(value):
        # A later release may add a field, whose default then stands for its absence.
        fields = [field for field in dataclasses.fields(value) if field.compare]
        values = [(field, getattr(value, field.name)) for field in fields]
        return {
            field.name: item
            for field, item in values
            if not (
                isinstance(item, str | numbers.Number | None)
                and plain_value(item) == plain_value(field.default)
            )
        }
    if hasattr(value, "get_params") and not isinstance(value, type):  # Fitting changes the rest.
        return dict(value.get_params(deep=False))
    if isinstance(value, functools.partial):
        return {"function": value.func, "arguments": value.args, "keywords": value.keywords}
    if callable(value) or isinstance(value, types.ModuleType):  # It may count its calls.
        return {}
    attributes = getattr(value, "__dict__", {})
    return {name: item for name, item in attributes.items() if not name.startswith("_")}


def _digest(array: Any, depth: int) -> str:
    if array.dtype.kind in "biuf":
        numeric = array.astype("<f8") + 0.0  # Zero has two signs, and NaN many patterns.
        content = np.where(np.isnan(numeric), np.nan, numeric).tobytes()
    elif array.dtype.kind in "mM":
        content = array.astype(f"<{array.dtype.kind}8[us]").tobytes()
    else:
        content = repr(plain_value(array.ravel().tolist(), depth)).encode(errors="replace")
    return hashlib.sha256(repr(array.shape).encode() + content).hexdigest()[:32]
