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
from gpfin._base.saveable import CLASSES
from gpfin.errors import InputError
from gpfin.kernels._postfix import postfix, rebuilt
from gpfin.storage.labels import LABEL_BUILDERS, index_parts

_KERNEL_TYPES = {
    name: getattr(kernels, name) for name in kernels.__all__ if name not in ("Kernel", "Custom")
}
_RUNS = {"Sum": kernels.Sum, "Product": kernels.Product}
_DIMENSIONS = ("Real", "Integer", "Categorical")


def encode(value: Any, keep: Callable[[Any], str]) -> Any:
    """Return JSON data. ``keep`` stores an array and returns its name."""

    def encoded_list(items: Any) -> list[Any]:
        return [encode(item, keep) for item in items]

    def tagged(kind: str, **parts: Any) -> dict[str, Any]:
        return {"type": kind, **{key: encode(part, keep) for key, part in parts.items()}}

    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        value = value.item()
    if isinstance(value, kernels.Parameter):
        return tagged("Parameter", value=float(value), **vars(value))
    kind = type(value).__name__
    if CLASSES.get(kind) is type(value):
        return tagged("object", of=kind, parts=value._saved())
    if isinstance(value, kernels.Custom):
        raise InputError(
            f"the kernel {value!r} cannot be saved or kept in a checkpoint, since load runs no "
            "code from a file; use pickle for whatever holds a Custom kernel"
        )
    if type(value) in _RUNS.values() and value._is_long:
        return tagged("run", of=kind, postfix=postfix(value))
    if type(value) in _KERNEL_TYPES.values() or (
        kind in _DIMENSIONS and type(value) is getattr(gpfin, kind)
    ):
        fields = {item.name: getattr(value, item.name) for item in dataclasses.fields(value)}
        return tagged(kind, **fields)
    if isinstance(value, kernels.Kernel):
        raise InputError(f"the kernel {kind} cannot be saved: only those of gpfin.kernels can")
    if type(value) is float and not math.isfinite(value):
        return tagged("float", text=repr(value))
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) is list:
        return encoded_list(value)
    if type(value) is dict:
        return tagged("dict", keys=list(value), values=list(value.values()))
    if type(value) is tuple:
        return tagged("tuple", items=list(value))
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            return tagged("objects", items=value.ravel().tolist(), shape=list(value.shape))
        if value.dtype.hasobject or value.dtype.kind == "T":
            return encode(value.astype(object), keep)
        return tagged("array", file=keep(value))
    if isinstance(value, pd.DataFrame):
        data = [
            pd.Index(values, tupleize_cols=False, dtype=values.dtype) for _, values in value.items()
        ]
        return tagged("DataFrame", index=value.index, columns=value.columns, data=data)
    if isinstance(value, pd.Series):
        column = pd.Index(value, tupleize_cols=False, dtype=value.dtype)
        return tagged("Series", index=value.index, data=column, name=value.name)
    if isinstance(value, pd.api.extensions.ExtensionArray):
        return encode(pd.Index(value), keep)
    if isinstance(value, pd.Index):
        kind, parts = index_parts(value)
        return tagged(kind, **parts)
    if value is pd.NA or value is pd.NaT:
        return tagged(repr(value).strip("<>"))
    if isinstance(value, datetime.datetime | datetime.timedelta | pd.Period | pd.Interval):
        return tagged(
            "Timestamp" if isinstance(value, datetime.datetime) else "entry",
            index=pd.Index([value]),
        )
    if isinstance(value, np.datetime64 | np.timedelta64):
        return tagged("entry", index=np.array([value]))
    if isinstance(value, datetime.date):
        return tagged("date", text=value.isoformat())
    raise InputError(
        f"{value!r} cannot be saved: labels, choices and options must be text, numbers, dates "
        "or tuples"
    )


def _objects(items: list[Any], shape: list[int]) -> Any:
    return np.fromiter(items, dtype=object, count=len(items)).reshape(shape)


_BUILDERS: dict[str, Callable[..., Any]] = {
    **_KERNEL_TYPES,
    **LABEL_BUILDERS,
    "run": lambda of, postfix: rebuilt(_RUNS[of], postfix),
    "object": lambda of, parts: CLASSES[of]._restored(parts),
    "float": lambda text: float(text),
    "dict": lambda keys, values: dict(zip(keys, values, strict=True)),
    "tuple": lambda items: tuple(items),
    "objects": _objects,
    "Timestamp": lambda index: index[0],
    "entry": lambda index: index[0],
    "date": lambda text: datetime.date.fromisoformat(text),
    "NA": lambda: pd.NA,
    "NaT": lambda: pd.NaT,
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
