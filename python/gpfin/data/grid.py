"""A file as a rectangle of cells, and the options and limits of reading one."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpfin._base.checks import choice
from gpfin.errors import InputError, InputTypeError

MOST_BYTES = 256 * 2**20
MOST_CELLS = 25_000_000
MOST_COLUMNS = 20_000

#: Trimmed text, or a float where the file itself holds a number.
Cells = NDArray[Any]


@dataclass(frozen=True)
class Options:
    """What the user settled. None leaves it to the file."""

    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    field: str | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and not isinstance(value, str):
                raise InputTypeError(f"{name} must be text, not {value!r}")
        if self.date_order is not None:
            choice("date_order", self.date_order, ("dmy", "mdy", "ymd"))
        if self.decimal is not None:
            choice("decimal", self.decimal, (".", ","))
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise InputError(f"encoding {self.encoding!r} is unknown") from None


def settled_by(name: str, *values: str) -> str:
    """Return the advice to give an option, in Python and on the command line."""
    python = " or ".join(f"{name}={value!r}" for value in values)
    flag = f"--{name.replace('_', '-')} {' or '.join(values)}"
    return f"give {python} (on the command line, {flag})"


@dataclass
class Grid:
    """The rows of a file that are not blank, padded with empty cells."""

    path: Path
    cells: Cells
    #: Each row's place in the file, from 1.
    lines: NDArray[np.intp]
    #: How many cells each row had before padding.
    widths: NDArray[np.intp]
    #: What was understood, a phrase each, and what the user should be warned of.
    notes: list[str]
    doubts: list[str] = field(default_factory=list)
    separator: str = ""
    #: The encoding, if it was a guess.
    guessed: str | None = None
    unit: str = "line"

    @classmethod
    def of(
        cls, path: Path, rows: Sequence[Sequence[Any]], lines: Sequence[int], form: str
    ) -> "Grid":
        widths = np.fromiter(map(len, rows), np.intp, len(rows))
        width = int(widths.max(initial=0))
        require_size(path, len(rows), width)
        cells = np.full((len(rows), width), "", dtype=object)
        for own in np.unique(widths):
            at = np.flatnonzero(widths == own)
            cells[at, :own] = [rows[row] for row in at.tolist()]
        return cls(path, cells, np.array(lines, dtype=np.intp), widths, [form])

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.path}, {self.unit} {self.lines[row]}: {message}")

    def skip(self, rows: Sequence[int] | NDArray[np.intp], reason: str) -> None:
        if len(rows):
            self.notes.append(f"skipped {self.places(rows)}: {reason}")

    def places(self, rows: Sequence[int] | NDArray[np.intp]) -> str:
        shown = ", ".join(str(self.lines[row]) for row in rows[:5])
        more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
        return f"{self.unit}{'s' * (len(rows) > 1)} {shown}{more}"


def require_size(path: Path, rows: int, columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise InputError(f"{path} has {columns:,} columns, and the limit is {MOST_COLUMNS:,}")
    if rows * columns > MOST_CELLS:
        raise InputError(f"{path} has more cells than the limit, {MOST_CELLS:,}")


def require_bytes(path: Path, count: int) -> None:
    if count > MOST_BYTES:
        raise InputError(f"{path} is larger than the limit, {MOST_BYTES // 2**20} MB unpacked")
