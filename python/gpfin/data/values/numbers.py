"""Numbers as files spell them. The decimal mark is decided once, from all of them.

A column is worked on as one text with a line for each cell, which keeps the loops inside `re`.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from gpfin._base import core
from gpfin._base.checks import Array
from gpfin.data.options import option_advice
from gpfin.data.values.cells import Cells, Percent
from gpfin.errors import InputError

_MISSING = re.compile(
    r"^(?:[-.?*\u2013\u2014\u2026]+|n[./]? ?[ad]\.?|n\.?[cv]\.?|nan|nat|null|none|nil|missing|<na>"
    r"|k\. ?a\.|no data|holiday|closed|\\n|#(?:n/?a|nv|value!|wert!|div/0!|ref!|num!|name\?).*)$",
    re.IGNORECASE | re.MULTILINE,
)
_CURRENCY = (
    r"(?:[A-Z]{0,2}[$€£¥₹₩₽₺₪円元]"
    r"|USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|HKD|SEK|NOK|DKK|PLN|kr\.?|zł|Fr\.)"
)
_TIDYING = [
    (re.compile(pattern, re.MULTILINE), replacement)
    for pattern, replacement in (
        (r"[\u00a0\u202f\u2009]", " "),
        (r"[\u2212\u2013]", "-"),
        (r"^'|^=\"|\"$", ""),
        (rf"^([-+(]?){_CURRENCY} ?| ?(?:{_CURRENCY}|%)(?=\)?$)", r"\1"),
        (r"^\((.+)\)$", r"-\1"),
        (r"^([0-9.,]+)-$", r"-\1"),
        (r"^([-+]) ", r"\1"),
        (r"(?<=[0-9])[ '\u2019](?=[0-9]{3}(?![0-9]))", ""),
    )
]
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_ODD = re.compile(r"[^0-9.,\n-]|[0-9]-")
# Most columns hold nothing but digits with a sign and a point, and need no more scrutiny.
_NOT_PLAIN = re.compile(r"\n(?!(?:-?[0-9]+(?:\.[0-9]+)?)?(?:\n|\Z))")


def _form(mark: str) -> str:
    point, group = re.escape(mark), re.escape("," if mark == "." else ".")
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{2,3}})*{group}[0-9]{{3}})"
    return rf"[-+]?(?:{whole}(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE][-+]?[0-9]+)?"


_NUMBER = re.compile(rf"^(?:{_form('.')}|{_form(',')})$", re.MULTILINE)
_NO_NUMBER = re.compile(rf"^(?!(?:{_form('.')}|{_form(',')})$).+$", re.MULTILINE)
_MISFIT = {mark: re.compile(rf"^(?!{_form(mark)}$).+$", re.MULTILINE) for mark in ".,"}


class Column:
    """A column of cells, with signs and units taken off and missing values made empty.

    With ``codes``, the cells are the distinct ones of `Labels`.
    """

    def __init__(self, cells: Cells, codes: Any = None) -> None:
        self._cells, self._codes, self._after = cells, codes, 0
        self._body: Array | None = None
        words, self._native = cells.tolist(), np.zeros(len(cells), dtype=bool)
        try:
            text = "\n".join(words)
        except TypeError:
            self._native = np.array([isinstance(cell, float) for cell in words])
            text = "\n".join(words := np.where(self._native, "", cells).tolist())
        if text.count("\n") >= len(words):
            text = "\n".join(word.replace("\n", " ") for word in words)
        self._written = self._text = text
        self._plain = _NOT_PLAIN.search("\n" + text) is None
        if self._plain:
            return
        text = _MISSING.sub("", text)
        if _ODD.search(text):
            text = text.translate(_FULL_WIDTH)
            for pattern, replacement in _TIDYING:
                text = pattern.sub(replacement, text)
            text = _MISSING.sub("", text)
        self._text = text

    def insert(self, body: Array, after: int) -> None:
        """Put in more rows, which are numbers already, after so many of the cells."""
        self._body, self._after = body, after

    def cell(self, row: int) -> Any:
        """Return the cell at a row that one of the methods below gave."""
        if self._codes is not None:
            return self._cells[self._codes[row]]
        return self._cells[
            row if self._body is None or row < self._after else row - len(self._body)
        ]

    def has_numbers(self) -> bool:
        if self._native.any() or _NUMBER.search(self._text):
            return True
        return self._body is not None and not np.isnan(self._body).all()

    def first_word(self) -> int | None:
        """Return the first row that is neither a number nor missing."""
        return None if self._plain else self._row(_NO_NUMBER.search(self._text))

    def first_misfit(self, mark: str | None) -> int | None:
        """Return the first row that is no number if this is the decimal mark; None is either."""
        if mark is None:
            return self.first_word()
        if self._plain and mark == ".":
            return None
        return self._row(_MISFIT[mark].search(self._text))

    def first_with(self, mark: str) -> int | None:
        return self._row(re.search(re.escape(mark), self._text))

    def in_per_cent(self) -> bool:
        """Whether some cell has a per cent sign, or is shown with one."""
        signed = "%" in self._written or "\uff05" in self._written
        return signed or any(isinstance(cell, Percent) for cell in self._cells[self._native])

    def values(self, mark: str) -> Array:
        text = self._text.replace("," if mark == "." else ".", "").replace(",", ".")
        raw, wanted = f"{text}\n".encode(), [core.Parsing.numbers]
        parsed = core.parse_columns(raw, 0, len(raw), len(self._cells), ",", ".", [""], wanted)
        if not parsed or not len(values := parsed[0][0]):  # It takes no plus sign, for one.
            values = np.array([word or "nan" for word in text.split("\n")], dtype=np.float64)
        values[self._native] = self._cells[self._native]
        if self._body is not None:
            values = np.concatenate([values[: self._after], self._body, values[self._after :]])
        return values if self._codes is None else values[self._codes]

    def _row(self, match: re.Match[str] | None) -> int | None:
        if match is None:
            return None
        row = self._text.count("\n", 0, match.start())
        if self._codes is not None:
            return int((self._codes == row).argmax())
        return row if self._body is None or row < self._after else row + len(self._body)


def has_numbers(cells: Cells) -> bool:
    return len(cells) > 0 and Column(cells).has_numbers()


def first_fitting_mark(columns: Iterable[Column]) -> str:
    """Return a point, unless some number cannot have one. `decimal_mark` also refuses a doubt."""
    return "," if any(column.first_misfit(".") is not None for column in columns) else "."


def decimal_mark(
    chosen: Sequence[Column],
    others: Sequence[Column],
    usual: str | None,
    error: Callable[[int, str], InputError],
) -> str:
    """Return the decimal mark of columns that hold only numbers.

    If the ``chosen`` ones read both ways, the ``others`` decide. After them, 1.234 is taken to have
    a decimal point only if that is ``usual`` in such a file.
    """

    def first(columns: Sequence[Column], find: Any, mark: str) -> tuple[int, str] | None:
        rows = ((find(column, mark), column) for column in columns)
        return next(((row, column.cell(row)) for row, column in rows if row is not None), None)

    for columns in (chosen, others):
        comma, point = (first(columns, Column.first_misfit, mark) for mark in ".,")
        if comma and point and columns is chosen:
            later, earlier = sorted([comma, point], reverse=True)
            raise error(later[0], f"{later[1]!r} and {earlier[1]!r} have different decimal marks")
        if bool(comma) != bool(point):
            return "," if comma else "."
    doubtful = first(chosen, Column.first_with, ",")
    if doubtful is None and usual != ".":
        doubtful = first(chosen, Column.first_with, ".")
    if doubtful is None:
        return "."
    raise error(
        doubtful[0],
        f"{doubtful[1]!r} could have decimals or thousands, and no number in the file settles it; "
        f"{option_advice('decimal', '.', ',')}",
    )
