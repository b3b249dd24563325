"""A Parquet file as a grid."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.labels import folded
from gpfin.data.formats.columns import TypedColumn, grid_of_columns
from gpfin.data.formats.grid import (
    MOST_CELLS,
    Grid,
    require_bytes,
    require_size,
)
from gpfin.data.formats.sheets import as_cell, optional_module, reporting_damage
from gpfin.data.report import Report
from gpfin.data.values.cells import Labels
from gpfin.data.values.fields import KEYS, is_spare
from gpfin.errors import InputError

# pandas writes its index under such a name, if that has none of its own.
_INDEX = re.compile(r"__index_level_\d+__")


def parquet_grid(path: Path, raw: bytes, bulk: bool, field: str | None) -> Grid:
    parquet = optional_module(path, "pyarrow.parquet", "parquet")
    with reporting_damage(path):
        table = _bounded_table(path, parquet, raw, field)
        periods = _periods(table.schema)
        named = list(zip(table.column_names, table.columns, strict=True))
        columns = [_column(path, name, column, periods.get(name)) for name, column in named]
    names = [
        ("" if isinstance(column, Labels) else "Unnamed: 0")
        if _INDEX.fullmatch(name)
        else name.strip()
        for name, column in zip(table.column_names, columns, strict=True)
    ]
    return grid_of_columns(Report(path, "Parquet"), [names], columns, table.num_rows, bulk)


def _bounded_table(path: Path, parquet: Any, raw: bytes, field: str | None) -> Any:
    """A column that repeats one value takes a few bytes in the file, however long it is."""
    facts = parquet.read_metadata(io.BytesIO(raw))
    leaves = {at: facts.schema.column(at) for at in range(facts.num_columns)}
    names = None
    if facts.num_rows * len(leaves) > MOST_CELLS:
        leaves = {at: leaf for at, leaf in leaves.items() if not is_spare(leaf.name, field)}
        names = [leaf.name for leaf in leaves.values()]
    require_size(path, facts.num_rows, len(leaves))
    groups = map(facts.row_group, range(facts.num_row_groups))
    chunks = [group.column(at) for group in groups for at in leaves]
    require_size(path, sum(chunk.num_values for chunk in chunks), 1)
    require_bytes(path, sum(chunk.total_uncompressed_size for chunk in chunks))
    require_bytes(path, facts.num_rows * sum(leaf.length or 0 for leaf in leaves.values()))
    for leaf in leaves.values():
        if leaf.max_repetition_level or leaf.path != leaf.name:
            raise InputError(
                f"{path}: the column {leaf.path} is nested, and a table of plain cells is needed"
            )
    texts = [leaf.path for leaf in leaves.values() if leaf.physical_type == "BYTE_ARRAY"]
    try:
        return parquet.ParquetFile(io.BytesIO(raw), read_dictionary=texts).read(names)
    except OSError as error:
        if "DELTA" not in str(error):
            raise
    # Such text has no dictionary, so it is measured as it comes.
    file, size = parquet.ParquetFile(io.BytesIO(raw)), 0
    for batch in file.iter_batches(256, columns=names):
        require_bytes(path, size := size + batch.nbytes)
    return file.read(names)


def _periods(schema: Any) -> dict[str, str]:
    """Return the frequency of each column that counts pandas' periods."""
    kinds = {
        column["field_name"]: column["numpy_type"]
        for column in (schema.pandas_metadata or {}).get("columns", [])
    }
    return {name: kind[7:-1] for name, kind in kinds.items() if str(kind).startswith("period[")}


def _column(path: Path, name: str, column: Any, frequency: str | None) -> TypedColumn:
    import pyarrow as pa

    if isinstance(column.type, pa.BaseExtensionType):
        column = pa.chunked_array(
            [chunk.storage for chunk in column.chunks], column.type.storage_type
        )
    if pa.types.is_integer(column.type) and folded(name) in KEYS:
        column = column.cast(pa.string())  # A float would lose the last digits of a long code.
    if frequency is None and (
        pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
    ):
        return np.asarray(column.to_numpy(), dtype=np.float64)
    if len(column) == 0 or pa.types.is_null(column.type):
        return np.full(len(column), np.nan)
    coded = (
        column if pa.types.is_dictionary(column.type) else column.dictionary_encode()
    ).combine_chunks()
    values = coded.dictionary.to_pylist()
    if frequency is not None:
        values = pd.PeriodIndex.from_ordinals(values, freq=frequency).end_time.date.tolist()
    distinct = np.array([*map(as_cell, values), ""], dtype=object)
    codes = coded.indices.cast(pa.int32()).fill_null(len(values)).to_numpy()
    sizes = [len(cell) if isinstance(cell, str) else 0 for cell in distinct]
    require_bytes(path, int(np.bincount(codes, minlength=len(sizes)) @ sizes))
    return Labels(codes, distinct)
