"""Workbooks and Parquet files as grids."""

import datetime
import decimal
import importlib
import io
import numbers
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gpfin.data.grid import Grid, require_bytes, require_size, settled_by
from gpfin.errors import InputError

# A per cent sign in a number format scales the number, unless it is quoted or escaped.
_LITERALS = re.compile(r'"[^"]*"|\\.')


def xlsx_grids(path: Path, raw: bytes, sheet: str | None, percent: float) -> Iterator[Grid]:
    openpyxl = _module(path, "openpyxl", "excel")
    with _blaming(path):
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        visible = [own.title for own in book.worksheets if own.sheet_state == "visible"]
    for name in _chosen(path, book.sheetnames if sheet else visible, sheet):
        with _blaming(path):
            book[name].reset_dimensions()  # Many writers state them wrongly.
            rows = (
                [_shown(own.value, own.number_format, percent) for own in row]
                for row in book[name].rows
            )
            grid = _grid(path, rows, f"a workbook, sheet {name!r}")
        yield grid


def xls_grids(path: Path, raw: bytes, sheet: str | None, percent: float) -> Iterator[Grid]:
    xlrd = _module(path, "xlrd", "excel")
    with _blaming(path):
        book = xlrd.open_workbook(file_contents=raw, formatting_info=True, logfile=io.StringIO())

    def shown(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return _cell(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return _shown(
            cell.value, book.format_map[book.xf_list[cell.xf_index].format_key].format_str, percent
        )

    for name in _chosen(path, book.sheet_names(), sheet):
        with _blaming(path):
            rows = (list(map(shown, row)) for row in book.sheet_by_name(name).get_rows())
            grid = _grid(path, rows, f"a workbook, sheet {name!r}")
        yield grid


def parquet_grid(path: Path, raw: bytes) -> Grid:
    parquet = _module(path, "pyarrow.parquet", "parquet")
    with _blaming(path):
        file = parquet.ParquetFile(io.BytesIO(raw))
        facts = file.metadata
        require_size(path, facts.num_rows, facts.num_columns)
        groups = map(facts.row_group, range(facts.num_row_groups))
        require_bytes(path, sum(group.total_byte_size for group in groups))
        table = file.read()
        names = [re.sub(r"^__index_level_\d+__$", "", name) for name in table.column_names]
        columns = [list(map(_cell, column.to_pylist())) for column in table.columns]
        grid = _grid(path, [names, *zip(*columns, strict=True)], "Parquet")
    grid.lines -= 1
    return grid


def _module(path: Path, name: str, extra: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(f"{path} needs {name}: install gpfin with its {extra} extra") from None


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions.
            yield
    except InputError:
        raise
    except Exception as error:  # These libraries raise errors of every kind for a damaged file.
        raise InputError(f"{path} is cut short, damaged or encrypted: {error}") from None


def _chosen(path: Path, names: list[str], sheet: str | None) -> list[str]:
    if sheet is not None and sheet not in names:
        raise InputError(f"{path} has no sheet {sheet!r}; {settled_by('sheet', *names[:9])}")
    return names if sheet is None else [sheet]


def _shown(value: Any, number_format: str | None, percent: float) -> Any:
    cell = _cell(value)
    if isinstance(cell, float) and "%" in (form := number_format or ""):
        return float(f"{percent * cell:.15g}") if "%" in _LITERALS.sub("", form) else cell
    return cell


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return value if value == value else ""
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, numbers.Real | decimal.Decimal) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()


def _grid(path: Path, rows: Iterable[Sequence[Any]], form: str) -> Grid:
    kept, lines, widest = [], [], 0
    for line, row in enumerate(rows, 1):
        width = len(row)
        while width and row[width - 1] == "":
            width -= 1
        if width:
            kept.append(row[:width])
            lines.append(line)
        require_size(path, line, widest := max(widest, width, 1))
    grid = Grid.of(path, kept, lines, form)
    grid.unit, grid.widths[:] = "row", widest
    return grid
