"""A table with a row for each asset, and the one way to take a column of its numbers."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gpfin._base.checks import Array, Mask
from gpfin._base.labels import folded, text_of
from gpfin._base.text import listed
from gpfin.data.formats.files import read_grids
from gpfin.data.formats.grid import Grid, too_many_fields
from gpfin.data.options import Options
from gpfin.data.values.cells import Cells
from gpfin.data.values.numbers import Column, decimal_mark, has_numbers
from gpfin.errors import InputError


@dataclass(frozen=True)
class HeadedRows:
    """Some rows of a grid, and the heading of each column."""

    grid: Grid
    rows: NDArray[np.intp]
    headings: list[str]

    def cells(self, column: int) -> Cells:
        return np.asarray(self.grid.cells[self.rows, column])

    def error(self, at: int, message: str) -> InputError:
        return self.grid.error(self.rows[at], message)

    def headed(self, heading: str) -> list[int]:
        alike = [at for at, text in enumerate(self.headings) if folded(text) == folded(heading)]
        return [at for at in alike if self.headings[at] == heading] or alike

    def refuse_spill(self, header: int) -> None:
        """A row may end in more separators than the header, but not in more text."""
        widths = self.grid.widths
        for at in np.flatnonzero((self.grid.cells[self.rows, widths[header] :] != "").any(axis=1)):
            raise self.error(int(at), too_many_fields(widths[self.rows[at]], widths[header]))


@dataclass(frozen=True)
class Listing(HeadedRows):
    #: The column of the assets' names, and the name in each row.
    key: int
    names: list[str]

    def beside(self) -> list[int]:
        """Return the other columns that hold anything."""
        return [at for at in range(len(self.headings)) if at != self.key and any(self.texts(at))]

    def texts(self, column: int) -> list[str]:
        return list(map(text_of, self.cells(column)))

    def numbers(self, column: int, noun: str, mark: str | None, is_small: bool = False) -> Array:
        """Return them as written, with NaN for a blank. If ``is_small``, none has thousands."""
        if not len(self.rows):
            return np.zeros(0)
        cells = Column(self.cells(column))
        if (at := cells.first_misfit(mark)) is not None:
            raise self.error(at, f"{self.names[at]} has {cells.cell(at)!r}, which is not a {noun}")
        others = [Column(self.cells(at)) for at in self.beside()]
        others = [other for other in others if other.first_word() is None]
        usual = "," if self.grid.separator == ";" and not is_small else "."
        numbers = cells.values(mark or decimal_mark([cells], others, usual, self.error))
        for row in np.flatnonzero(np.isinf(numbers)).tolist():
            raise self.error(row, f"{self.names[row]} has a {noun} that is too large")
        return numbers

    def in_per_cent(self, column: int) -> Mask:
        return np.array([Column(cell).in_per_cent() for cell in self.cells(column)[:, None]], bool)


def is_word(cell: Any) -> bool:
    """NA is a ticker too."""
    return cell in ("NA", "NAN") or Column(np.array([cell], dtype=object)).first_word() is not None


def listing_of(path: Path, options: Options, assets: Collection[str]) -> Listing:
    """Return the rows that name one of the assets, in the first grid that has any."""
    for grid in read_grids(path, options):
        texts = np.frompyfunc(text_of, 1, 1)(grid.cells)
        if (named := np.frompyfunc({*assets}.__contains__, 1, 1)(texts).astype(bool)).any():
            break
    else:
        raise InputError(f"{path} names none of the assets: {listed(assets, 8)}")
    key = int(named.sum(axis=0).argmax())
    rows = np.flatnonzero(named[:, key])
    for row in rows[pd.Index(texts[rows, key]).duplicated()]:
        raise grid.error(row, f"{texts[row, key]} is given twice")
    # Above them may be titles, which are shorter than the header, and rows of other assets.
    above, used = texts[: rows[0]], (texts[rows] != "").any(axis=0)
    used[key] = False
    headings = list(max(above, key=lambda row: (row[used] != "").sum(), default=[""] * len(used)))
    for at in np.flatnonzero(used):
        if has_numbers(grid.cells[rows, at]):
            headings[at] = next(filter(is_word, grid.cells[: rows[0], at][::-1]), headings[at])
    return Listing(grid, rows, list(map(text_of, headings)), key, texts[rows, key].tolist())
