"""Vectors and matrices by asset, matched by label where they have labels."""

import math
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from gpfin._base.checks import Array, float_array, is_frame, is_pandas, is_series, positions_of
from gpfin.errors import GpfinWarning, InputError

if TYPE_CHECKING:
    import pandas as pd


def labelled_vector(name: str, value: Any, assets: "pd.Index | None", size: int) -> Array:
    """Return a number for each asset, in the order of ``assets`` if both have labels."""
    vector = float_array(name, value)
    if assets is not None and is_series(value) and not value.index.is_(assets):
        vector = vector[positions_of(name, value.index, assets)]
    if vector.shape != (size,):
        raise InputError(f"{name} has the shape {vector.shape}, but there are {size} assets")
    return vector


def labelled_covariance(name: str, value: Any, assets: "pd.Index | None") -> Array:
    matrix = float_array(name, value)
    if matrix.ndim != 2 or not matrix.shape[0] == matrix.shape[1] > 0:
        raise InputError(f"{name} must be a square matrix, not of the shape {matrix.shape}")
    if assets is not None and is_frame(value):
        index, columns = value.index, value.columns
        if not index.is_(assets):
            matrix = matrix[positions_of(name, index, assets)]
        if not columns.is_(assets):
            matrix = matrix[:, positions_of(name, columns, assets)]
    return matrix


def rows_by_asset(
    name: str, value: Any, assets: "pd.Index | None", size: int, missing: float = math.nan
) -> Array:
    """Return the rows of a vector or a table for these assets. With labels, it may have others."""
    if isinstance(value, Mapping):
        import pandas as pd

        value = pd.Series(value, dtype=object)
        assets = pd.RangeIndex(size) if assets is None else assets
    rows = float_array(name, value)
    labelled = is_pandas(value)
    if labelled and assets is not None and not value.index.is_(assets):
        if value.index.has_duplicates:
            raise InputError(f"{name} gives {value.index[value.index.duplicated()][0]} twice")
        places = value.index.get_indexer(assets)
        if math.isnan(missing) and (places < 0).any():
            raise InputError(f"{name} has no entry for {assets[places.argmin()]}")
        rows = np.concatenate([rows, np.full((1, *rows.shape[1:]), missing)])[places]
    if rows.ndim not in (1, 2) or len(rows) != size:
        raise InputError(f"{name} has the shape {rows.shape}, but there are {size} assets")
    return rows


def as_loadings(name: str, value: Any) -> Any:
    """Give a Series or dict of categories, such as sectors, a column of 0 and 1 for each."""
    import pandas as pd

    from gpfin._base.frames import as_pandas

    if isinstance(value, Mapping):
        value = pd.Series(value)
    elif (frame := as_pandas(name, value)) is not value:
        # Only pandas has an index, so another library's first column names the assets.
        value = frame if _is_numeric(frame.iloc[:, 0]) else frame.set_index(frame.columns[0])
    if is_frame(value) and len(value.columns) == 1:
        value = value if _is_numeric(value.iloc[:, 0]) else value.iloc[:, 0]
    if not is_series(value):
        return value
    if _is_numeric(value):
        if value.dtype.kind in "iu" and value.max() > 1 and 1 < value.nunique() <= len(value) / 2:
            warnings.warn(
                f"{name} has whole numbers, which are taken as loadings. If they are codes, such "
                "as of sectors, give .astype(str); .astype(float) ends this warning",
                GpfinWarning,
                stacklevel=5,
            )
        return value
    if value.isna().any():
        raise InputError(f"{name} has no category for {value.index[value.isna()][0]}")
    return pd.get_dummies(value.astype(str), dtype=float)


def _is_numeric(column: "pd.Series") -> bool:
    import pandas as pd

    kind = pd.api.types.infer_dtype(column, skipna=True)
    return kind not in ("string", "categorical", "mixed", "mixed-integer")


def asset_names(assets: "pd.Index | None", size: int) -> list[Any]:
    return [f"asset {asset}" for asset in range(size)] if assets is None else list(assets)
