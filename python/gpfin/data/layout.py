"""Where the table is in a grid: its column of dates, its rows of data and its header."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gpfin._base.text import folded, text_of
from gpfin.data.dates import is_date, parts_of
from gpfin.data.grid import Cells, Grid
from gpfin.data.numbers import Column, has_numbers
from gpfin.errors import InputError

_DATE_LABEL = re.compile(
    r"(?:(?:trade|trading|observation|price|effective|as ?of|value|nav) ?)?"
    r"(?:dates?|date ?time|time|time ?stamp|time period|period|day|month|year|as of|caldt|datadate"
    r"|datum|fecha|data|日付|基準日|年月日|日期|일자|날짜"
    r"|\u0434\u0430\u0442\u0430)(?: \d+| gmt| utc)?"
)
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?", re.IGNORECASE)
_SAMPLE_ROWS = 60


class NoTableError(InputError):
    """The grid has no dates."""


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

    def names(self, row: int | None) -> list[str]:
        return ["" if row is None else text_of(self.grid.cells[row, at]) for at in self.columns]


def find_blocks(grid: Grid) -> list[Block]:
    """Return the grid's table. Series side by side, each with its own dates, make several."""
    if len(grid.cells) == 0:
        raise NoTableError(f"{grid.path} has no data")
    _turn_if_dates_run_across(grid)
    _label_row_names(grid)
    width, candidates = grid.cells.shape[1], _date_columns(grid.cells)
    if not candidates or width < 2:
        first = grid.separator.join(map(text_of, grid.cells[min(1, len(grid.cells) - 1)]))
        raise NoTableError(
            f"{grid.path} has no data: it needs a column of dates and one of numbers, but has "
            f"rows like {first[:60]!r}"
        )
    labelled = [at for at, label in candidates.items() if label]
    main = min(labelled or candidates, key=lambda at: ("date" not in candidates[at], at))
    starts = [at for at in candidates if _starts_series(grid, at)]
    if len(starts) > 1 and min(np.diff([*starts, width])) > 1:
        ends = [*starts[1:], width]
        return [
            _block(grid, at, list(range(at + 1, end))) for at, end in zip(starts, ends, strict=True)
        ]
    for at in candidates.keys() - {main}:
        grid.notes.append(f"left out column {at + 1}: it holds other dates")
    return [_block(grid, main, [at for at in range(width) if at not in candidates])]


def _turn_if_dates_run_across(grid: Grid) -> None:
    across = max(sum(map(is_date, row[:_SAMPLE_ROWS])) for row in grid.cells[:10])
    down = max(sum(map(is_date, column[:_SAMPLE_ROWS])) for column in grid.cells.T[:10])
    if across > 1 and down <= 1 and across >= min(grid.cells.shape[1], _SAMPLE_ROWS) / 2 + 0.5:
        grid.cells = grid.cells.T
        grid.lines, grid.unit = np.arange(1, len(grid.cells) + 1), "column"
        grid.widths = np.full(len(grid.cells), grid.cells.shape[1])
        grid.notes.append("the dates run across, and the series down")


def _label_row_names(grid: Grid) -> None:
    """R writes no label over its row names, so that its header is one cell short."""
    cells, widths = grid.cells, grid.widths
    if grid.separator not in (" ", "\t") or len(widths) < 2 or (widths[1:] != widths[0] + 1).any():
        return
    unlabelled = not _DATE_LABEL.fullmatch(folded(cells[0, 0])) and not is_date(cells[0, 0])
    if unlabelled and is_date(cells[1, 0]) and has_numbers(cells[1:, -1]):
        cells[0] = np.roll(cells[0], 1)
        widths[0] += 1


def _date_columns(cells: Cells) -> dict[int, str]:
    """Return the columns that are mostly dates, each with its label if that says "date"."""
    spread = np.linspace(0, len(cells) - 1, min(len(cells), _SAMPLE_ROWS)).astype(int)
    sample = cells[np.union1d(spread, np.arange(min(len(cells), 20)))]
    found: dict[int, tuple[str, int]] = {}
    for at, column in enumerate(sample.T):
        words = (folded(cell) for cell in cells[:_SAMPLE_ROWS, at] if _has_letters(cell))
        label = next((word for word in words if _DATE_LABEL.fullmatch(word)), "")
        # A number is a date only where one is expected: a volume can look like 20200102.
        spelt = [cell for cell in column if label or at == 0 or not _is_plain_number(cell)]
        count = sum(parts_of(cell, bool(label)) is not None for cell in spelt)
        if count and (label or count >= sum(map(_is_plain_number, column))):
            found[at] = label, count
    # Beside real dates, a column headed "year" or "time" that holds plain numbers is no rival.
    written = {at: own for at, own in found.items() if any(map(is_date, sample[:, at]))}
    most = max((count for _, count in (written or found).values()), default=0)
    return {
        at: label
        for at, (label, count) in (written or found).items()
        if label or count >= most / 10
    }


