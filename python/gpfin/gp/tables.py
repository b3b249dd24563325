"""Inputs and targets as the core takes them, and results labelled as the inputs were."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.checks import Array, finite_array, is_pandas, positions_of
from gpfin.errors import InputError

_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class InputFormat:
    """The columns that a model was fitted on. One of dates counts days from its origin."""

    labels: pd.Index | None
    origins: list[pd.Timestamp | None]

    @classmethod
    def of(cls, X: Any) -> "InputFormat":
        labels = X.columns if isinstance(X, pd.DataFrame) else None
        table = _dated_frame(X)
        if table is None:
            return cls(labels, [None] * _matrix(X).shape[1])
        return cls(
            labels, [own.min() if own.dtype.kind == "M" else None for _, own in table.items()]
        )

    def read(self, X: Any, model: str) -> Array:
        """Return a row per point, with the columns in the fitted order."""
        if (
            self.labels is not None
            and isinstance(X, pd.DataFrame)
            and not X.columns.equals(self.labels)
        ):
            X = X.iloc[:, positions_of("X", X.columns, self.labels)]
        table = _dated_frame(X)
        if table is None:
            if any(self.origins):
                raise InputError(
                    "the model was fitted on dates, so X must hold dates too; "
                    "pd.to_datetime reads text"
                )
            points = _matrix(X)
            self._require_width(points.shape[1], model)
            return points
        self._require_width(table.shape[1], model)
        numbers = table.copy(deep=False)
        for at, origin in enumerate(self.origins):
            numbers.isetitem(at, _days(table.iloc[:, at], origin))
        return _matrix(numbers)

    def _require_width(self, width: int, model: str) -> None:
        if width != len(self.origins):
            raise InputError(
                f"X has {width} features, but {model} is expecting "
                f"{len(self.origins)} features as input"
            )


def _dated_frame(X: Any) -> pd.DataFrame | None:
    """Return X as a DataFrame if any of its columns holds dates. Dates may be one-dimensional."""
    if isinstance(X, pd.DataFrame):
        kinds = [dtype.kind for dtype in X.dtypes]
        if "O" in kinds:
            X = X.apply(_as_dates)
            kinds = [dtype.kind for dtype in X.dtypes]
        return X if "M" in kinds else None
    if isinstance(X, np.ndarray) and (X.dtype.kind not in "MO" or X.ndim not in (1, 2)):
        return None
    if isinstance(X, list | tuple):
        first = X[0] if X else None
        first = first[0] if isinstance(first, list | tuple) and first else first
        return (
            _dated_frame(pd.DataFrame(X))
            if isinstance(first, datetime.date | np.datetime64)
            else None
        )
    return (
        _dated_frame(pd.DataFrame(X)) if isinstance(X, np.ndarray | pd.Series | pd.Index) else None
    )


def _as_dates(column: pd.Series) -> Any:
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.to_timestamp()
    is_dates = column.dtype == object and pd.api.types.infer_dtype(column) in ("date", "datetime")
    return pd.to_datetime(column) if is_dates else column


def _days(column: pd.Series, origin: pd.Timestamp | None) -> Any:
    if (origin is None) == (column.dtype.kind == "M"):
        held = "numbers" if origin is None else "dates"
        raise InputError(f"column {column.name} of X held {held} when the model was fitted")
    if origin is None:
        return column
    if (origin.tzinfo is None) != (column.dt.tz is None):
        # With a time zone on one side only, compare the clocks on the wall.
        column, origin = column.dt.tz_localize(None), origin.tz_localize(None)
    return (column - origin) / _DAY


def _matrix(X: Any) -> Array:
    x = finite_array("X", X)
    if x.ndim != 2:
        raise InputError(
            f"X must have a row per point and a column per input, not the shape {x.shape}. "
            "Reshape your data: for one input, pass X.reshape(-1, 1)"
        )
    if x.shape[1] == 0:
        raise InputError(f"X has 0 feature(s) (shape={x.shape}) while a minimum of 1 is required.")
    return x


def by_row(name: str, values: Any, array: Any, X: Any, rows: int) -> Any:
    """Return ``array``, which holds ``values``, in the order of the rows of X."""
    if values is None:
        raise InputError("a model requires y to be passed, but the target y is None")
    if array.ndim == 0 or len(array) != rows:
        raise InputError(f"X has {rows} rows but {name} has {len(array) if array.ndim else 'none'}")
    if is_pandas(values) and is_pandas(X):
        return array[positions_of(name, values.index, X.index)]
    return array


def target_array(y: Any, X: Any, rows: int, columns: pd.Index | None = None) -> Array:
    """Return the targets, of shape (n,) or (n, outputs), in the order of the rows of X."""
    targets: Array = by_row("y", y, y if y is None else finite_array("y", y), X, rows)
    if targets.ndim > 2 or targets.shape[1:] == (0,):
        raise InputError(f"y must have the shape (n,) or (n, outputs), not {targets.shape}")
    if columns is not None and isinstance(y, pd.DataFrame):
        targets = targets[:, positions_of("y", y.columns, columns)]
    return targets


def noise_array(variances: Any, X: Any, rows: int) -> Array | None:
    if variances is None:
        return None
    name = "observation_variance"
    array: Array = by_row(name, variances, finite_array(name, variances), X, rows)
    if array.ndim != 1 or (array < 0).any():
        raise InputError(f"{name} must hold one variance, of zero or more, for each row")
    return np.array(array)


def row_labels(X: Any) -> pd.Index | None:
    return X if isinstance(X, pd.Index) else X.index if is_pandas(X) else None


def labelled(values: Array, rows: pd.Index | None, columns: Any = None) -> Any:
    """Give ``values`` the row labels, if there are any and pandas can hold them."""
    if rows is None or values.ndim > 2:
        return values
    if values.ndim == 1:
        return pd.Series(values, index=rows, copy=False)
    return pd.DataFrame(values, index=rows, columns=columns, copy=False)
