"""The data rows of a block, a column at a time, whether or not they were read in bulk."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gpfin._base.labels import folded, text_of
from gpfin.data.formats.grid import IrregularError
from gpfin.data.layout.blocks import Block
from gpfin.data.values.cells import Labels
from gpfin.data.values.dates import date_parts, is_date, iso_days
from gpfin.data.values.fields import KEYS
from gpfin.data.values.numbers import Column, decimal_mark, first_fitting_mark
from gpfin.errors import InputError


class Table:
    """Rows are counted from the first with data. ``decimal`` is the mark that the user gave."""

    def __init__(self, block: Block, decimal: str | None) -> None:
        self.block, self.grid, self._decimal = block, block.grid, decimal
        self.names = block.names(block.header)
        self._cells, self._body = block.grid.cells[block.rows], block.grid.body
        self.lines, self.widths = self.grid.lines[block.rows], self.grid.widths[block.rows]
        self._columns: dict[int, Column] = {}
        self._labels: dict[int, Labels] = {}
        if (body := self._body) is not None:
            self._after = int(np.searchsorted(block.rows, body.after))
            self._load()
            after, lines = self._after, np.arange(body.line, body.line + body.count, dtype=np.int32)
            self.lines = np.concatenate(
                [self.lines[:after], lines, self.lines[after:]], dtype=np.int32
            )

    def _load(self) -> None:
        assert self._body is not None
        block, edges = self.block, {at: Column(self._cells[:, at]) for at in self.block.columns}
        numeric = {at: column for at, column in edges.items() if column.first_word() is None}
        keys = [at for at, name in self.names.items() if folded(name) in KEYS]
        as_text = {*range(self._cells.shape[1])} - numeric.keys() | {*keys}
        self._body.load(as_text, self._decimal or first_fitting_mark(numeric.values()))
        for at, column in edges.items():
            if (numbers := self._body.numbers(at)) is None:
                column = Column(self.labels(at).distinct, self.labels(at).codes)
            else:
                column.insert(numbers, self._after)
            self._columns[at] = column
        dates = self._body.labels(block.dates).distinct
        if iso_days(dates) is None and not all(
            date_parts(cell, True) if block.numeric_dates else is_date(cell) for cell in dates
        ):
            raise IrregularError

    def labels(self, at: int) -> Labels:
        if at not in self._labels:
            cells = self._cells[:, at]
            if self._body is None:
                self._labels[at] = Labels(*pd.factorize(cells))
            else:
                inner, after = self._body.labels(at), self._after
                codes, distinct = pd.factorize(
                    np.concatenate([cells[:after], inner.distinct, cells[after:]])
                )
                codes, end = codes.astype(np.int32), after + len(inner.distinct)
                rows = [codes[:after], codes[after:end][inner.codes], codes[end:]]
                self._labels[at] = Labels(np.concatenate(rows), distinct)
        return self._labels[at]

    def column(self, at: int) -> Column:
        if at not in self._columns:
            self._columns[at] = Column(self._cells[:, at])
        return self._columns[at]

    def likely_mark(self, columns: Sequence[int]) -> str:
        """Return a decimal mark that is good enough to compare these columns by."""
        mark = self._decimal or first_fitting_mark(map(self.column, columns))
        if self._body is not None and self._body.mark not in (None, mark):
            raise IrregularError
        return mark

    def mark(self, chosen: Sequence[int], usual: str | None) -> str:
        """Return the decimal mark of columns that hold only numbers. See `decimal_mark`."""
        if self._decimal is not None:
            return self._decimal
        columns, taken = [self.column(at) for at in chosen], set(chosen)
        rest = [self.column(at) for at in self.block.columns if at not in taken]
        others = [column for column in rest if column.first_word() is None]
        if self._body is None or self._body.mark is None:
            return decimal_mark(columns, others, usual, self.error)
        # The text of the parsed numbers is gone, so the rest must leave no doubt of their mark.
        parsed = self._body.mark
        try:
            mark = decimal_mark(columns, others, usual, self.error)
        except InputError:
            raise IrregularError from None
        other = "," if parsed == "." else "."
        proved = any(column.first_misfit(other) is not None for column in columns)
        unopposed = usual == "." and all(
            column.first_with(",") is None for column in columns + others
        )
        if mark != parsed or not (proved or unopposed):
            raise IrregularError
        return mark

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.grid.path}, {self.grid.unit} {self.lines[row]}: {message}")

    def above(self, at: int) -> list[str]:
        """Return what stands over a column, in each of the rows above the data."""
        return [text_of(self.grid.cells[row, at]) for row in self.block.above[-20:]]
