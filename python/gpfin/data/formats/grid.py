"""A file as a rectangle of cells, and the limits of reading one."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from gpfin._base.checks import Array
from gpfin.data.options import option_advice
from gpfin.data.report import Report, Topic
from gpfin.data.values.cells import Cells, Labels
from gpfin.errors import InputError

MOST_BYTES = 256 * 2**20
MOST_CELLS = 25_000_000
MOST_COLUMNS = 20_000
_PACKED = (".gz", ".bz2", ".xz", ".zip")

#: A table's layout is judged by so many rows at its top, and at its foot.
TOP_ROWS, FOOT_ROWS = 60, 30


class IrregularError(Exception):
    """The file cannot be read in bulk, or might not read the same. It is then read cell by cell."""


class Body(Protocol):
    """The rows between the top and the foot of a large file, which are read a column at a time."""

    #: How many of the grid's rows come before them, their number, and the line of the first.
    after: int
    count: int
    line: int
    #: The decimal mark with which `numbers` were parsed; None if the file holds them as numbers.
    mark: str | None

    def load(self, as_text: Collection[int], mark: str) -> None: ...

    def numbers(self, column: int) -> Array | None:
        """Return the column if it has nothing but plain numbers and blanks."""

    def labels(self, column: int) -> Labels: ...


@dataclass
class Grid:
    """The rows of a file that are not blank, padded with empty cells; but for any `Body`."""

    cells: Cells
    #: Each row's place in the file, from 1.
    lines: NDArray[np.intp]
    #: How many cells each row had before padding.
    widths: NDArray[np.intp]
    report: Report
    separator: str = ""
    guessed_encoding: str | None = None
    unit: str = "line"
    #: Its name, if it is a sheet of a workbook.
    sheet: str | None = None
    body: Body | None = None

    @classmethod
    def of(
        cls, path: Path, rows: Sequence[Sequence[Any]], lines: Sequence[int], form: str
    ) -> "Grid":
        widths = np.fromiter(map(len, rows), np.intp, len(rows))
        width = int(widths.max(initial=0))
        require_size(path, len(rows), width)
        cells = np.full((len(rows), width), "", dtype=object)
        for row_width in np.unique(widths):
            at = np.flatnonzero(widths == row_width)
            cells[at, :row_width] = [rows[row] for row in at.tolist()]
        return cls(cells, np.array(lines, dtype=np.intp), widths, Report(path, form))

    @property
    def path(self) -> Any:
        """Or the name of the argument, for a data frame."""
        return self.report.source

    @property
    def stem(self) -> str:
        """What a file's lone series is named after. A data frame has none."""
        if not isinstance(path := self.path, Path):
            return ""
        return Path(path.stem).stem if path.suffix.lower() in _PACKED else path.stem

    def field_advice(self, *fields: str) -> str:
        return (
            option_advice("field", *fields)
            if self.stem
            else "pass only the prices, under the assets' names"
        )

    def require_whole(self) -> None:
        if self.body is not None:
            raise IrregularError

    def split_at(self, row: int) -> "Grid":
        """Remove the rows from this one on, and return them."""
        self.require_whole()
        by_row = {name: getattr(self, name) for name in ("cells", "lines", "widths")}
        vars(self).update({name: values[:row] for name, values in by_row.items()})
        later: dict[str, Any] = {name: values[row:] for name, values in by_row.items()}
        return replace(self, **later, report=Report(self.path, self.report.form))

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.path}, {self.unit} {self.lines[row]}: {message}")

    def skip(self, rows: Sequence[int] | NDArray[np.intp], reason: str) -> None:
        if len(rows):
            self.report.note(f"skipped {self.places(rows)}: {reason}", Topic.SKIPPED_ROWS)

    def places(self, rows: Sequence[int] | NDArray[np.intp]) -> str:
        return self.named_lines(self.lines[np.asarray(rows)])

    def named_lines(self, lines: NDArray[np.intp]) -> str:
        more = f" and {len(lines) - 5:,} more" if len(lines) > 5 else ""
        return f"{self.unit}{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:5]))}{more}"


def too_many_fields(count: int, headed: int) -> str:
    return (
        f"{count} fields, but the header has {headed}; a number or name that holds the separator "
        "must be in quotes"
    )


def require_size(path: Path, rows: int, columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise InputError(f"{path} has {columns:,} columns, and the limit is {MOST_COLUMNS:,}")
    if rows * columns > MOST_CELLS:
        raise InputError(f"{path} has more cells than the limit, {MOST_CELLS:,}")


def require_bytes(path: Path, count: int) -> None:
    if count > MOST_BYTES:
        raise InputError(f"{path} is larger than the limit, {MOST_BYTES // 2**20} MB unpacked")
