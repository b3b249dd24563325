"""From the typed values of a workbook or Parquet to the cells of a grid."""

import datetime
import decimal
import importlib
import numbers
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gpfin.data.formats.grid import Grid, IrregularError, require_size
from gpfin.data.options import option_advice
from gpfin.data.values.cells import Percent
from gpfin.errors import InputError

# A per cent sign in a number format scales the number, unless it is quoted or escaped.
_LITERALS = re.compile(r'"[^"]*"|\\.')


def optional_module(path: Path, name: str, extra: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(f"{path} needs {name}: install gpfin with its {extra} extra") from None


@contextmanager
def reporting_damage(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions.
            yield
    except (InputError, IrregularError, MemoryError):
        raise
    except Exception as error:  # These libraries raise errors of every kind for a damaged file.
        raise InputError(f"{path} is cut short, damaged or encrypted: {error}") from None


def chosen_sheets(path: Path, names: list[str], sheet: str | None) -> list[str]:
    if sheet is not None and sheet not in names:
        raise InputError(f"{path} has no sheet {sheet!r}; {option_advice('sheet', *names[:9])}")
    return names if sheet is None else [sheet]


def as_shown(value: Any, number_format: str | None) -> Any:
    cell = as_cell(value)
    if isinstance(cell, float) and "%" in (form := number_format or ""):
        return Percent(f"{100 * cell:.15g}") if "%" in _LITERALS.sub("", form) else cell
    return cell


def as_cell(value: Any) -> Any:
    if isinstance(value, float):
        return value if value == value else ""
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, numbers.Real | decimal.Decimal) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()


def grid_of(path: Path, rows: Iterable[Sequence[Any]], sheet: str) -> Grid:
    kept, lines, widest = [], [], 0
    for line, row in enumerate(rows, 1):
        width = len(row)
        while width and row[width - 1] == "":
            width -= 1
        if width:
            kept.append(row[:width])
            lines.append(line)
        require_size(path, line, widest := max(widest, width, 1))
    grid = Grid.of(path, kept, lines, f"a workbook, sheet {sheet!r}")
    grid.unit, grid.sheet, grid.widths[:] = "row", sheet, widest
    return grid
