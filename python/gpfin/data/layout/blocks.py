"""Where the table is in a grid: its column of dates, its rows of data and its header."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gpfin._base.labels import folded, text_of
from gpfin.data.formats.grid import TOP_ROWS, Grid, IrregularError
from gpfin.data.layout.date_columns import (
    date_columns,
    is_date_label,
    is_plain_number,
    mentions_dates,
)
from gpfin.data.layout.header import find_header
from gpfin.data.values.cells import UNCALCULATED
from gpfin.data.values.dates import date_parts, is_date
from gpfin.data.values.numbers import Column, has_numbers
from gpfin.errors import InputError

Result = TypeVar("Result")
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?", re.IGNORECASE)
_FOOTER = re.compile(r"^(source|quelle|fuente|notes?|page|copyright|©|total:?( [-\d]|$))")
_SUMMARY = re.compile(r"total|average|mean|^[12]\d{3} ?(-|\u2013|to) ?(19|20)\d\d$")


class NoTableError(InputError):
    """The grid has no table of the kind that is looked for."""


def first_table(path: object, grids: Iterable[Grid], find: Callable[[Grid], Result]) -> Result:
    """Return what ``find`` makes of the first grid in which it finds a table."""
    failures = []
    for grid in grids:
        try:
            return find(grid)
        except NoTableError as error:
            failures.append(str(error))
    raise InputError(failures[0] if failures else f"{path} has no data")


@dataclass(frozen=True)
class Block:
    """A column of dates with the columns that belong to it."""

    grid: Grid
    dates: int
    columns: list[int]
    rows: NDArray[np.intp]
    #: The rows above the data, and the one among them that names the columns, if any.
    above: list[int]
    header: int | None
    #: Whether plain numbers, such as Unix times, were taken for dates.
    numeric_dates: bool
    #: The rows from the next table on, if the grid had several.
    later: Grid | None

    def names(self, row: int | None) -> dict[int, str]:
        """Return a row's text by column."""
        return {at: "" if row is None else text_of(self.grid.cells[row, at]) for at in self.columns}


def find_blocks(grid: Grid) -> list[Block]:
    """Return the grid's table. Series side by side, each with its own dates, make several."""
    if len(grid.cells) == 0:
        raise NoTableError(f"{grid.path} has no data")
    _turn_if_dates_run_across(grid)
    _label_row_names(grid)
    width, candidates = grid.cells.shape[1], date_columns(grid.cells)
    if not candidates or width < 2:
        if (grid.cells == UNCALCULATED).any():
            raise NoTableError(
                f"{grid.path} has {UNCALCULATED}; open it in a spreadsheet, and save it"
            )
        first = grid.separator.join(map(text_of, grid.cells[min(1, len(grid.cells) - 1)]))
        raise NoTableError(
            f"{grid.path} has no data: it needs a column of dates and one of numbers, but has "
            f"rows like {first[:60]!r}"
        )
    labelled = [at for at, label in candidates.items() if is_date_label(label)]
    main = min(
        labelled or candidates, key=lambda at: (bool(labelled) and "date" not in candidates[at], at)
    )
    starts = [at for at in candidates if _starts_series(grid, at)]
    if len(starts) > 1 and min(np.diff([*starts, width])) > 1:
        grid.require_whole()
        ends = [*starts[1:], width]
        return [
            _block(grid, at, list(range(at + 1, end))) for at, end in zip(starts, ends, strict=True)
        ]
    for at in candidates.keys() - {main}:
        grid.report.note(f"left out column {at + 1}: it holds other dates")
    return [_block(grid, main, [at for at in range(width) if at not in candidates])]


def _turn_if_dates_run_across(grid: Grid) -> None:
    across = max(sum(map(is_date, row[:TOP_ROWS])) for row in grid.cells[:10])
    down = max(sum(map(is_date, column[:TOP_ROWS])) for column in grid.cells.T[:10])
    if across > 1 and down <= 1 and across >= min(grid.cells.shape[1], TOP_ROWS) / 2 + 0.5:
        grid.require_whole()
        grid.cells = grid.cells.T
        grid.lines, grid.unit = np.arange(1, len(grid.cells) + 1), "column"
        grid.widths = np.full(len(grid.cells), grid.cells.shape[1])
        grid.report.note("the dates run across, and the series down")


def _label_row_names(grid: Grid) -> None:
    """R writes no label over its row names, so that its header is one cell short."""
    cells, widths = grid.cells, grid.widths
    if grid.separator not in (" ", "\t") or len(widths) < 2 or (widths[1:] != widths[0] + 1).any():
        return
    unlabelled = not mentions_dates(cells[0, 0]) and not is_date(cells[0, 0])
    last = cells[1:TOP_ROWS, -1]
    # One value all the way down is a flag that has no heading, and not a series.
    if (
        unlabelled
        and is_date(cells[1, 0])
        and has_numbers(last)
        and len(set(last)) > (len(last) > 2)
    ):
        cells[0] = np.roll(cells[0], 1)
        widths[0] += 1


