"""From files to one table by date, with an account of what was understood."""

import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gpfin._base.checks import Array
from gpfin._base.dates import Days, frequency_name
from gpfin._base.text import counted, folded, listed
from gpfin.data.dates import read_dates
from gpfin.data.grid import Grid, Options, require_size, settled_by
from gpfin.data.layout import Block, NoTableError, find_blocks
from gpfin.data.numbers import Column, decimal_mark
from gpfin.data.series import Series, find_series
from gpfin.data.sources import read_grids, stem_of
from gpfin.data.text import encoding_doubt
from gpfin.errors import GpfinWarning, InputError, InputTypeError


class Found(NamedTuple):
    """A series of a file, before it is given its final name."""

    name: str
    values: pd.Series


#: Given a file's grid and series and any ``field`` not yet used, it returns series by name.
Naming = Callable[[Grid, list[Found], str | None], list[tuple[str, Found]]]
#: It yields a file's grids, and may respell their cells.
Grids = Callable[[Path, Options], Iterable[Grid]]


def read_joined(
    paths: Sequence[str | os.PathLike[str]],
    options: Options,
    naming: Naming,
    grids: Grids = read_grids,
) -> pd.DataFrame:
    """Read the files and join them on their dates. ``attrs["reading"]`` tells how."""
    if not paths:
        raise InputError("at least one file is needed")
    series: dict[str, pd.Series] = {}
    source_of, accounts = dict[str, Path](), []
    for given in paths:
        if not isinstance(given, str | os.PathLike):
            raise InputTypeError(f"each argument must be the path of a file, not {given!r}")
        path = Path(given)
        grid, named = _read_one(path, options, naming, grids)
        for name, values in named.items():
            if name in series:
                values = _continued(name, series[name], values, source_of[name], path)
            series[name], source_of[name] = values, path
        accounts.append(f"{path}\n" + "".join(f"  {note}\n" for note in grid.notes))
        for doubt in grid.doubts:
            warnings.warn(f"{path}: {doubt}", GpfinWarning, stacklevel=3)
    days = _all_days(series.values())
    require_size(Path(paths[-1]), len(days), len(series))
    table = np.full((len(days), len(series)), np.nan)
    for at, values in enumerate(series.values()):
        table[np.searchsorted(days, values.index), at] = values
    index = pd.DatetimeIndex(days.astype("M8[D]").astype("M8[us]"), name="date")
    joined = pd.DataFrame(table, index, list(series))
    joined.attrs["reading"] = "".join(accounts).rstrip()
    return joined


def _all_days(series: Iterable[pd.Series]) -> Array:
    distinct = {id(own.index): own.index for own in series}
    days: Array = np.unique(np.concatenate(list(distinct.values())))
    return days


def _continued(name: str, old: pd.Series, new: pd.Series, first: Path, second: Path) -> pd.Series:
    """Join two stretches of one series, such as a publisher's files for two years."""
    clash = (old - new).dropna() != 0
    if clash.any():
        day = np.datetime64(int(clash.index[int(clash.argmax())]), "D")
        raise InputError(f"{name} is in both {first} and {second}, and they differ on {day}")
    return old.combine_first(new)


def _read_one(
    path: Path, options: Options, naming: Naming, grids: Grids
) -> tuple[Grid, dict[str, pd.Series]]:
    tables, failures = [], []
    for grid in grids(path, options):
        try:
            tables.append((grid, find_blocks(grid)))
        except NoTableError as error:
            failures.append(str(error))
        except InputError as error:
            if not tables:
                raise
            failures.append(str(error))
    if not tables:
        raise InputError(failures[0] if failures else f"{path} has no data")
    # A cover sheet can have a date on it too.
    grid, blocks = next((own for own in tables if len(own[1][0].rows) > 2), tables[0])
    if sum(len(own[0].rows) > 2 for _, own in tables) > 1:
        grid.doubts.append(
            f"several sheets hold tables, and only the first was read ({grid.notes[0]}); for "
            f"another, {settled_by('sheet', 'NAME')}"
        )
    found, field = _read_blocks(blocks, options)
    named: dict[str, pd.Series] = {}
    for name, own in naming(grid, found, field):
        if name in named:
            raise InputError(f"{path} has more than one column named {name}")
        named[name] = own.values
    encoding_doubt(grid, named.keys() - {stem_of(path)})
    grid.notes.append(f"{len(named)} series: {listed(named, 12)}")
    return grid, named


