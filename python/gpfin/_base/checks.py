"""Checks of options and arrays, for use at the public edge."""

import math
import numbers
import reprlib
import sys
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import NDArray

from gpfin.errors import InputError, InputTypeError, NumericalError

if TYPE_CHECKING:
    import pandas as pd

Array: TypeAlias = NDArray[np.float64]
Rows: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
RandomState: TypeAlias = int | np.random.Generator | np.random.RandomState | None
_FLOAT = np.dtype(np.float64)


def number(
    name: str,
    value: Any,
    *,
    above: float = -math.inf,
    at_least: float = -math.inf,
    at_most: float = math.inf,
) -> float:
    """Return ``value`` as a finite float within the limits."""
    if type(value) is not float:
        if type(value) is not int and (
            isinstance(value, bool) or not isinstance(value, numbers.Real)
        ):
            raise InputTypeError(f"{name} must be a number, not {reprlib.repr(value)}")
        value = float(value)
    if above < value < math.inf and at_least <= value <= at_most:
        return float(value)
    if not math.isfinite(value):
        raise InputError(f"{name} must be finite, not {value}")
    if value <= above:
        raise InputError(f"{name} must be above {above:g}, not {value:g}")
    if value < at_least:
        raise InputError(f"{name} must be at least {at_least:g}, not {value:g}")
    raise InputError(f"{name} must be at most {at_most:g}, not {value:g}")


def integer(name: str, value: Any, *, at_least: int, at_most: int = 2**31 - 1) -> int:
    """Return ``value`` as an int within the limits. A whole float, such as 12.0, is accepted."""
    if type(value) is not int:
        if not number(name, value).is_integer():
            raise InputTypeError(f"{name} must be a whole number, not {value}")
        value = int(value)
    if value < at_least:
        raise InputError(f"{name} must be at least {at_least}, not {value}")
    if value > at_most:
        raise InputError(f"{name} must be at most {at_most}, not {value}")
    return int(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputTypeError(f"{name} must be True or False, not {reprlib.repr(value)}")
    return bool(value)


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    """Return ``value`` if it is one of the allowed words."""
    if not isinstance(value, str) or value not in allowed:
        kind = InputError if isinstance(value, str) else InputTypeError
        words = ", ".join(map(repr, allowed))
        raise kind(f"{name} must be one of {words}, not {reprlib.repr(value)}")
    return value


def seed_of(random_state: RandomState) -> int:
    """Return the whole number from which a call's randomness derives. None gives a new one."""
    if random_state is None:
        random_state = np.random.default_rng()
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        return int.from_bytes(random_state.bytes(4), "little")
    return integer("random_state", random_state, at_least=0, at_most=2**128)


def is_pandas(value: object) -> bool:
    """Whether ``value`` is a Series or DataFrame, without importing pandas to find out."""
    return is_series(value) or is_frame(value)


def is_series(value: object) -> "TypeGuard[pd.Series]":
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series)


def is_frame(value: object) -> "TypeGuard[pd.DataFrame]":
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame)


def float_array(name: str, value: Any) -> Array:
    """Return ``value`` as an array of floats, which may share its memory. Missing becomes NaN."""
    if type(value) is np.ndarray and value.dtype == _FLOAT:
        return value
    labelled = is_pandas(value)
    if not labelled and hasattr(value, "toarray"):
        raise InputTypeError(f"{name} is a sparse matrix, which is not supported: use .toarray()")
    try:
        if labelled:
            array = np.asarray(value.values)
            if array.dtype == _FLOAT:
                return array
            if array.dtype == object:
                array = value.to_numpy(dtype=object, na_value=np.nan)
        elif np.ma.isMaskedArray(value):
            array = np.ma.filled(value.astype(float), np.nan)
        else:
            array = np.asarray(value)
        if array.dtype.kind in "biufO":
            return np.asarray(array, dtype=np.float64)
        reason = f"it holds {array.dtype.type.__name__} values"
        if array.dtype.kind == "c":
            reason += ". Complex data not supported"
    except (TypeError, ValueError, OverflowError) as error:
        reason = str(error)
    raise InputTypeError(f"{name} must be an array of real numbers: {reason}")


def require_finite(name: str, array: Array, labels: Sequence[Sequence[Any]] = ()) -> None:
    """Refuse NaN and infinity, naming the first such cell by its labels or else its position."""
    finite = np.isfinite(array)
    if finite.all():
        return
    cell = np.unravel_index(np.argmin(finite), array.shape)
    place = ", ".join(
        f"{word} {labels[axis][int(at)] if axis < len(labels) else at}"
        for axis, (word, at) in enumerate(zip(("row", "column"), cell, strict=False))
    )
    raise InputError(f"{name} is {'NaN' if np.isnan(array[cell]) else 'infinite'} at {place}")


def finite_array(name: str, value: Any) -> Array:
    """Return ``value`` as an array of finite floats."""
    array = float_array(name, value)
    require_finite(name, array, value.axes if is_pandas(value) else ())
    return array


def require_no_overflow(*results: Array) -> None:
    if not all(np.isfinite(result).all() for result in results):
        raise NumericalError("the kernel overflows at these inputs; rescale them")


def positions_of(name: str, labels: Any, wanted: Any) -> Any:
    """Return the indexer that puts the pandas index ``labels`` in the order of ``wanted``."""
    if labels.is_(wanted):
        return slice(None)
    # For a few Python objects, comparing lists is far quicker than Index.equals.
    few = len(labels) < 100 and labels.dtype == object
    if (few and labels.tolist() == wanted.tolist()) or labels.equals(wanted):
        return slice(None)
    for index in (labels, wanted):
        if index.has_duplicates:
            raise InputError(
                f"{name} cannot be matched: {index[index.duplicated()][0]} is repeated"
            )
    positions = labels.get_indexer(wanted)
    if (positions < 0).any():
        raise InputError(f"{name} has no entry for {wanted[positions.argmin()]}")
    if len(labels) > len(wanted):
        raise InputError(f"{name} has an unexpected entry, {labels[~labels.isin(wanted)][0]}")
    return positions
