"""Inputs as the core takes them, and results labelled as the inputs were."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.checks import Array, finite_array, is_pandas, positions_of
from gpfin._base.dates import numpy_dates
from gpfin._base.frames import as_pandas
from gpfin.errors import InputError, InputTypeError

_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class InputFormat:
    """The columns that a model was fitted on. One of dates counts days from its origin."""

    labels: pd.Index | None
    origins: list[pd.Timestamp | None]

    @classmethod
    def of(cls, X: Any) -> "InputFormat":
        X = as_pandas("X", X)
        labels = X.columns if isinstance(X, pd.DataFrame) else None
        table = _dated_frame(X)
        if table is None:
            return cls(labels, [None] * _matrix(X).shape[1])
        return cls(
            labels,
            [column.min() if column.dtype.kind == "M" else None for _, column in table.items()],
        )

    @classmethod
    def for_training(cls, X: Any, model: str) -> tuple["InputFormat", Array]:
        """Return the format of X, and a copy of its numbers."""
        X = as_pandas("X", X)
        inputs = cls.of(X)
        x = np.array(inputs.read(X, model))
        if len(x) == 0:
            raise InputError("X has no rows: a fit needs at least one observation")
        return inputs, x

    def rebased(self, x: Array) -> tuple["InputFormat", Array]:
        """Return the format and the numbers that these rows would have had by themselves."""
        shifts = np.where([origin is None for origin in self.origins], 0.0, x.min(axis=0))
        origins = [
            None if origin is None else origin + (shift * _DAY).round("us")
            for origin, shift in zip(self.origins, shifts, strict=True)
        ]
        return InputFormat(self.labels, origins), x - shifts

    def read(self, X: Any, model: str) -> Array:
        """Return a row per point, with the columns in the fitted order."""
        order = column_order("X", X, self.labels)
        X = as_pandas("X", X)
        if not isinstance(order, slice):
            X = X.iloc[:, order]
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
        for column, origin in enumerate(self.origins):
            numbers.isetitem(column, _days(table.iloc[:, column], origin))
        return _matrix(numbers)

    def _require_width(self, width: int, model: str) -> None:
        if width != len(self.origins):
            raise InputError(
                f"X has {width} features, but {model} is expecting "
                f"{len(self.origins)} features as input"
            )


def column_labels(table: Any) -> pd.Index | None:
    table = as_pandas("the table", table)
    return table.columns if isinstance(table, pd.DataFrame) else None


def column_order(name: str, table: Any, fitted: pd.Index | None) -> Any:
    """Return the indexer that puts a table's columns in the fitted order.

    Other libraries make up names for an array's columns, so theirs count only if some are known.
    """
    if fitted is None or (labels := column_labels(table)) is None:
        return slice(None)
    if not is_pandas(table) and not labels.isin(fitted).any():
        return slice(None)
    return positions_of(name, labels, fitted)


def _dated_frame(X: Any) -> pd.DataFrame | None:
    """Return X as a DataFrame if any of its columns holds dates. Dates may be one-dimensional."""
    if isinstance(X, pd.DataFrame):
        kinds = [dtype.kind for dtype in X.dtypes]
        if "O" in kinds or "M" in kinds:
            X = X.apply(_as_dates)
            kinds = [dtype.kind for dtype in X.dtypes]
        return X if "M" in kinds else None
    if hasattr(X, "to_frame") and not isinstance(X, pd.Series | pd.Index):  # Another library's.
        return _dated_frame(as_pandas("X", X.to_frame()))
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
    if isinstance(column.dtype, pd.ArrowDtype) and column.dtype.kind == "M":
        return pd.Series(numpy_dates(pd.Index(column)), column.index)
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
    try:
        x = finite_array("X", X)
    except InputTypeError:
        _refuse_text(X)
        raise
    if x.ndim != 2:
        raise InputError(
            f"X must have a row per point and a column per input, not the shape {x.shape}. "
            "Reshape your data: for one input, pass X.reshape(-1, 1)"
        )
    if x.shape[1] == 0:
        raise InputError(f"X has 0 feature(s) (shape={x.shape}) while a minimum of 1 is required.")
    return x


def _refuse_text(X: Any) -> None:
    if not isinstance(X, pd.DataFrame):
        cells = np.array(X, dtype=object) if isinstance(X, list | tuple | np.ndarray) else None
        X = pd.DataFrame(cells if cells is not None and cells.ndim == 2 else None)
    for label, column in X.items():
        cells = column.astype(object)
        for cell in cells[pd.to_numeric(cells, errors="coerce").isna()]:
            if isinstance(cell, str):
                raise InputTypeError(
                    f"X must be an array of real numbers, but column {label} holds text, such as "
                    f"{cell[:40]!r}; make dummies of it with pd.get_dummies, or dates with "
                    "pd.to_datetime"
                ) from None


def row_labels(X: Any) -> pd.Index | None:
    return X if isinstance(X, pd.Index) else X.index if is_pandas(X) else None


def labelled(values: Array, rows: pd.Index | None, columns: Any = None) -> Any:
    """Give ``values`` the row labels, if there are any and pandas can hold them."""
    if rows is None or values.ndim > 2:
        return values
    if values.ndim == 1:
        series = pd.Series(values, index=rows, copy=False)
        # scikit-learn's meta-estimators reshape a prediction. A subclass would not pass for a
        # Series everywhere, and would be named in pickles.
        object.__setattr__(series, "reshape", values.reshape)
        return series
    return pd.DataFrame(values, index=rows, columns=columns, copy=False)
