"""A prior mean that the user gives as a function of X."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.checks import Array, finite_array, is_pandas
from gpfin._base.frames import as_pandas
from gpfin.errors import InputError
from gpfin.gp.tables import InputFormat, column_order
from gpfin.gp.targets import in_row_order

_NAME = "mean(X)"


@dataclass(frozen=True)
class MeanFunction:
    """It always gets inputs in the form that the fit was given. Values are in the units of y."""

    function: Callable[[Any], Any]
    #: The fit's X, without its rows.
    form: Any
    inputs: InputFormat
    #: Each input's range in the fit.
    spans: Array
    n_outputs: int
    output_labels: pd.Index | None

    @classmethod
    def of(
        cls,
        function: Callable[[Any], Any],
        X: Any,
        x: Array,
        n_outputs: int,
        output_labels: pd.Index | None = None,
    ) -> "MeanFunction":
        """``x`` holds X as numbers."""
        X = as_pandas("X", X)
        table = X if isinstance(X, pd.DataFrame | pd.Series | pd.Index) else np.asarray(X)
        spans = np.ptp(x, axis=0) if len(x) else np.zeros(x.shape[1])
        return cls(function, table[:0].copy(), InputFormat.of(X), spans, n_outputs, output_labels)

    def at(self, X: Any, points: Array) -> Array:
        """Return a column for each output. ``points`` holds X as numbers; X may be None."""
        X = None if X is None else as_pandas("X", X)
        if isinstance(X, pd.DataFrame) and isinstance(self.form, pd.DataFrame):
            return self._called(X.iloc[:, column_order("X", X, self.form.columns)].copy(), points)
        if isinstance(X, pd.Series | pd.Index) and type(X) is type(self.form):
            return self._called(X.copy(), points)
        return self._at_numbers(points, X.index if is_pandas(X) else None)

    def slopes(self, points: Array, rows: pd.Index | None, columns: Iterable[int]) -> Array:
        """Return central differences by point, input and output; zeros along the other inputs."""
        gradient = np.zeros((*points.shape, self.n_outputs))
        for column in columns:
            size, span = np.abs(points[:, column]), self.spans[column] or 1.0
            if self.inputs.origins[column] is None:
                # A step stays short of zero, where a logarithm or a root would end.
                steps = np.maximum(1e-5 * np.minimum(size, span), 1e-9 * np.maximum(size, span))
                gradient[:, column] = self._differences(points, rows, column, steps).mean(axis=0)
                continue
            sides = self._differences(points, rows, column, np.clip(1e-4 * span, 1e-7, 1e-3))
            # A function that counts whole days is flat within a day.
            if (flat := (sides == 0).any(axis=0)).any():
                sides = np.where(flat, self._differences(points, rows, column, 1.0), sides)
            gradient[:, column] = sides.mean(axis=0)
        return gradient

    def _differences(self, points: Array, rows: pd.Index | None, column: int, steps: Any) -> Array:
        """Return the slopes over a step back and over a step forward."""
        centre, sides = self._at_numbers(points, rows), []
        for sign in (-1, 1):
            moved = points.copy()
            moved[:, column] += sign * steps
            values = self._at_numbers(moved, rows, f"{_NAME}, a small step from X for its slope,")
            sides.append((values - centre) / (moved - points)[:, [column]])
        return np.array(sides)

    def _at_numbers(self, points: Array, rows: pd.Index | None, name: str = _NAME) -> Array:
        form = self.form
        if isinstance(form, np.ndarray) and not any(self.inputs.origins):
            return self._called(points.copy(), points, name)
        dtypes = form.dtypes if isinstance(form, pd.DataFrame) else [form.dtype] * points.shape[1]
        columns = map(_restored, points.T, self.inputs.origins, dtypes)
        X: Any = pd.DataFrame(dict(enumerate(columns))).set_axis(
            pd.RangeIndex(len(points)) if rows is None else rows
        )
        if isinstance(form, pd.DataFrame):
            X = X.set_axis(form.columns, axis=1)
        elif isinstance(form, np.ndarray):
            X = X.to_numpy().reshape(len(points), *form.shape[1:])
        else:
            X = (X[0] if isinstance(form, pd.Series) else pd.Index(X[0])).rename(form.name)
        return self._called(X, points, name)

    def _called(self, X: Any, points: Array, name: str = _NAME) -> Array:
        shape = len(points), self.n_outputs
        if not len(points):
            return np.zeros(shape)
        if (returned := self.function(X)) is None:
            raise InputError("the mean function returned None; it must return a value for each row")
        values = finite_array(name, returned)
        if values.ndim:
            values = in_row_order(_NAME, returned, values, X, points)
            if values.shape[1:] not in ((), (1,), shape[1:]):
                raise InputError(
                    f"{_NAME} must have the shape {shape[:1]} or {shape}, not {values.shape}"
                )
            values = values.reshape(len(points), -1)
            if values.shape[1] > 1:
                values = values[:, column_order(_NAME, returned, self.output_labels)]
        return np.array(np.broadcast_to(values, shape))


def _restored(numbers: Array, origin: pd.Timestamp | None, dtype: Any) -> Any:
    """Return a column as dates if it held dates, and as whole numbers if it did and still does."""
    if origin is not None:
        dates = origin + pd.to_timedelta(numbers, unit="D").round("us")
        return pd.PeriodIndex(dates, dtype=dtype) if isinstance(dtype, pd.PeriodDtype) else dates
    whole = dtype.kind in "iu" and (numbers == numbers.round()).all()
    if dtype.kind == "b" and np.isin(numbers, (0, 1)).all():
        return numbers.astype(bool)
    return numbers.astype(np.int64) if whole else numbers.copy()
