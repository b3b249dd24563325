"""Choosing among a table's columns by their `column_statistics`, and saying so."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gpfin._base.checks import Array
from gpfin._base.text import listed
from gpfin.data.layout.column_statistics import (
    MOST_FIELDS,
    find_bars,
    is_adjusted_close,
    size_columns,
)
from gpfin.data.layout.instruments import Instruments, possible_instruments
from gpfin.data.layout.table import Table
from gpfin.data.values.fields import EVERY_FIELD, is_size
from gpfin.errors import InputError

# With fewer rows, what the numbers suggest is worth a warning.
_CONVINCING_ROWS = 40


def _numbers(table: Table, columns: Sequence[int], rows: NDArray[np.intp]) -> dict[int, Array]:
    plain = [at for at in columns if table.column(at).first_word() is None]
    mark = table.likely_mark(plain)
    fitting = (at for at in plain if table.column(at).first_misfit(mark) is None)
    numbers = {at: table.column(at).values(mark)[rows] for at in fitting}
    return {at: np.where(np.isfinite(values), values, np.nan) for at, values in numbers.items()}


def infer_instruments(
    table: Table, names: dict[int, str], order: NDArray[np.intp]
) -> Instruments | None:
    """Return the instruments, if the numbers show that the columns are their fields."""
    for instruments in possible_instruments(table.block, names):
        first = next(iter(instruments.values()))
        if not 3 <= len(first) <= MOST_FIELDS:
            continue
        columns = _numbers(table, list(first), order)
        if (bars := find_bars(columns)) is None:
            continue
        rest = {at: values for at, values in columns.items() if at not in bars.columns}
        shown = listed((first[at] or f"column {at + 1}" for at in sorted(bars.columns)), 6)
        if len(rest) > 2 and find_bars(rest):
            raise InputError(
                f"{table.grid.path}: {shown} are one instrument's quotes, and other columns are "
                f"another's; give each its own file, or headings such as NAME Close"
            )
        message = (
            f"by their numbers, {shown} are the quotes of one instrument; {_keeping_all(table)}"
        )
        report = table.grid.report
        (report.note if len(order) >= _CONVINCING_ROWS else report.warn)(message)
        return instruments
    return None


def without_sizes(table: Table, names: dict[int, str], order: NDArray[np.intp]) -> dict[int, str]:
    few = 1 < len(names) <= MOST_FIELDS
    reasons = size_columns(_numbers(table, list(names), order)) if few else {}
    named = {at: "its heading is that of a size" for at, name in names.items() if is_size(name)}
    reasons = named | reasons if len(named | reasons) < len(names) else reasons
    for why in dict.fromkeys(reasons.values()):
        shown = listed(
            (names[at] or f"column {at + 1}" for at in names if reasons.get(at) == why), 6
        )
        table.grid.report.warn(f"left out {shown}: {why}; {_keeping_all(table)}")
    return {at: name for at, name in names.items() if at not in reasons}


def infer_close(table: Table, fields: dict[int, str], rows: NDArray[np.intp]) -> int | None:
    columns = _numbers(table, list(fields)[:MOST_FIELDS], rows)
    # A close that has not been adjusted over these dates is there twice.
    for one, other in itertools.combinations(list(columns), 2):
        if (
            one in columns
            and other in columns
            and np.array_equal(columns[one], columns[other], True)
        ):
            del columns[other]
    bars = find_bars(columns)
    if bars is None or (close := bars.close) is None:
        return None
    others = (at for at in columns if at not in bars.columns)
    return next((at for at in others if is_adjusted_close(columns[at], columns[close])), close)


def _keeping_all(table: Table) -> str:
    return "to keep every column, " * bool(table.grid.stem) + table.grid.field_advice(EVERY_FIELD)
