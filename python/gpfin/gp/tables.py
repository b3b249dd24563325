"""Inputs and targets as the core takes them, and results labelled as the inputs were."""

from typing import Any

import pandas as pd

from gpfin._checks import Array, finite_array, is_pandas, positions_of
from gpfin.errors import InputError


def input_matrix(X: Any, columns: pd.Index | None = None) -> Array:
    """Return a row per point. A DataFrame's columns are put in the order of ``columns``."""
    x = finite_array("X", X)
    if x.ndim != 2 or x.shape[1] == 0:
        raise InputError(
            f"X must have a row per point and a column per input, not the shape {x.shape}; "
            "for one input, pass X.reshape(-1, 1)"
        )
    if columns is not None and isinstance(X, pd.DataFrame):
        return x[:, positions_of("X", X.columns, columns)]
    return x


def target_array(y: Any, X: Any, rows: int, columns: pd.Index | None = None) -> Array:
    """Return the targets, of shape (n,) or (n, outputs), in the order of the rows of X."""
    if y is None:
        raise InputError("y is missing: a regressor needs targets")
    targets = finite_array("y", y)
    if targets.ndim not in (1, 2) or targets.shape[1:] == (0,):
        raise InputError(f"y must have the shape (n,) or (n, outputs), not {targets.shape}")
    if len(targets) != rows:
        raise InputError(f"X has {rows} rows but y has {len(targets)}")
    if is_pandas(y) and is_pandas(X):
        targets = targets[positions_of("y", y.index, X.index)]
    if columns is not None and isinstance(y, pd.DataFrame):
        targets = targets[:, positions_of("y", y.columns, columns)]
    return targets


def labelled(values: Array, X: Any, columns: pd.Index | None = None) -> Any:
    """Give ``values`` the row labels of X, if it has any and pandas can hold them."""
    if not isinstance(X, pd.DataFrame) or values.ndim > 2:
        return values
    if values.ndim == 1:
        return pd.Series(values, index=X.index, copy=False)
    return pd.DataFrame(values, index=X.index, columns=columns, copy=False)
