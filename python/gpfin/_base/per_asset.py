"""Options that are one number for all assets, or one for each."""

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np

from gpfin._base.checks import Array, float_array, is_series, number
from gpfin.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

#: One number for all assets, or one for each: in their order, or by name.
PerAsset: TypeAlias = Union[float, Sequence[float], Array, Mapping[Any, float | None], "pd.Series"]


def checked_per_asset(name: str, value: Any, missing: float = math.nan) -> Any:
    """Return a `PerAsset` as a float, a tuple or a dict, so that it can be compared and shown."""
    if value is None or isinstance(value, float | int | numbers.Real):
        return checked_limit(name, value, missing)
    if is_series(value) and value.index.has_duplicates:
        raise InputError(f"{name} gives {value.index[value.index.duplicated()][0]} twice")
    if isinstance(value, Mapping) or is_series(value):
        return {
            key: checked_limit(f"{name} for {key}", entry, missing) for key, entry in value.items()
        }
    if isinstance(value, list | tuple):
        return tuple(
            checked_limit(f"{name} at position {at}", entry, missing)
            for at, entry in enumerate(value)
        )
    array = float_array(name, value)
    if array.ndim != 1:
        raise InputError(f"{name} must be a number, or one for each asset")
    if np.isnan(array).any():
        raise InputError(f"{name} is NaN at position {np.isnan(array).argmax()}")
    return tuple(array.tolist())


def per_asset_array(name: str, value: Any, assets: "pd.Index | None", size: int) -> Array:
    """Return a number for each asset, from what `checked_per_asset` gave."""
    if isinstance(value, float):
        return np.full(size, value)
    if isinstance(value, dict):
        keys = range(size) if assets is None else assets.tolist()
        try:
            return np.array([value[key] for key in keys])
        except KeyError as error:
            hint = "" if assets is not None else "; to match by name, label mu or cov"
            raise InputError(f"{name} has no entry for {error.args[0]}{hint}") from None
    if len(value) != size:
        raise InputError(f"{name} has {len(value)} entries, but there are {size} assets")
    return np.array(value)


def checked_limit(name: str, value: Any, missing: float) -> float:
    if value is None and not math.isnan(missing):
        return missing
    return float(value) if isinstance(value, float) and math.isinf(value) else number(name, value)
