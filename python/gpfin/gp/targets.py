"""Targets, and other values by row, paired with the rows of X."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.checks import (
    Array,
    finite_array,
    float_array,
    is_pandas,
    positions_of,
    require_finite,
)
from gpfin._base.frames import as_pandas
from gpfin.errors import GpfinWarning, InputError
from gpfin.gp.tables import column_labels, column_order


def _same_labels(labels: pd.Index, wanted: pd.Index) -> bool:
    """Whether they hold the same labels, once each."""
    alike = len(labels) == len(wanted) and labels.is_unique and wanted.is_unique
    return alike and bool(labels.isin(wanted).all())


def _rows_to_match(values: Any, X: Any) -> pd.Index | None:
    """Return the labels of X, if the values are to be paired with it by label."""
    if not is_pandas(values):
        return None
    if isinstance(X, pd.Index):  # Of dates, which label a series only if they are its own.
        return X if _same_labels(values.index, X) else None
    return X.index if is_pandas(X) else None


def in_row_order(name: str, values: Any, array: Any, X: Any, x: Array) -> Any:
    """Return ``array``, which holds ``values``, in the order of X, whose numbers are ``x``."""
    if values is None:
        raise InputError("a model requires y to be passed, but the target y is None")
    if array.ndim == 0 or len(array) != len(x):
        raise InputError(
            f"X has {len(x)} rows but {name} has {len(array) if array.ndim else 'none'}"
        )
    if (rows := _rows_to_match(values, X)) is None:
        return array
    try:
        order = positions_of(name, values.index, rows)
    except InputError as error:
        raise InputError(f"{error}; to pair the rows by position, pass {name}.to_numpy()") from None
    if isinstance(order, slice):
        return array
    # Labels that only count the rows may never have been meant as labels.
    if _is_row_numbers(values.index) or (
        _is_row_numbers(rows) and _roughness(x, array) < _roughness(x, array[order]) / 2
    ):
        warnings.warn(
            f"the rows of {name} were reordered to match the labels of X, though one of the two is "
            f"merely numbered 0, 1, 2, ...; to pair them by position, pass {name}.to_numpy()",
            GpfinWarning,
            stacklevel=5,
        )
    return array[order]


def _is_row_numbers(index: pd.Index) -> bool:
    return index.dtype.kind in "iu" and index.equals(pd.RangeIndex(len(index)))


def _roughness(x: Array, values: Any) -> float:
    """Return how much the values differ between nearest neighbours, among some of the rows."""
    rows = np.unique(np.linspace(0, len(x) - 1, 400).astype(int))
    distances = np.diag(np.full(len(rows), np.inf))
    for column in x[rows].T:
        distances += (np.subtract.outer(column, column) / (np.ptp(column) or 1.0)) ** 2
    sampled, nearest = values[rows], values[rows[distances.argmin(axis=1)]]
    return float(
        np.nansum(np.abs(sampled - nearest) if sampled.dtype.kind == "f" else sampled != nearest)
    )


def paired_by_label(
    name: str, values: Any, X: Any, x: Array, columns: pd.Index | None = None
) -> Any:
    """Return values to be scored, put in order if they have the same labels in another order."""
    labels = column_labels(values)
    if columns is not None and labels is not None and _same_labels(labels, columns):
        values = values[list(columns)]
    if (rows := _rows_to_match(values, X)) is not None and _same_labels(values.index, rows):
        return in_row_order(name, values, np.asarray(values), X, x)
    return values


def target_array(y: Any, X: Any, x: Array, columns: pd.Index | None = None) -> Array:
    """Return the targets, of shape (n,) or (n, outputs), in the order of the rows of X."""
    targets = _shaped("y", in_row_order("y", y, y if y is None else finite_array("y", y), X, x))
    return targets if targets.ndim == 1 else targets[:, column_order("y", y, columns)]


def gappy_targets(name: str, y: Any, X: Any, x: Array) -> Array:
    """The same, with NaN for the cells that are missing."""
    cells = y if y is None else float_array(name, as_pandas(name, y))
    if cells is not None:
        require_finite(name, np.where(np.isnan(cells), 0.0, cells), y.axes if is_pandas(y) else ())
    return _shaped(name, in_row_order(name, y, cells, X, x))


def partial_targets(
    name: str, y: Any, X: Any, x: Array, columns: pd.Index | None, count: int
) -> Array:
    """Return a column for each of ``count`` fitted outputs. Those that y leaves out are NaN."""
    targets = gappy_targets(name, y, X, x)
    targets, labels = targets[:, None] if targets.ndim == 1 else targets, column_labels(y)
    if isinstance(y, pd.Series) and count > 1:
        labels = pd.Index([y.name])
    if columns is None or labels is None or labels.equals(columns):
        if targets.shape[1] != count:
            raise InputError(f"{name} has {targets.shape[1]} outputs; the model has {count}")
        return targets
    all_outputs, present = np.full((len(x), count), np.nan), columns.isin(labels)
    all_outputs[:, present] = targets[:, positions_of(name, labels, columns[present])]
    return all_outputs


def _shaped(name: str, targets: Array) -> Array:
    if targets.ndim > 2 or targets.shape[1:] == (0,):
        raise InputError(f"{name} must have the shape (n,) or (n, outputs), not {targets.shape}")
    return targets


def noise_array(variances: Any, X: Any, x: Array) -> Array | None:
    if variances is None:
        return None
    name = "observation_variance"
    array: Array = in_row_order(name, variances, finite_array(name, variances), X, x)
    if array.ndim != 1 or (array < 0).any():
        raise InputError(f"{name} must hold one variance, of zero or more, for each row")
    return np.array(array)


def new_noise_array(variances: Any, X: Any, x: Array) -> Array | None:
    """The same for rows to be predicted, where one number may serve them all."""
    if np.isscalar(variances) or getattr(variances, "ndim", None) == 0:
        variances = np.full(len(x), variances)
    return noise_array(variances, X, x)


def slope_array(
    gradients: Any, X: Any, x: Array, labels: pd.Index | None, n_outputs: int
) -> Array | None:
    """Return slopes by row, input and output, with NaN for the unknown; or None if all are.

    A DataFrame, or a Series named after an input, may leave out the other inputs.
    """
    if gradients is None:
        return None
    name, shape = "gradients", (*x.shape, n_outputs)
    gradients = as_pandas(name, gradients)
    if isinstance(gradients, pd.Series) and labels is not None and gradients.name in labels:
        gradients = gradients.to_frame()
    cells = float_array(name, gradients)
    axes = gradients.axes if is_pandas(gradients) else ()
    require_finite(name, np.where(np.isnan(cells), 0.0, cells), axes)
    cells = in_row_order(name, gradients, cells, X, x)
    if isinstance(gradients, pd.DataFrame) and labels is not None:
        present = labels.isin(gradients.columns)
        if present.sum() < gradients.columns.nunique():
            raise InputError(
                f"each column of gradients must be named after its input, one of {list(labels)}, "
                f"and they are {list(gradients.columns)}; to go by position, pass an array"
            )
        named_cells, cells = cells, np.full(x.shape, np.nan)
        cells[:, present] = named_cells[:, positions_of(name, gradients.columns, labels[present])]
    if cells.shape + (1,) * (3 - cells.ndim) != shape:
        raise InputError(
            f"gradients must have the shape {shape[: 2 + (n_outputs > 1)]}, which is rows by inputs"
            f"{' by outputs' * (n_outputs > 1)}, with NaN where unknown; not {cells.shape}"
        )
    slopes: Array = np.array(cells).reshape(shape)
    if ((unknown := np.isnan(slopes)) != unknown[..., :1]).any():
        raise InputError("in gradients, a slope must be known for all the outputs or for none")
    return None if unknown.all() else slopes
