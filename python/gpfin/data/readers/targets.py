"""Files that tell a backtest what to hold and when: weights, membership, dates and data."""

import dataclasses
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.labels import folded, text_of
from gpfin.data.formats.files import read_grids
from gpfin.data.formats.grid import Grid
from gpfin.data.options import Options
from gpfin.data.readers.time_series import Reader, read_joined
from gpfin.data.report import Topic
from gpfin.data.values.cells import UNCALCULATED, Percent
from gpfin.data.values.dates import date_parts, read_dates
from gpfin.errors import InputError

_PER_CENT = re.compile(r"(?<=[\d.,])\s*[%\uff05](?=\)?$)")
_ERROR = re.compile(rf"#(N/A|NV|[A-Z/0]+[!?])|{UNCALCULATED}")
_WEIGHT = re.compile(r"(target )?weights?|targets?")
_TRUTHS = dict.fromkeys(("true", "yes", "wahr", "vrai", "verdadero"), 1.0)
_TRUTHS |= dict.fromkeys(("false", "no", "falsch", "faux", "falso"), 0.0)


def read_weights(path: Path, options: Options, assets: Sequence[str]) -> pd.DataFrame:
    """Return fractions of equity by date and asset. 60% is 0.6."""
    for grid in read_grids(path, options):
        # A long layout may have prices or units beside the weights.
        headings = [cell for cell in grid.cells[:10].flat if _WEIGHT.fullmatch(folded(cell))]
        if len(headings) == 1 and grid.cells.shape[1] > 3:
            options = dataclasses.replace(options, field=headings[0])
    return _read(path, options, assets, lambda cell: _PER_CENT.sub("e-2", cell))


def read_universe(path: Path, options: Options, assets: Sequence[str]) -> pd.DataFrame:
    """Return 1, 0 or NaN by date and asset, from those numbers or from true and false."""
    return _read(path, options, assets, lambda cell: _TRUTHS.get(cell.lower(), cell))


def read_table(path: Path, options: Options, assets: Sequence[str]) -> pd.DataFrame:
    """Return any numbers by date. 3% is 0.03, and a table of only true and false stays so."""
    truths = []

    def respell(cell: str) -> Any:
        if cell.lower() not in _TRUTHS:
            return _PER_CENT.sub("e-2", cell)
        truths.append(cell)
        return _TRUTHS[cell.lower()]

    table = _read(path, options, assets, respell, strict=False)
    return table == 1 if truths and table.isin([0, 1]).all(axis=None) else table


def read_decision_dates(path: Path, options: Options) -> pd.DatetimeIndex:
    """Return the dates in a file's first column, which may have a heading."""
    grid = next(read_grids(path, options), None)
    if grid is None or len(grid.cells) == 0:
        raise InputError(f"{path} has no data")
    cells = grid.cells[:, 0]
    if grid.separator == " ":  # With one column, the spaces are within the dates.
        cells = np.array([" ".join(row).strip() for row in grid.cells], dtype=object)
    first = int(not any(map(str.isdigit, text_of(cells[0]))))
    if first == len(cells):
        raise InputError(f"{path} has no dates")
    for row, cell in enumerate(cells[first:], first):
        if date_parts(cell, True) is None:
            raise grid.error(row, f"{cell!r} is not a date")
    days, _ = read_dates(
        cells[first:], options.date_order, lambda at, why: grid.error(first + at, why)
    )
    return pd.DatetimeIndex(days)


def _read(
    path: Path,
    options: Options,
    assets: Sequence[str],
    respell: Callable[[str], Any],
    strict: bool = True,
) -> pd.DataFrame:
    """Unless ``strict``, a spreadsheet's error is a missing value."""

    def cell_of(cell: Any) -> Any:
        if isinstance(cell, Percent):
            return float(f"{cell / 100:.15g}")
        return respell(cell) if isinstance(cell, str) and cell not in names else cell

    def respelt(grid: Grid) -> None:
        # Elsewhere these count as missing. Here that would sell the asset without a word.
        is_error = np.frompyfunc(lambda cell: bool(_ERROR.fullmatch(str(cell))), 1, 1)
        for row, column in np.argwhere(is_error(grid.cells))[:1] if strict else ():
            raise grid.error(row, f"{grid.cells[row, column]} is a spreadsheet's error")
        grid.cells = np.frompyfunc(cell_of, 1, 1)(grid.cells)

    names = set(assets)
    read = read_joined([path], options, Reader(respell=respelt))
    for note in read.notes(Topic.TEXT_COLUMN):
        if note.column in names:
            raise InputError(f"{path}: the column {note.column} holds text that is not understood")
    return read.warn_and_unwrap()