def _starts_series(grid: Grid, column: int) -> bool:
    """Whether a column of dates is headed "date" or not at all, and so can start a series."""
    above = ""
    for cell in grid.cells[:TOP_ROWS, column]:
        if is_date(cell):
            break
        above = folded(cell)
    return not above or is_date_label(above)


def _block(grid: Grid, dates: int, columns: list[int]) -> Block:
    cells = grid.cells
    codes, spellings = pd.factorize(cells[:, dates])
    dated = np.array([is_date(cell) for cell in spellings])[codes]
    numeric = dated[:TOP_ROWS].sum() < 0.2 * sum(map(is_plain_number, cells[:TOP_ROWS, dates]))
    if numeric:
        dated = np.array([date_parts(cell, True) is not None for cell in spellings])[codes]
    # A date in a title is followed by the header, so the data starts with the first numbers.
    first = next((int(at) for at in np.flatnonzero(dated) if has_numbers(cells[at, columns])), None)
    if first is None:
        grid.require_whole()
        first = int(dated.argmax())
    while first > 0 and dated[first - 1]:
        first -= 1
    if grid.body is not None and not (first < grid.body.after and dated[grid.body.after - 1]):
        raise IrregularError

    above = list(range(first))
    while above and _CLOCK.fullmatch(text_of(cells[above[-1], dates])):
        grid.skip([above.pop()], "it has a time of day, and no date")
    header = find_header(cells, dates, columns, above)
    for row in above[0 if header is None else header + 1 :]:
        _refuse_a_mistyped_date(grid, row, dates, columns)
    grid.skip([row for row in above if row != header], "titles and notes above the data")

    undated = first + np.flatnonzero(~dated[first:])
    undated = undated[(cells[undated][:, [dates, *columns]] != "").any(axis=1)]
    alone = len(columns) >= cells.shape[1] - 2
    end = _next_table(grid, undated.tolist(), above, header, dates, columns) if alone else None
    later = None if end is None else grid.split_at(end)
    rows, undated = first + np.flatnonzero(dated[first:end]), undated[undated < len(grid.cells)]
    for row in map(int, undated):
        _refuse_a_mistyped_date(grid, row, dates, columns)
        label = text_of(cells[row, dates])
        if row > rows[-1] or (header is not None and (cells[row] == cells[header]).all()):
            continue
        if has_numbers(cells[row, columns]) and not _SUMMARY.search(label.lower()):
            raise grid.error(row, f"{label!r} is not a date" if label else "the date is missing")
    last = rows[-1] if grid.body is None else max(rows[-1], grid.body.after - 0.5)
    grid.skip(undated[undated < last], "no date, among the data")
    grid.skip(undated[undated > last], "notes below the data")
    return Block(grid, dates, columns, rows, above, header, bool(numeric), later)


def _next_table(
    grid: Grid,
    undated: list[int],
    above: list[int],
    header: int | None,
    dates: int,
    columns: list[int],
) -> int | None:
    """Return the row at which another table starts, with another header or another title.

    The rows above the first table may come again, as on the next page of one download.
    """
    cells = grid.cells
    seen = {tuple(cells[row]) for row in above}
    heading = None if header is None else tuple(cells[header])
    titled = any(row < (len(above) if header is None else header) for row in above)
    start, new_title, warned = 0, False, False
    for at, row in enumerate(undated):
        if at == 0 or undated[at - 1] != row - 1:
            start, new_title = row, False
        row_cells, numbers = tuple(cells[row]), has_numbers(cells[row, columns])
        alike = is_date_label(row_cells[dates]) or (
            heading is not None and row_cells[dates] == heading[dates]
        )
        worded = Column(cells[row, columns]).first_word() is not None
        names = alike and (numbers or worded if row_cells[dates] else worded and not numbers)
        words = " ".join(text_of(cell) for cell in row_cells if cell != "").lower()
        fresh = row_cells not in seen and not names and not _FOOTER.search(words)
        new_title |= fresh
        followed = row + 1 < len(cells) and has_numbers(cells[row + 1, columns])
        # A sheet with no titles has notes among its rows, and a title stands alone in its row.
        title = titled and fresh and not numbers and sum(cell != "" for cell in row_cells) == 1
        headed = (names and row_cells not in seen) or (new_title and row_cells == heading)
        if followed and (headed or (title and header is None)):
            return start
        if followed and title and not warned and undated[at + 1 : at + 2] != [row + 1]:
            warned = True
            grid.report.warn(
                f"{grid.places([row])} has only {text_of(max(row_cells, key=bool))[:40]!r}, and "
                "the rows below it were taken to continue the same table"
            )
    return None


def _refuse_a_mistyped_date(grid: Grid, row: int, dates: int, columns: list[int]) -> None:
    label = text_of(grid.cells[row, dates])
    digits = sum(map(str.isdigit, label))
    mostly_digits = digits >= 4 and digits > sum(map(str.isalpha, label))
    mostly_digits &= not _CLOCK.fullmatch(label) and not _SUMMARY.search(label)
    if mostly_digits and not is_date(label) and has_numbers(grid.cells[row, columns]):
        raise grid.error(row, f"{label!r} is not a date")