def _has_letters(cell: Any) -> bool:
    return isinstance(cell, str) and any(map(str.isalpha, cell[:2]))


def _is_plain_number(cell: Any) -> bool:
    return not isinstance(cell, str) or cell.replace(".", "", 1).isdecimal()


def _starts_series(grid: Grid, column: int) -> bool:
    """Whether a column of dates is headed "date" or not at all, and so can start a series."""
    above = ""
    for cell in grid.cells[:_SAMPLE_ROWS, column]:
        if is_date(cell):
            break
        above = folded(cell)
    return not above or bool(_DATE_LABEL.fullmatch(above))


def _block(grid: Grid, dates: int, columns: list[int]) -> Block:
    cells = grid.cells
    codes, spellings = pd.factorize(cells[:, dates])
    dated = np.array([is_date(cell) for cell in spellings])[codes]
    if dated.sum() < 0.2 * sum(map(_is_plain_number, cells[:_SAMPLE_ROWS, dates])):
        dated = np.array([parts_of(cell, True) is not None for cell in spellings])[codes]
    # A date in a title is followed by the header, so the data starts with the first numbers.
    first = next((int(at) for at in np.flatnonzero(dated) if has_numbers(cells[at, columns])), None)
    first = int(dated.argmax()) if first is None else first
    while first > 0 and dated[first - 1]:
        first -= 1
    rows = first + np.flatnonzero(dated[first:])

    above = list(range(first))
    while above and _CLOCK.fullmatch(text_of(cells[above[-1], dates])):
        grid.skip([above.pop()], "it has a time of day, and no date")
    header = _header(grid, dates, columns, above)
    for row in above[0 if header is None else header + 1 :]:
        _refuse_a_mistyped_date(grid, row, dates, columns)
    grid.skip([row for row in above if row != header], "titles and notes above the data")

    undated = first + np.flatnonzero(~dated[first:])
    undated = undated[(cells[undated][:, [dates, *columns]] != "").any(axis=1)]
    for row in map(int, undated):
        _refuse_a_mistyped_date(grid, row, dates, columns)
        label = text_of(cells[row, dates])
        if row > rows[-1]:
            continue
        if header is not None and label == text_of(cells[header, dates]) and label:
            if (cells[row, columns] != cells[header, columns]).any():
                raise grid.error(row, "another table starts here; give each table its own file")
        elif has_numbers(cells[row, columns]) and not re.search(
            "total|average|mean", label.lower()
        ):
            raise grid.error(row, f"{label!r} is not a date" if label else "the date is missing")
    grid.skip(undated[undated < rows[-1]], "no date, among the data")
    grid.skip(undated[undated > rows[-1]], "notes below the data")
    return Block(grid, dates, columns, rows, above, header)


def _refuse_a_mistyped_date(grid: Grid, row: int, dates: int, columns: list[int]) -> None:
    label = text_of(grid.cells[row, dates])
    digits = sum(map(str.isdigit, label))
    mostly_digits = (
        digits >= 4 and digits > sum(map(str.isalpha, label)) and not _CLOCK.fullmatch(label)
    )
    if mostly_digits and not is_date(label) and has_numbers(grid.cells[row, columns]):
        raise grid.error(row, f"{label!r} is not a date")


def _header(grid: Grid, dates: int, columns: list[int], above: list[int]) -> int | None:
    """Return the row that names the columns."""
    named = {row: int((grid.cells[row, columns] != "").sum()) for row in above[-_SAMPLE_ROWS:]}
    labels = {row: folded(grid.cells[row, dates]) for row in named}
    for row in reversed(named):
        if named[row] and _DATE_LABEL.fullmatch(labels[row]):
            return row
    most = max(named.values(), default=0)
    full = [row for row in named if named[row] == most > 0]
    # Rows of metadata have a label where the header has none.
    unlabelled = [row for row in full if not labels[row] or labels[row] in ("ticker", "symbol")]
    worded = [
        row
        for row in named
        if named[row] and Column(grid.cells[row, columns]).first_word() is not None
    ]
    rest = [row for row in full if row in worded] or full or worded
    return (
        unlabelled[0]
        if unlabelled
        else rest[-1]
        if rest and _is_header(grid, rest[-1], dates)
        else None
    )


def _is_header(grid: Grid, row: int, dates: int) -> bool:
    label = text_of(grid.cells[row, dates])
    return sum(map(str.isdigit, label)) < 4
