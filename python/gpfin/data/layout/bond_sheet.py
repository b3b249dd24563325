"""Where a sheet of bond quotes has its rows, and what each column holds."""

import re

import numpy as np
from numpy.typing import NDArray

from gpfin._base.bond_columns import role_of
from gpfin._base.labels import folded, text_of
from gpfin._base.text import listed
from gpfin.data.formats.grid import TOP_ROWS, Grid
from gpfin.data.layout.blocks import NoTableError
from gpfin.data.layout.listing import HeadedRows
from gpfin.data.values.cells import Cells
from gpfin.data.values.dates import date_parts, is_date
from gpfin.data.values.fractions import with_fractions
from gpfin.data.values.numbers import Column, first_fitting_mark, has_numbers

_IDENTIFIER = re.compile(r"(?=.*[0-9])(?:[0-9A-Z]{9}|[A-Z]{2}[0-9A-Z]{10})")
_NO_BOND = re.compile(r"\b(total|average|mean|undated|perpetual|cash)\b")
_FIGURES = ("price", "dirty_price", "bid", "ask", "face")
_FEDINVEST = (
    "CUSIP",
    "security type",
    "rate",
    "maturity",
    "call date",
    "buy",
    "sell",
    "end of day",
)


class BondSheet(HeadedRows):
    """The rows that are bonds."""

    def columns(self, role: str) -> list[int]:
        return [at for at, heading in enumerate(self.headings) if role_of(heading) == role]


def find_bond_sheet(grid: Grid) -> BondSheet:
    if len(grid.cells) == 0:
        raise NoTableError(f"{grid.path} has no data")
    for row, cells in enumerate(grid.cells[:TOP_ROWS]):
        roles = [role_of(cell) if isinstance(cell, str) else None for cell in cells]
        has_terms = "maturity" in roles and len(set(roles) - {None}) > 1
        if has_terms or {"identifier", "face"} <= set(roles):
            grid.skip(range(row), "titles and notes above the data")
            rows = (_bond_rows if has_terms else _named_rows)(grid, row + 1, roles)
            sheet = BondSheet(grid, rows, list(map(text_of, cells)))
            sheet.refuse_spill(row)
            if (short := grid.widths[rows] < grid.widths[row])[-1] and short.sum() == 1:
                grid.report.warn(f"line {grid.lines[rows[-1]]} is short; was it cut off?")
            return sheet
    return _without_headings(grid)


def _named_rows(grid: Grid, first: int, roles: list[str | None]) -> NDArray[np.intp]:
    """Return the rows of a book that gives only identifiers and faces."""
    names, faces = (grid.cells[first:, roles.index(role)] for role in ("identifier", "face"))
    held = np.array([bool(name) and not _NO_BOND.search(name) for name in map(folded, names)], bool)
    # A sentence with no face is a note, but a code with none is a fault.
    held &= (faces != "") | np.array([" " not in text_of(name) for name in names], bool)
    grid.skip(first + np.flatnonzero(~held), "no bond")
    if not held.any():
        raise NoTableError(f"{grid.path} has no row with an identifier and a face")
    return first + np.flatnonzero(held)


def _bond_rows(grid: Grid, first: int, roles: list[str | None]) -> NDArray[np.intp]:
    """Return the rows with a maturity. One with a price or a face and no maturity is refused."""
    maturity = roles.index("maturity")
    dated = np.array(
        [date_parts(cell, True) is not None for cell in grid.cells[first:, maturity]], bool
    )
    prices = [at for at, role in enumerate(roles) if role in _FIGURES]
    others = first + np.flatnonzero(~dated)
    for row in others.tolist():
        cell, words = grid.cells[row, maturity], " ".join(map(folded, grid.cells[row]))
        if role_of(cell) == "maturity" and (grid.cells[row] != grid.cells[first - 1]).any():
            raise grid.error(row, "another table starts here; give each table its own file")
        priced = has_numbers(with_fractions(grid.cells[row, prices])[0])
        if priced and not _NO_BOND.search(words):
            raise grid.error(row, f"{cell!r} is not a date" if cell else "the maturity is missing")
    grid.skip(others, "no maturity")
    if not dated.any():
        raise NoTableError(f"{grid.path} has no row with a maturity date")
    return first + np.flatnonzero(dated)


def _without_headings(grid: Grid) -> BondSheet:
    """Tell the columns by what they hold, where that leaves no doubt."""
    kinds = [_kind(column) for column in grid.cells.T]
    headings = list(kinds)
    if kinds[:4] == ["identifier", "text", "coupon", "maturity"] and len(kinds) == len(_FEDINVEST):
        headings = list(_FEDINVEST)
    elif any(kinds.count(kind) != 1 for kind in ("maturity", "coupon", "price")):
        raise NoTableError(
            f"{grid.path} needs a header that names the columns maturity, coupon and price; its "
            f"first row is {listed(map(text_of, grid.cells[0]), 8)[:100]!r}"
        )
    taken = f"the columns were taken as {listed(headings, 12)}"
    grid.report.note(f"no known header, so {taken}")
    maturity, roles = kinds.index("maturity"), list(map(role_of, headings))
    first = next(at for at, cell in enumerate(grid.cells[:, maturity]) if is_date(cell))
    if first:
        grid.report.warn(f"its header is not understood, and {taken}")
    return BondSheet(grid, _bond_rows(grid, first, roles), headings)


def _kind(cells: Cells) -> str:
    cells = cells[cells != ""][-TOP_ROWS:]
    if not len(cells):
        return "blank"
    if 2 * sum(bool(_IDENTIFIER.fullmatch(text_of(cell))) for cell in cells) > len(cells):
        return "identifier"
    if 2 * sum(map(is_date, cells)) > len(cells):
        return "maturity" if len(set(cells)) > min(len(cells) - 1, 1) else "day"
    column = Column(with_fractions(cells[len(cells) > 1 :])[0])
    if not column.has_numbers() or column.first_word() is not None:
        return "text"
    values = column.values(first_fitting_mark([column]))
    return "price" if np.nan_to_num(values).max() > 25 else "coupon"