def _read_blocks(blocks: list[Block], options: Options) -> tuple[list[Found], str | None]:
    """Return the series of a grid, and the ``field`` if it is still to be used."""
    grid = blocks[0].grid
    rows = np.concatenate([block.rows for block in blocks])
    cells = np.concatenate([grid.cells[block.rows, block.dates] for block in blocks])
    days, spelling = read_dates(
        cells, options.date_order, lambda at, why: grid.error(rows[at], why)
    )
    grid.notes.append(f"{_describe(days)}, {spelling}")
    _note_short_rows(blocks[0])

    found, field = [], options.field
    ends = np.cumsum([len(block.rows) for block in blocks])
    for block, own in zip(blocks, np.split(days, ends[:-1]), strict=True):
        columns = {at: Column(grid.cells[block.rows, at]) for at in block.columns}
        series, by_field = find_series(
            block, columns, len(np.unique(own)) < len(own), options.field
        )
        field = None if by_field else field
        mark = _mark(block, own, series, columns, options.decimal, dotted=spelling.count(".") == 2)
        index = pd.Index(own.astype(np.int64))
        for each in series:
            values = pd.Series(columns[each.column].values(mark), index)
            if (endless := np.isinf(values.to_numpy())).any():
                raise grid.error(block.rows[endless.argmax()], "a number is too large")
            if each.keys is None:
                found.append(
                    Found(each.name, _once_a_day(block, each.name, values, np.arange(len(own))))
                )
            else:
                found += _by_key(block, each.keys, values)
    grid.notes[:] = dict.fromkeys(grid.notes)
    return found, field


def _by_key(block: Block, keys: Sequence[str], values: pd.Series) -> list[Found]:
    """Split the values of a long layout into a series for each name."""
    codes, names = pd.factorize(np.array(keys, dtype=object))
    require_size(block.grid.path, values.index.nunique(), len(names))
    places = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    found, alike = [], dict[str, Found]()
    for name, at in zip(names, places, strict=True):
        found.append(Found(name, _once_a_day(block, name, values.iloc[at], at)))
        twin = alike.setdefault(folded(name), found[-1])
        if twin.name != name and twin.values.index.intersection(values.index[at]).empty:
            block.grid.doubts.append(
                f"{twin.name!r} and {name!r} were read as two series, perhaps wrongly"
            )
    return found


def _mark(
    block: Block,
    days: Days,
    series: list[Series],
    columns: dict[int, Column],
    given: str | None,
    dotted: bool,
) -> str:
    """Return the decimal mark, having checked that the series hold only numbers."""
    grid, chosen = block.grid, {own.column: columns[own.column] for own in series}
    for own in series:
        column = chosen[own.column]
        row = column.first_word() if given is None else column.first_misfit(given)
        if row is not None:
            name = own.name if own.keys is None else own.keys[row]
            raise grid.error(
                block.rows[row], f"{name} on {days[row]} is {column.cells[row]!r}, not a number"
            )
    others = [own for at, own in columns.items() if at not in chosen and own.first_word() is None]
    usual = None if grid.separator == ";" or (dotted and grid.separator != ",") else "."
    mark = given or decimal_mark(
        list(chosen.values()), others, usual, lambda at, why: grid.error(block.rows[at], why)
    )
    grid.notes.append("a decimal comma" if mark == "," else "a decimal point")
    return mark


def _once_a_day(block: Block, name: str, values: pd.Series, places: NDArray[np.intp]) -> pd.Series:
    """Drop rows that repeat an earlier one. ``places`` are the values' positions in the block."""
    if values.index.is_unique:
        return values
    rows, known = block.rows[places], values.groupby(level=0).transform("first")
    if (clash := (values.notna() & (values != known)).to_numpy()).any():
        day = values.index[int(clash.argmax())]
        both = [rows[(values.index == day).argmax()], rows[clash.argmax()]]
        raise InputError(
            f"{block.grid.path}: the date {np.datetime64(int(day), 'D')} is repeated, on "
            f"{block.grid.places(both)}, with different values of {name}; keep one row a day"
        )
    again = values.index.duplicated()
    block.grid.skip(rows[again], "a repeat of an earlier row")
    return known[~again]


def _note_short_rows(block: Block) -> None:
    grid = block.grid
    widths = grid.widths[block.rows]
    short = block.rows[widths < widths.max()]
    if len(short):
        grid.notes.append(f"{grid.places(short)}: fewer fields, so the last ones count as missing")
    if short.tolist() == [len(grid.cells) - 1] and len(widths) > 2:
        grid.doubts.append(f"its last line, {grid.lines[-1]}, is short; was the download cut off?")


def _describe(days: Days) -> str:
    distinct = np.unique(days)
    frequency = f", {frequency_name(distinct)}".rstrip(", ")
    order = ", newest first" if days[0] > days[-1] else ""
    return (
        f"{counted(len(distinct), 'date')} from {distinct[0]} to {distinct[-1]}{frequency}{order}"
    )
