"""From a table's cells to its series by date."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpfin._base.checks import Array, Mask
from gpfin._base.dates import Days, frequency_name
from gpfin._base.labels import folded
from gpfin._base.text import counted
from gpfin.data.formats.grid import require_size
from gpfin.data.layout.blocks import Block
from gpfin.data.layout.series import Repeats, SeriesColumn, SeriesRequest, find_series
from gpfin.data.layout.splits import Split, adjust_for_splits, split_ratio
from gpfin.data.layout.table import Table
from gpfin.data.options import Options
from gpfin.data.values.cells import Labels
from gpfin.data.values.dates import read_dates
from gpfin.data.values.fields import are_fields, are_plainly_fields, field_word
from gpfin.errors import InputError

# Publishers' codes for a missing value in a series.
_SENTINELS = (-99.99, -999.0, -999.99, -9999.0)


class DatedSeries(NamedTuple):
    """A series of a file, before it is given its final name."""

    name: str
    #: Rising dates, which several series may share, and the value on each.
    days: Days
    values: Array
    #: What stands over its column, in each row above the data. In a long layout, nothing does.
    headings: Sequence[str]
    in_per_cent: bool


def read_blocks(
    blocks: list[Block], options: Options, request: SeriesRequest
) -> tuple[list[DatedSeries], bool]:
    """Return the series of a grid, and whether they were chosen among fields."""
    grid, tables = blocks[0].grid, [Table(block, options.decimal) for block in blocks]
    labels = [table.labels(table.block.dates) for table in tables]
    sizes = np.cumsum([0] + [len(column.distinct) for column in labels])

    def error(at: int, why: str) -> InputError:
        which = int(np.searchsorted(sizes, at, side="right")) - 1
        return tables[which].error(int((labels[which].codes == at - sizes[which]).argmax()), why)

    days, spelling = read_dates(
        np.concatenate([column.distinct for column in labels]), options.date_order, error
    )
    newest_first = days[0] > days[sizes[-2] + labels[-1].codes[-1]]
    grid.report.note(f"{_describe(days)}{', newest first' * bool(newest_first)}, {spelling}")
    _note_short_rows(blocks[0])

    all_series, by_field = [], False
    usual = (
        None
        if grid.separator == ";" or (spelling.count(".") == 2 and grid.separator != ",")
        else "."
    )
    for table, table_days, spelt in zip(tables, np.split(days, sizes[1:-1]), labels, strict=True):
        distinct, places = np.unique(table_days, return_inverse=True)
        dates = Labels(places.astype(np.int32)[spelt.codes], distinct)
        order = np.argsort(dates.codes) if len(distinct) == len(dates.codes) else None
        series, chosen = find_series(table, dates, order, request)
        factors = [
            source._replace(column=source.times) for source in series if source.times is not None
        ]
        _require_numbers(table, series + factors, dates, options.decimal)
        mark = table.mark([source.column for source in series + factors], usual)
        grid.report.note("a decimal comma" if mark == "," else "a decimal point")
        by_field |= chosen
        splits: list[Split] = []
        for source in series:
            values = _values(table, source.column, mark)
            if source.times is not None:
                values = values * _values(table, source.times, mark)
            named = _dated_series(table, source, values, dates, order, request.repeats)
            splits += _splits(table, source, named, dates)
            all_series += named if source.keys is None else _unless_fields(table, named, request)
        adjust_for_splits(splits, distinct, grid.report)
    return all_series, by_field


def _require_numbers(
    table: Table, series: list[SeriesColumn], dates: Labels, mark: str | None
) -> None:
    for source in series:
        column = table.column(source.column)
        row = column.first_misfit(mark)
        if row is not None:
            name = (
                source.name if source.keys is None else source.keys.distinct[source.keys.codes[row]]
            )
            day = dates.distinct[dates.codes[row]]
            raise table.error(row, f"{name} on {day} is {column.cell(row)!r}, not a number")


def _values(table: Table, at: int, mark: str) -> Array:
    values = table.column(at).values(mark)
    if (endless := np.isinf(values)).any():
        raise table.error(int(endless.argmax()), "a number is too large")
    if np.fmin.reduce(values) <= max(_SENTINELS):
        values[np.isin(values, _SENTINELS)] = np.nan
    if folded(table.names[at]) in ("prc", "altprc") and (values <= 0).any():
        table.grid.report.note(
            "as in CRSP, a negative PRC is the middle of bid and ask, and 0 is none"
        )
        return np.where(values == 0, np.nan, np.abs(values))
    return values


def _dated_series(
    table: Table,
    series: SeriesColumn,
    values: Array,
    dates: Labels,
    order: NDArray[np.intp] | None,
    repeats: Repeats,
) -> list[DatedSeries]:
    per_cent, days = table.column(series.column).in_per_cent(), dates.distinct
    if series.keys is None and order is not None:
        return [DatedSeries(series.name, days, values[order], table.above(series.column), per_cent)]
    keys = series.keys or Labels(np.zeros_like(dates.codes), np.array([series.name], dtype=object))
    require_size(table.grid.path, len(days), len(keys.distinct))
    cells = keys.codes.astype(np.int32) * np.int32(len(days)) + dates.codes
    wide = np.full((len(keys.distinct), len(days)), np.nan)
    filled = np.zeros(wide.shape, dtype=bool)
    filled.flat[cells] = True
    if filled.sum() < len(cells):
        cells, values = _once_a_day(table, cells, values, keys.distinct, days, repeats)
    wide.reshape(-1)[cells] = values
    _warn_of_twins(table, keys.distinct, filled)
    headings = table.above(series.column) if series.keys is None else []
    return [
        DatedSeries(name, days, row, headings, per_cent)
        for name, row in zip(keys.distinct, wide, strict=True)
    ]


def _splits(
    table: Table, series: SeriesColumn, assets: list[DatedSeries], dates: Labels
) -> Iterator[Split]:
    """Yield those that have a close on either side."""
    if series.splits is None:
        return
    codes, cells = table.labels(series.splits)
    ratios = np.array([split_ratio(cell) for cell in cells])[codes]
    rows = np.flatnonzero(ratios != 1)
    of_row = np.zeros_like(rows) if series.keys is None else series.keys.codes[rows]
    for (asset, day), ratio in dict(
        zip(zip(of_row, dates.codes[rows], strict=True), ratios[rows], strict=True)
    ).items():
        name, _, closes, *_ = assets[asset]
        if (closes[:day] > 0).any() and (closes[day:] > 0).any():
            yield Split(name, closes, day, ratio)


def _unless_fields(
    table: Table, all_series: list[DatedSeries], request: SeriesRequest
) -> list[DatedSeries]:
    """The names of a long layout may be one instrument's fields, of which one is wanted."""
    by_word = {field_word(series.name): series for series in all_series}
    best = next((by_word[word] for word in request.values if word in by_word), None)
    names = [series.name for series in all_series]
    # A frame's assets may be named "low" and "value", and it has no option that says so.
    sure = are_fields(names, None, request.values) and (
        table.grid.stem or are_plainly_fields(names)
    )
    if best is None or len(all_series) == 1 or request.field or not sure:
        return all_series
    table.grid.report.note(f"took the rows of {best.name}, of {len(all_series)} fields")
    return [best._replace(name=table.grid.stem or best.name)]


