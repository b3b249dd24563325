"""From files to one table by date, with an account of what was understood.

A file becomes grids of cells, a grid has a table, the table has series, and a `Reader` names them.
"""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gpfin._base.labels import folded
from gpfin._base.text import listed
from gpfin.data.formats.encodings import warn_of_encoding
from gpfin.data.formats.files import read_grids
from gpfin.data.formats.grid import TOP_ROWS, Grid, IrregularError, require_size
from gpfin.data.layout.blocks import Block, NoTableError, find_blocks
from gpfin.data.layout.column_statistics import MOST_FIELDS
from gpfin.data.layout.reshape import DatedSeries, read_blocks
from gpfin.data.layout.series import SeriesRequest
from gpfin.data.options import Options, option_advice
from gpfin.data.report import Read, Report
from gpfin.data.values.dates import is_date
from gpfin.data.values.maturities import maturities_in
from gpfin.errors import InputError, InputTypeError


def keep_names(block: Block, all_series: list[DatedSeries], field: str | None) -> list[DatedSeries]:
    """Keep the names. A ``field`` picks one of the columns."""
    chosen = [
        series for series in all_series if field is None or folded(series.name) == folded(field)
    ]
    if not chosen:
        path = block.grid.path
        raise InputError(f"{path} has one column for each asset, so no field {field} to pick")
    return chosen


@dataclass(frozen=True)
class Reader(SeriesRequest):
    """What sets one kind of file apart."""

    #: Given a file's table, its series and any ``field`` not yet used, it gives their final form.
    finish: Callable[[Block, list[DatedSeries], str | None], list[DatedSeries]] = keep_names
    #: A sheet whose name has this comes before the others.
    best_sheet: re.Pattern[str] | None = None
    #: It may change a grid's cells before they are looked at. Such files are not read in bulk.
    respell: Callable[[Grid], None] | None = None


# Yields of neighbouring maturities can lie as close together as one instrument's quotes.
PRICES = Reader(are_prices=lambda names: not all(maturities_in(names[:MOST_FIELDS])))


def read_joined(
    paths: Sequence[str | os.PathLike[str]], options: Options, reader: Reader, bulk: bool = True
) -> Read[pd.DataFrame]:
    """Read the files and join them on their dates."""
    if not paths:
        raise InputError("at least one file is needed")
    series: dict[str, DatedSeries] = {}
    source_of, reports = dict[str, Path](), []
    for argument in paths:
        if not isinstance(argument, str | os.PathLike):
            raise InputTypeError(f"each argument must be the path of a file, not {argument!r}")
        path = Path(argument)
        try:
            report, in_file = _read_one(path, options, reader, bulk and reader.respell is None)
        except IrregularError:
            in_file = []
        if not in_file:
            report, in_file = _read_one(path, options, reader, bulk=False)
        for stretch in in_file:
            whole = (
                stretch
                if stretch.name not in series
                else _continued(series[stretch.name], stretch, source_of[stretch.name], path)
            )
            series[stretch.name], source_of[stretch.name] = whole, path
        reports.append(report)
    return Read(joined_on_dates(Path(paths[-1]), list(series.values())), reports)


def joined_on_dates(path: Any, series: list[DatedSeries]) -> pd.DataFrame:
    days = np.unique(
        np.concatenate(list({id(column.days): column.days for column in series}.values()))
    )
    require_size(path, len(days), len(series))
    table = np.full((len(series), len(days)), np.nan)
    for row, column in zip(table, series, strict=True):
        row[
            slice(None) if len(column.days) == len(days) else np.searchsorted(days, column.days)
        ] = column.values
    index = pd.DatetimeIndex(days.astype("M8[us]"), name="date")
    return pd.DataFrame(table.T, index, [column.name for column in series], copy=False)


def _continued(old: DatedSeries, new: DatedSeries, first: Path, second: Path) -> DatedSeries:
    """Join two stretches of one series, such as a publisher's files for two years."""
    one, other = joined_on_dates(second, [old, new]).to_numpy().T
    days = np.union1d(old.days, new.days)
    if (clash := np.abs(one - other) > 0).any():
        raise InputError(
            f"{old.name} is in both {first} and {second}, and they differ on {days[clash.argmax()]}"
        )
    return old._replace(days=days, values=np.fmax(one, other))


def _read_one(
    path: Path, options: Options, reader: Reader, bulk: bool
) -> tuple[Report, list[DatedSeries]]:
    blocks = _chosen_sheet(path, read_grids(path, options, bulk), reader)
    if blocks[0].grid.sheet is None and (options.sheet or "").isdecimal():
        blocks = _numbered_table(blocks, int(options.sheet or ""))
    elif (later := blocks[0].later) is not None:
        advice = f"; for the next, {option_advice('sheet', '2')}" * (later.sheet is None)
        blocks[0].grid.report.warn(
            f"another table starts on {later.places([0])}, and only the first was read{advice}"
        )
    return blocks[0].grid.report, read_series(blocks, options, reader)


def read_series(blocks: list[Block], options: Options, reader: Reader) -> list[DatedSeries]:
    """Return the series of a table, whether it was found in a file or made of a data frame."""
    grid = blocks[0].grid
    all_series, by_field = read_blocks(blocks, options, replace(reader, field=options.field))
    all_series = reader.finish(blocks[0], all_series, None if by_field else options.field)
    names = pd.Index([series.name for series in all_series], dtype=object)
    if names.has_duplicates:
        raise InputError(
            f"{grid.path} has more than one column named {names[names.duplicated()][0]}"
        )
    warn_of_encoding(grid, (name for name in names if name != grid.stem))
    grid.report.note(f"{len(names)} series: {listed(names, 12)}")
    return all_series


def _chosen_sheet(path: Path, grids: Iterable[Grid], reader: Reader) -> list[Block]:
    tables: list[list[Block]] = []
    failures = []
    for grid in grids:
        if reader.respell is not None:
            reader.respell(grid)
        try:
            tables.append(find_blocks(grid))
        except InputError as error:
            if grid.body is not None and grid.body.mark is not None:
                raise IrregularError from None  # The body may hold an earlier fault.
            # A cover sheet can have a date on it too.
            cover = sum(map(is_date, grid.cells[:TOP_ROWS, :12].flat)) < 3
            if not (tables or cover or isinstance(error, NoTableError)):
                raise
            failures.append(str(error))
    long = [table for table in tables if len(table[0].rows) > 2]
    if (
        not long
        and (failures or not tables)
        and not any(table[0].header is not None for table in tables)
    ):
        raise InputError(failures[0] if failures else f"{path} has no data")
    best = [
        table
        for table in long
        if reader.best_sheet and reader.best_sheet.search(table[0].grid.sheet or "")
    ]
    blocks = (best or long or tables)[0]
    if len(long) > 1:
        blocks[0].grid.report.warn(
            f"several sheets hold tables, and only {blocks[0].grid.sheet!r} was read; for another, "
            f"{option_advice('sheet', 'NAME')}"
        )
    return blocks


def _numbered_table(blocks: list[Block], number: int) -> list[Block]:
    for passed in range(1, number):
        if blocks[0].later is None:
            raise InputError(f"{blocks[0].grid.path} has no table {number}, but only {passed}")
        blocks = find_blocks(blocks[0].later)
    return blocks