def _once_a_day(
    table: Table,
    cells: NDArray[np.int32],
    values: Array,
    names: NDArray[np.object_],
    days: Days,
    repeats: Repeats,
) -> tuple[NDArray[np.int32], Array]:
    """Keep the first value of each of the ``cells``, which number the pairs of name and date."""
    known, report = np.flatnonzero(~np.isnan(values)), table.grid.report
    first = np.zeros(len(names) * len(days), dtype=np.int32)
    first[cells[known[::-1]]] = known[::-1]
    later = known[first[cells[known]] != known]
    differs = values[later] != values[first[cells[later]]]
    name_of, day_of = np.divmod(cells[later], len(days))
    if repeats == "list":
        report.repeats += zip(names[name_of], days[day_of], strict=True)
    elif (wrong := differs | (repeats == "refuse")).any():
        at = int(wrong.argmax())
        both = table.grid.named_lines(table.lines[[first[cells[later[at]]], later[at]]])
        raise InputError(
            f"{report.source}: the date {days[day_of[at]]} is repeated, on {both}, with "
            f"{'different' if differs[at] else 'equal'} values of {names[name_of[at]]}; keep one "
            "row a day"
        )
    kept = np.setdiff1d(known, later, assume_unique=True)
    rows = np.arange(len(cells), dtype=np.int32)
    first[cells[::-1]] = rows[::-1]
    again = table.grid.named_lines(table.lines[first[cells] != rows])
    report.note(f"skipped {again}: a repeat of an earlier row")
    return cells[kept], values[kept]


def _warn_of_twins(table: Table, names: NDArray[np.object_], filled: Mask) -> None:
    alike: dict[str, int] = {}
    for at, name in enumerate(names):
        twin = alike.setdefault(folded(name), at)
        if twin != at and not (filled[twin] & filled[at]).any():
            table.grid.report.warn(
                f"{names[twin]!r} and {name!r} were read as two series, perhaps wrongly"
            )


def _note_short_rows(block: Block) -> None:
    grid = block.grid
    widths = grid.widths[block.rows]
    short = block.rows[widths < widths.max()]
    if len(short):
        grid.report.note(f"{grid.places(short)}: fewer fields, so the last ones count as missing")
    if short.tolist() == [len(grid.cells) - 1] and len(widths) > 2:
        grid.report.warn(f"its last line, {grid.lines[-1]}, is short; was the download cut off?")


def _describe(days: Days) -> str:
    distinct = np.unique(days)
    frequency = f", {frequency_name(distinct)}".rstrip(", ")
    return f"{counted(len(distinct), 'date')} from {distinct[0]} to {distinct[-1]}{frequency}"
